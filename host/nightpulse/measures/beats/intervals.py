"""Intervals between beats, and their variability in the time domain.

An interval that cannot be trusted stays in its place as NaN, so that its neighbours never look adjacent.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Beats, Floats, Mask

PNN_THRESHOLD_MS = 50.0
# Times in seconds carry rounding error, which must not push a step of exactly 50 ms over the threshold.
_ROUNDING_MS = 1e-6


class TimeDomain(NamedTuple):
    mean_ibi_ms: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50_pct: float


def intervals_ms(beats: Beats) -> Floats:
    """For each beat, the time since the one before; NaN after a gap and on both sides of a doubtful beat."""
    intervals = np.full(len(beats.times_s), np.nan)
    usable = beats.good[1:] & beats.good[:-1] & ~beats.after_gap[1:]
    intervals[1:][usable] = 1000 * np.diff(beats.times_s)[usable]
    return intervals


def steady_runs(beats: Beats) -> Floats:
    """Rows of (intervals, seconds) for each unbroken run of usable intervals."""
    first, end = runs(np.isfinite(intervals_ms(beats))).T
    return np.column_stack([end - first, beats.times_s[end - 1] - beats.times_s[first - 1]])


def usable_seconds(beats: Beats, edges_s: Floats) -> Floats:
    """How much of the time between each two edges lies inside usable intervals."""
    if not len(beats.times_s):
        return np.zeros(len(edges_s[1:]))
    usable_so_far_s = np.nancumsum(intervals_ms(beats)) / 1000
    return np.diff(np.interp(edges_s, beats.times_s, usable_so_far_s))


def sums_between(values: Floats | Mask, firsts: NDArray[np.intp]) -> Floats:
    """Of the known values from each index up to the next."""
    return np.asarray(np.diff(np.append(0, np.nancumsum(values))[firsts]))


def means_between(values: Floats, firsts: NDArray[np.intp]) -> Floats:
    counts = sums_between(np.isfinite(values), firsts)
    return np.asarray(sums_between(values, firsts) / np.where(counts, counts, np.nan))


def time_domain(intervals: Floats) -> TimeDomain:
    """Mean, SD (n - 1), RMSSD and pNN50 of consecutive intervals in ms; NaN where there are too few.

    pNN50 is a share of the successive differences, not of the intervals.
    """
    return TimeDomain(*time_domains(np.asarray(intervals, dtype=float)[None])[0].tolist())


def time_domains(rows: Floats) -> Floats:
    """The fields of `TimeDomain` for each row of intervals."""

    def mean(values: Floats, less: int = 0) -> Floats:
        count = np.isfinite(values).sum(axis=1) - less
        return np.asarray(np.nansum(values, axis=1) / np.where(count > 0, count, np.nan))

    rows = np.where(np.isfinite(rows), rows, np.nan)
    means, steps = mean(rows), np.abs(np.diff(rows))
    large = np.where(np.isnan(steps), np.nan, steps > PNN_THRESHOLD_MS + _ROUNDING_MS)
    variances = mean((rows - means[:, None]) ** 2, less=1)
    return np.column_stack([means, np.sqrt(variances), np.sqrt(mean(steps**2)), 100 * mean(large)])
