"""Lays the board's runs on the recording's time axis as their packets arrive."""

from __future__ import annotations

import struct
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from nightpulse.device.stream import Packet
from nightpulse_dsp import TICK_US
from nightpulse_dsp.packets import frame, records
from nightpulse_dsp.packets.description import CLOCK_NONE, Description, decode_description

_OLDEST_FIRST_TICKS = 512  # buffered samples further than this behind the live ones do not set time zero
_MAX_HELD = 256


@dataclass
class LiveRun:
    """One start of the board. Once it is placed, its tick plus `shift` is the recording's sample index."""

    number: int
    description: Description | None = None
    shift: int | None = None
    stop_reason: int | None = None

    @property
    def tick_s(self) -> float:
        return (self.description.tick_us if self.description else TICK_US) / 1e6


class Placer:
    def __init__(self) -> None:
        self.runs: dict[int, LiveRun] = {}
        self.current: LiveRun | None = None
        self.length = 0  # of the recording, in ticks
        self.lost_ticks = 0
        self._held: deque[tuple[Packet, float]] = deque(maxlen=_MAX_HELD)
        self._zero_times: deque[float] = deque(maxlen=16)  # when index 0 was, by each recent arrival

    @property
    def seconds(self) -> float:
        return self.length * self.current.tick_s if self.current else 0.0

    def take(self, packet: Packet, now: float) -> list[Packet]:
        """What to save now. A new run's packets wait for the first samples that are known to be fresh."""
        if packet.kind == frame.PLACEMENT:
            return []  # from the capture of a log that is being played back
        run = self.runs.setdefault(packet.run, LiveRun(packet.run))
        if packet.kind == frame.DESCRIPTION:
            with suppress(struct.error, IndexError, UnicodeDecodeError):
                run.description = decode_description(packet.payload)
        if event := packet.fields(frame.EVENT, records.EVENT_BODY):
            code, _, value = event
            if code == records.STOPPED:
                run.stop_reason = value
        if run.shift is not None:
            self._count(packet, run.shift, now)
            return [packet]
        self._held.append((packet, now))
        return self._place(packet, now) if packet.sample_ticks and not packet.maybe_stale else []

    def settle(self) -> list[Packet]:
        """The line has closed: place the samples that still wait, unless they are all there ever was."""
        waiting = [(packet, then) for packet, then in self._held if packet.sample_ticks]
        return self._place(*waiting[-1]) if waiting and self.current else []

    def _place(self, latest: Packet, now: float) -> list[Packet]:
        run = self.runs[latest.run]
        own = [
            packet
            for packet, _ in self._held
            if packet.run == run.number
            and not (packet.sample_ticks and not 0 <= latest.tick - packet.tick <= _OLDEST_FIRST_TICKS)
        ]
        self._held.clear()
        first = min(packet.tick for packet in own if packet.sample_ticks)
        run.shift = shift = self._shift(run, first, latest.tick + latest.sample_ticks, now)
        self.current = run
        self._zero_times.clear()
        for packet in own:
            self._count(packet, shift, now)
        body = struct.pack(records.PLACEMENT_BODY, first + shift)
        return [Packet.parse(frame.seal(frame.PLACEMENT, run.number, first, body)), *own]

    def _shift(self, run: LiveRun, first: int, end: int, now: float) -> int:
        if self.current is None:
            return -first
        least = self.length + 1 - first
        # A packet can be late but never early, so the earliest estimate is the best.
        by_arrival = round((now - min(self._zero_times)) / run.tick_s) - end
        if by_arrival >= least:
            return by_arrival
        # The packets came faster than a board makes them, so only the board knows the gap.
        return max(least, (self.current.shift or 0) + _ticks_between(self.current, run))

    def _count(self, packet: Packet, shift: int, now: float) -> None:
        start = packet.tick + shift
        if packet.sample_ticks and start + packet.sample_ticks > self.length:
            self.lost_ticks += max(start - self.length, 0)
            self.length = start + packet.sample_ticks
            self._zero_times.append(now - self.seconds)


def _ticks_between(before: LiveRun, after: LiveRun) -> int:
    """From one run's start to the next by the board's account; 0 if it gives none."""
    old, new = before.description, after.description
    if not (old and new and old.night == new.night):
        return 0
    if CLOCK_NONE in (old.clock, new.clock):
        return new.night_tick - old.night_tick
    return round((new.start_s - old.start_s + (new.start_ms - old.start_ms) / 1000) / after.tick_s)
