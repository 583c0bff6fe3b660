"""What the live view knows: each channel's latest seconds, its pulse, and the board's own reports."""

from __future__ import annotations

from collections import deque
from datetime import timedelta
from itertools import pairwise

import numpy as np

from nightpulse.device.live.decoding import SampleBlock, sample_blocks
from nightpulse.device.live.drowsiness import PredictorWatch, gradients_text, watched_labels
from nightpulse.device.recording.placement import LiveRun
from nightpulse.device.stream import Packet
from nightpulse.formats.log.results import event_text
from nightpulse.recording import Floats
from nightpulse_dsp import MISSING
from nightpulse_dsp.beats import AFTER_GAP, DOUBTFUL, BeatDetector
from nightpulse_dsp.packets import frame, records
from nightpulse_dsp.packets.description import ChannelInfo

_WINDOW_S = 15.0
_LEAST_INTERVALS = 3
_GOOD_SHARE = 0.7  # of the window; the newest beats are still unconfirmed
_CLIPPED_SHARE = 0.02


def clock_text(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


class ChannelMonitor:
    def __init__(self, first: SampleBlock) -> None:
        self.info = info = first.info
        self.fs = first.fs
        self.counts: Floats = np.empty(0)  # the latest window, gaps as NaN
        self._end = first.start
        self._window = round(_WINDOW_S * self.fs)
        self._detector = BeatDetector(info.polarity, info.low, info.high) if info.polarity else None
        self._beats: deque[tuple[float, int]] = deque(maxlen=64)  # sample index and flags

    def add(self, block: SampleBlock) -> None:
        if block.start < self._end:
            return
        counts = np.append(np.full(min(block.start - self._end, self._window), np.nan), block.counts)
        self._end = block.start + len(block.counts)
        self.counts = np.append(self.counts, counts)[-self._window :]
        if self._detector:
            whole = np.nan_to_num(counts, nan=MISSING).astype(int).tolist()
            for index, count in enumerate(whole, self._end - len(whole)):
                if self._detector.push(count):
                    self._beats.append((index - self._detector.age / 256, self._detector.flags))

    @property
    def pulse_bpm(self) -> float | None:
        intervals = self._intervals()
        return 60 * self.fs / float(np.median(intervals)) if len(intervals) >= _LEAST_INTERVALS else None

    @property
    def quality(self) -> str:
        if np.isnan(self.counts[-round(self.fs) :]).all():
            return "no signal"
        if np.mean((self.counts <= self.info.low) | (self.counts >= self.info.high)) > _CLIPPED_SHARE:
            return "clipped"
        if not self._detector:
            return "in range"
        if sum(self._intervals()) >= _GOOD_SHARE * len(self.counts):
            return "good"
        if len(self.counts) < self._window:
            return "settling"
        return "poor" if self.pulse_bpm else "no pulse"

    def _intervals(self) -> list[float]:
        return [
            later - earlier
            for (earlier, before), (later, flags) in pairwise(self._beats)
            if earlier >= self._end - self._window
            and not (before & DOUBTFUL or flags & (DOUBTFUL | AFTER_GAP))
        ]


class Monitor:
    def __init__(self) -> None:
        self.channels: dict[str, ChannelMonitor] = {}
        self.events: list[str] = []
        self.watches: dict[str, PredictorWatch] = {}
        self.gradient_lines: list[str] = []
        self._predictor_failed = False
        self.battery = self.card = "not reported"
        self._run: LiveRun | None = None
        self._undescribed: deque[Packet] = deque(maxlen=64)

    def add(self, packet: Packet, run: LiveRun) -> None:
        if packet.kind == frame.PLACEMENT:
            if self._run:
                self._note(packet, run, "board restarted")
            self._run = run
            self._undescribed.clear()
        if run is not self._run:
            return
        self._undescribed.append(packet)
        while run.description and self._undescribed:
            self._read(self._undescribed.popleft(), run, run.description.channels)

    def _read(self, packet: Packet, run: LiveRun, infos: list[ChannelInfo]) -> None:
        labels = [info.label for info in infos]
        for block in sample_blocks(packet, run):
            if block.info.label not in self.channels:
                self.channels[block.info.label] = ChannelMonitor(block)
            self.channels[block.info.label].add(block)
            if block.info.label in watched_labels(infos) and not self._predictor_failed:
                self._predict(block)
        if event := packet.fields(frame.EVENT, records.EVENT_BODY):
            code, channel, value = event
            self._note(packet, run, event_text(code, labels[channel] if channel < len(labels) else "", value))
        if status := packet.fields(frame.STATUS, records.STATUS_BODY):
            battery_mv, *_, state = status
            self.battery = f"{battery_mv / 1000:.2f} V" if battery_mv else "not measured"
            self.card = "writing" if state & records.STATE_CARD_OK else "not in use"
            if state & records.STATE_CARD_FAULT:
                self.card = "FAULT"

    def _predict(self, block: SampleBlock) -> None:
        label = block.info.label
        try:
            if label not in self.watches:
                self.watches[label] = PredictorWatch(block.fs)
            completed = self.watches[label].add(block)
        except Exception as error:  # The waveforms and the board's reports matter more.
            self._predictor_failed = True
            self.watches.clear()
            self.events.append(f"The sleep predictor failed ({error!r}); the recording goes on.")
            return
        for end_s, step, begins in completed:
            self.gradient_lines.append(f"{clock_text(end_s)} {label} gradients: {gradients_text(step)}")
            if begins:
                self.events.append(f"{clock_text(end_s)} NOTICE: sleep predictor in {label}")

    def _note(self, packet: Packet, run: LiveRun, text: str) -> None:
        self.events.append(f"{clock_text(max(packet.tick + (run.shift or 0), 0) * run.tick_s)} {text}")
