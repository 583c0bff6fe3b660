"""An oximeter's trusted readings, and the desaturations in them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nightpulse.measures.quality.spo2 import SCALING_PCT, per_cent
from nightpulse.measures.quality.verdicts import ANY_RHYTHM, Verdicts
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Channel, Floats

FALL_PCT, RECOVERY_PCT = 3.0, 2.0
LONGEST_FALL_S, SHORTEST_S = 120.0, 5.0
SMOOTHING_S = 7.0
_JITTER_SHARE = 0.1


class Desaturation(NamedTuple):
    start_s: float
    nadir_s: float
    end_s: float
    baseline_pct: float
    nadir_pct: float
    depth_pct: float
    recovered: int  # 0 if a gap, the end or a lasting low level came first


def readings(channel: Channel, verdicts: Verdicts) -> Floats:
    """The samples in per cent; NaN where the verdict is against them."""
    return verdicts.blanked(ANY_RHYTHM, per_cent(channel), channel.fs)


def by_second(values: Floats, fs: float) -> Floats:
    """The reading that is in force in the middle of each whole second."""
    return values[((np.arange(int(len(values) / fs)) + 0.5) * fs).astype(np.intp)]


def find_desaturations(values: Floats, fs: float) -> list[Desaturation]:
    """Falls of 3 points or more in `readings`. None reaches across a gap."""
    size = max(1, int(fs))
    rate = fs / size
    found: list[Desaturation] = []
    for start, stop in runs(np.isfinite(values)).tolist():
        if stop - start >= max(2, SHORTEST_S * fs):
            blocks = values[start : stop - (stop - start) % size].reshape(-1, size)
            levels = _steadied(np.sort(blocks, axis=1)[:, size // 2], rate)
            for first, nadir, last, baseline, recovered in _falls(levels.tolist(), rate):
                if last - first >= SHORTEST_S * rate:
                    times_s = (start / fs + index / rate for index in (first, nadir, last))
                    start_s, nadir_s, end_s = times_s
                    low = float(levels[nadir])
                    depth = round(baseline - low, 1)
                    found.append(Desaturation(start_s, nadir_s, end_s, baseline, low, depth, recovered))
    return found


def _steadied(levels: Floats, rate: float) -> Floats:
    """Smoothing blunts a nadir, so only a trace that jitters gets it. Others lose just their lone spikes."""
    from scipy.ndimage import median_filter

    steps = np.diff(levels)
    turns = steps[1:] * steps[:-1] < 0
    if turns.sum() > _JITTER_SHARE * len(levels):
        return np.asarray(median_filter(levels, int(SMOOTHING_S * rate) // 2 * 2 + 1, mode="mirror"))
    spikes = turns & (np.minimum(np.abs(steps[1:]), np.abs(steps[:-1])) >= FALL_PCT / min(rate, 1))
    return np.where(np.pad(spikes, 1), median_filter(levels, 3), levels)


def _falls(levels: list[float], rate: float) -> Iterator[tuple[int, int, int, float, int]]:
    """Start, nadir, end, baseline and whether it recovered, for each fall."""
    reach = max(1.0, LONGEST_FALL_S * rate)
    peaks: deque[int] = deque()  # candidates for the highest recent level, highest first
    index = 0
    while index < len(levels):
        while peaks and levels[peaks[-1]] <= levels[index]:
            peaks.pop()
        peaks.append(index)
        if peaks[0] < index - reach:
            peaks.popleft()
        baseline = levels[peaks[0]]
        if round(baseline - levels[index], 1) < FALL_PCT:
            index += 1
            continue
        first = max(peak for peak in peaks if levels[peak] > baseline - 1 + SCALING_PCT)
        nadir, recovered = index, False
        while not recovered and index + 1 < len(levels) and index - nadir < reach:
            index += 1
            if levels[index] < levels[nadir]:
                nadir = index
            recovered = round(levels[index] - levels[nadir], 1) >= RECOVERY_PCT
        yield first, nadir, index, baseline, int(recovered)
        peaks.clear()
