"""Beat intervals and the pulse wave's baseline, sampled evenly from time zero. Gaps are NaN."""

from __future__ import annotations

import math

import numpy as np

from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.measures.series.live_signal import live_spans, runs
from nightpulse.recording import Beats, Channel, Floats, Mask

SERIES_HZ = 4.0
SHORTEST_S = 25.0  # one cycle of the slowest LF wave
LONGEST_BRIDGE = 2  # intervals: what one doubtful beat costs
LONGEST_BRIDGE_S = 4.0
BASELINE_HZ = 0.62  # above 30 breaths a minute, below 45 beats
_AVERAGED_HZ = 20.0
_SETTLING_S = 2.0


def _grid(end_s: float) -> Floats:
    return np.arange(max(0, math.ceil(end_s * SERIES_HZ))) / SERIES_HZ


def _between(first_s: float, last_s: float) -> slice:
    return slice(max(0, math.ceil(first_s * SERIES_HZ)), max(0, math.floor(last_s * SERIES_HZ) + 1))


def interval_series(beats: Beats, end_s: float) -> tuple[Floats, Mask]:
    """Intervals in ms, each placed at its middle, and where they are measured rather than bridged."""
    from scipy import interpolate

    grid = _grid(end_s)
    series = np.full(len(grid), np.nan)
    intervals = intervals_ms(beats)
    known = intervals > 0
    if not known.any():
        return series, np.zeros(len(grid), dtype=bool)
    times = beats.times_s
    usable = known.copy()
    for first, end in runs(~known):
        inside = first > 0 and end < len(known) and not beats.after_gap[first:end].any()
        if inside and end - first <= LONGEST_BRIDGE:
            usable[first:end] = 0 < times[end - 1] - times[first - 1] <= LONGEST_BRIDGE_S
    for first, end in runs(usable):
        middles = (times[first - 1 : end - 1] + times[first:end]) / 2
        if middles[-1] - middles[0] < SHORTEST_S or np.any(np.diff(middles) <= 0):
            continue
        # A straight bridge keeps the spline from swinging where it has nothing to hold it.
        values = np.interp(middles, middles[known[first:end]], intervals[first:end][known[first:end]])
        # With three beats to a breath a cubic loses a tenth of the swing; a quintic keeps nearly all.
        level = [(1, 0.0), (2, 0.0)]
        spline = interpolate.make_interp_spline(middles, values, k=5, bc_type=(level, level))
        span = _between(middles[0], middles[-1])
        series[span] = spline(grid[span])
    closing_beat = np.minimum(np.searchsorted(times, grid), len(times) - 1)
    return series, known[closing_beat] & np.isfinite(series)


def baseline_series(channel: Channel) -> tuple[Floats, Mask]:
    """The pulse wave without its pulse, and where the filter has settled. A flat stretch is a gap."""
    from scipy import signal

    grid = _grid(channel.duration_s)
    series = np.full(len(grid), np.nan)
    settled = np.zeros(len(grid), dtype=bool)
    if channel.fs <= 2 * BASELINE_HZ:
        return series, settled
    factor = max(1, int(channel.fs / _AVERAGED_HZ))
    fs = channel.fs / factor
    averaged = channel.samples[: channel.length // factor * factor].reshape(-1, factor).mean(axis=1)
    low_pass = signal.butter(8, BASELINE_HZ, fs=fs, output="sos")
    for first, end in live_spans(averaged, fs):
        if end - first < SHORTEST_S * fs:
            continue
        times = (np.arange(first, end) * factor + (factor - 1) / 2) / channel.fs
        baseline = signal.sosfiltfilt(low_pass, averaged[first:end], padtype="even", padlen=int(10 * fs))
        span = _between(times[0], times[-1])
        series[span] = np.interp(grid[span], times, baseline)
        settled[_between(times[0] + _SETTLING_S, times[-1] - _SETTLING_S)] = True
    return series, settled
