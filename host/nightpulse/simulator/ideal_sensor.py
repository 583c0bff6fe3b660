"""A sensor without a chip behind it, fast enough for whole nights."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from nightpulse.simulator.signals import Signals
from nightpulse_dsp import MISSING, TICK_US
from nightpulse_dsp.packets.description import ChannelInfo
from nightpulse_fw.interfaces import Report

_CHUNK_TICKS = 8192
_OPTICAL_NOISE_COUNTS = 4.0
_ADC_NOISE_COUNTS = 0.8


def noisy_counts(
    signals: Signals, info: ChannelInfo, times_s: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """What a converter would give for a signal at these times: whole counts, MISSING in its gaps."""
    noise = _OPTICAL_NOISE_COUNTS if info.unit == "count" else _ADC_NOISE_COUNTS
    counts = (signals.sample(info.label, times_s) - info.offset) / info.scale
    counts = np.clip(np.rint(counts + rng.normal(0, noise, len(times_s))), info.low, info.high)
    return np.nan_to_num(counts, nan=MISSING).astype(np.int32)


class IdealSensor:
    """Gives every channel on the tick, with converter noise and none of a chip's faults."""

    delay_ticks = 0

    def __init__(
        self, signals: Signals, channels: list[ChannelInfo], seed: int, progress: Callable[[float], None]
    ) -> None:
        self.channels = channels
        self.counts = array("i", [MISSING] * len(channels))
        self._rows = self._generate(signals, np.random.default_rng(seed), progress)

    def _generate(
        self, signals: Signals, rng: np.random.Generator, progress: Callable[[float], None]
    ) -> Iterator[list[int]]:
        for first in count(0, _CHUNK_TICKS):
            times_s = np.arange(first, first + _CHUNK_TICKS) * (TICK_US / 1e6)
            progress(float(times_s[0]))
            columns = [noisy_counts(signals, channel, times_s, rng) for channel in self.channels]
            yield from np.column_stack(columns).tolist()

    def start(self, report: Report) -> None:
        """There is no chip to set up."""

    def tend(self, report: Report) -> None:
        """Nothing befalls it."""

    def read(self, due_us: int) -> None:
        self.counts = array("i", next(self._rows))
