"""Sorts packets into runs of the board, and lays the runs of one night on one time axis."""

from __future__ import annotations

import struct
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from nightpulse.formats.log.blocks import Blocks
from nightpulse.formats.log.index import Packets
from nightpulse_dsp.packets import frame, records
from nightpulse_dsp.packets.description import CLOCK_NONE, Description, decode_description

EPOCH = datetime(2000, 1, 1)
_CLOCK_AGREEMENT_S = 15  # further from the board's estimate, the clock was set between the runs


@dataclass
class Run:
    """One start of the board. Its tick plus `shift` is the recording's sample index."""

    description: Description
    packets: Packets
    blocks: Blocks
    first_tick: int = 0  # later than 0 when `record` joined a running board
    shift: int = 0
    placed_by: str = "the start of the recording"

    @property
    def fs(self) -> float:
        return 1e6 / self.description.tick_us

    @property
    def clock_at_tick_zero(self) -> datetime | None:
        told = self.description
        if told.clock == CLOCK_NONE:
            return None
        return EPOCH + timedelta(seconds=told.start_s, milliseconds=told.start_ms)

    @property
    def end_tick(self) -> int:
        """The run is known to have lasted this long, even if its last samples are lost."""
        stops = [tick for tick, code, _, _ in self.events() if code == records.STOPPED]
        return max([self.blocks.end_tick, *stops])

    def events(self) -> list[tuple[int, ...]]:
        """The tick, code, channel and value of each event."""
        return [(tick, *body) for tick, body in self.bodies(frame.EVENT, records.EVENT_BODY)]

    def bodies(self, kind: int, layout: str) -> list[tuple[int, tuple[int, ...]]]:
        """The tick and leading fields of each packet of a kind; later versions may append fields."""
        size = struct.calcsize(layout)
        payloads = self.packets.of_kind(kind).payloads()
        return [(tick, struct.unpack_from(layout, data)) for tick, data in payloads if len(data) >= size]

    def seconds(self, tick: float) -> float:
        return (tick + self.shift) / self.fs


def described_runs(packets: Packets) -> list[Run]:
    """The runs that have a description, in the order in which they first appear."""
    descriptions = packets.of_kind(frame.DESCRIPTION)
    runs = []
    for number in dict.fromkeys(descriptions.run.tolist()):
        if description := _latest_description(descriptions.where(descriptions.run == number)):
            own = packets.where(packets.run == number)
            blocks = Blocks.locate(own.of_kind(frame.SAMPLES), len(description.channels))
            runs.append(Run(description, own, blocks))
    return runs


def _latest_description(packets: Packets) -> Description | None:
    """Only the start time changes during a run, when a host sets the clock."""
    for _, payload in packets.where(np.argsort(packets.tick, kind="stable")[::-1]).payloads():
        try:
            description = decode_description(payload)
        except (struct.error, IndexError, UnicodeDecodeError):
            continue
        if description.tick_us and description.channels:
            return description
    return None


def main_night(runs: list[Run]) -> list[Run]:
    """The runs of one recording, placed and in time order.

    A power cut can leave blocks of an older, deleted log inside a file, so the largest night wins.
    """
    night = [run for run in runs if _place_as_captured(run)]
    if not night:
        sizes: Counter[int] = Counter()
        for run in runs:
            sizes[run.description.night] += int(run.blocks.count.sum())
        largest = max(sizes, key=sizes.__getitem__)
        night = [run for run in runs if run.description.night == largest]
        _place_restarts(night)
    night.sort(key=lambda run: run.first_tick + run.shift)
    night = [run for run in night if run.description.tick_us == night[0].description.tick_us]
    for before, run in pairwise(night):
        # An estimate can fall short, and one run must never write over another.
        run.shift = max(run.shift, before.end_tick + before.shift + 1 - run.first_tick)
    return night


def _place_as_captured(run: Run) -> bool:
    for tick, (index,) in run.bodies(frame.PLACEMENT, records.PLACEMENT_BODY):
        run.first_tick, run.shift = tick, index - tick
        run.placed_by = "the computer's clock"
        since = run.blocks.packets.where(run.blocks.packets.tick >= tick)
        run.blocks = Blocks.locate(since, len(run.description.channels))
        return True
    return False


def _place_restarts(night: list[Run]) -> None:
    night.sort(key=lambda run: run.description.night_tick)
    for before, run in pairwise(night):
        then, now = before.clock_at_tick_zero, run.clock_at_tick_zero
        estimate = run.description.night_tick - before.description.night_tick
        same_clock = before.description.clock == run.description.clock
        by_clock = round((now - then).total_seconds() * run.fs) if then and now and same_clock else None
        if by_clock is not None and abs(by_clock - estimate) <= _CLOCK_AGREEMENT_S * run.fs:
            run.shift = before.shift + by_clock
            run.placed_by = "the board's clock"
        else:
            run.shift = before.shift + estimate
            run.placed_by = "the board's estimate, which is good to a few seconds"
