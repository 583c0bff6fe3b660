"""An oximeter's readings: which to trust, and the desaturations in them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Channel, Floats

# Oximeters write 0, 127 and the like while the probe is off.
RANGE_PCT = (50.0, 100.0)
JUMP_PCT, JUMP_PCT_PER_S, ARTEFACT_S = 10.0, 4.0, 30.0
FALL_PCT, RECOVERY_PCT = 3.0, 2.0
LONGEST_FALL_S, SHORTEST_S = 120.0, 5.0
SMOOTHING_S = 7.0
_SCALING_PCT = 0.06
_JITTER_SHARE = 0.1


class Desaturation(NamedTuple):
    start_s: float
    nadir_s: float
    end_s: float
    baseline_pct: float
    nadir_pct: float
    depth_pct: float
    recovered: int  # 0 if a gap, the end or a lasting low level came first


def readings(channel: Channel) -> Floats:
    """The samples in per cent, free of a file's scaling error; NaN where the probe was off."""
    samples = channel.samples
    low, high = RANGE_PCT
    as_fraction = np.count_nonzero((samples > 0.5) & (samples < 0.998))
    scale = 100 if as_fraction > np.count_nonzero((samples >= low) & (samples <= high)) else 1
    count = scale * (channel.resolution or 0)
    error = max(_SCALING_PCT, 0.51 * count if count < 0.5 else 0)
    values = scale * samples
    values = np.where((values >= low - error) & (values <= high + 2 * error), values, np.nan)
    whole = np.round(values)
    # Most oximeters give whole numbers, which EDF's scaling turns into 92.951 and the like.
    is_whole = np.count_nonzero(np.abs(values - whole) > error) <= 0.01 * np.isfinite(values).sum()
    values = np.where(is_whole & (np.abs(values - whole) <= error), whole, np.round(values, 2))
    cleaned: Floats = np.minimum(values, high)
    _blank_jumps(cleaned, channel.fs)
    return cleaned


def _blank_jumps(values: Floats, fs: float) -> None:
    """Blank a short stretch on the low side of a jump, and the jump itself, so that no fall spans it."""
    steps = np.diff(values)
    jumps = np.flatnonzero(np.abs(steps) > max(JUMP_PCT, JUMP_PCT_PER_S / fs)) + 1
    edges = np.union1d(jumps, runs(np.isfinite(values)))
    for jump, place in zip(jumps, np.searchsorted(edges, jumps), strict=True):
        fell = steps[jump - 1] < 0
        start, stop = (jump, edges[place + 1]) if fell else (edges[place - 1], jump)
        if stop - start <= ARTEFACT_S * fs:
            values[start:stop] = np.nan
        values[jump if fell else jump - 1] = np.nan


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
        first = max(peak for peak in peaks if levels[peak] > baseline - 1 + _SCALING_PCT)
        nadir, recovered = index, False
        while not recovered and index + 1 < len(levels) and index - nadir < reach:
            index += 1
            if levels[index] < levels[nadir]:
                nadir = index
            recovered = round(levels[index] - levels[nadir], 1) >= RECOVERY_PCT
        yield first, nadir, index, baseline, int(recovered)
        peaks.clear()
