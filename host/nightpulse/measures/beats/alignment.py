"""The offset and drift between two devices' clocks, from the beats of one heart.

Short windows of one interval series are each looked for in the whole of the other. Those that fit in
just one place vote for a straight line of lag against time, which is then refined on paired beats.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.recording import Beats, Floats, Mask

GRID_HZ = 5.0
MAX_DRIFT = 0.005  # far beyond any crystal, so that a rounded sampling rate is covered too
MAX_WINDOWS = 80
MIN_VOTES = 3
MIN_WINDOW_CORRELATION = 0.4
UNIQUENESS = 0.85  # a window's best place may leave at most this share of the next best's misfit
VOTE_TOLERANCE_S = 0.4
PAIR_TOLERANCE_S = 0.12
MIN_PAIRED_SHARE = 0.6
MIN_INTERVAL_CORRELATION = 0.3
MIN_LEAD_ERRORS = 2.5
_WANDER_BEATS = 300


class ClockFit(NamedTuple):
    """A time t on the second clock is `offset_s + t * (1 + drift_ppm / 1e6)` on the first."""

    offset_s: float
    drift_ppm: float
    paired_beats: int
    paired_pct: float  # of the second's usable beats at which the first also has a usable pulse
    residual_ms: float  # median distance between paired beats
    wander_ms: float  # the furthest that a few minutes' beats lie from the line
    interval_correlation: float

    @property
    def scale(self) -> float:
        return 1 + self.drift_ppm / 1e6


def fit_clocks(first: Beats, second: Beats) -> ClockFit:
    """Raises InputError, with the cause alone, unless exactly one alignment fits."""
    times_s, lags_s, repeats = _votes(_tachogram(first), _tachogram(second))
    needed = MIN_VOTES + len(times_s) // 30  # more votes line up by chance more easily
    agreeing = _consensus(times_s, lags_s)
    if agreeing.sum() < needed:
        raise InputError(
            "the match is ambiguous, as the rhythm fits about equally well at several offsets"
            if repeats >= max(MIN_VOTES, len(times_s))
            else "their beats match at no offset, so they are not the same heart at the same time, "
            "or the pulse is too even or too noisy to tell"
        )
    rival = _consensus(times_s[~agreeing], lags_s[~agreeing])
    if rival.sum() >= needed:
        raise InputError(
            f"the match is ambiguous: one part fits at an offset of {np.median(lags_s[agreeing]):.1f} s and "
            f"another at {np.median(lags_s[~agreeing][rival]):.1f} s, as when a device paused without a mark"
        )
    line = np.polyfit(times_s[agreeing], lags_s[agreeing], 1)
    return _right_beat(first, second, line[1], line[0])


def _right_beat(first: Beats, second: Beats, offset_s: float, drift: float) -> ClockFit:
    """An even pulse pairs up at any whole number of beats; only at the right one do the intervals agree."""
    beat_s = float(np.nanmedian(intervals_ms(second))) / 1000
    trials = (_refine(first, second, offset_s + step * beat_s / 2, drift) for step in range(-10, 11))
    fits = [fit for fit in trials if fit and fit.paired_pct >= 100 * MIN_PAIRED_SHARE]
    best = max(fits, key=lambda fit: fit.interval_correlation, default=None)
    if best is None or best.interval_correlation < MIN_INTERVAL_CORRELATION:
        raise InputError("a few stretches look alike, but the beats do not pair up under one steady clock")
    others = [fit.interval_correlation for fit in fits if abs(fit.offset_s - best.offset_s) > beat_s / 2]
    # Fisher's z of a correlation has a standard error of about one over the root of the count.
    own, rival = np.arctanh(np.clip([best.interval_correlation, max(others, default=0)], -0.999, 0.999))
    if (own - rival) * np.sqrt(best.paired_beats) < MIN_LEAD_ERRORS:
        raise InputError("the match is ambiguous, as the beats pair up about as well a few beats further on")
    return best


def _tachogram(beats: Beats) -> Floats:
    """Intervals on an even grid, less their trend and scaled so that no outlier rules; 0 in gaps."""
    intervals = intervals_ms(beats)
    usable = np.isfinite(intervals)
    if usable.sum() < 100:
        raise InputError("one of them has too few usable beats; about three shared minutes are needed")
    series = pd.Series(intervals)
    swing = series - series.rolling(31, center=True, min_periods=1).median()
    spread = swing.abs().rolling(61, center=True, min_periods=1).median().clip(lower=2.0)
    values = np.tanh((swing / (4 * spread)).fillna(0).to_numpy())
    grid_s = np.arange(0, max(beats.times_s[-1], 1), 1 / GRID_HZ)
    inside = usable[np.searchsorted(beats.times_s, grid_s).clip(max=len(usable) - 1)]
    return np.where(inside, np.interp(grid_s, beats.times_s, values), 0.0)


def _votes(first: Floats, second: Floats) -> tuple[Floats, Floats, int]:
    """Time on the second clock and lag of each window with one best place; and how many had several."""
    from scipy import fft

    if np.count_nonzero(first) < np.count_nonzero(second):
        times_s, lags_s, repeats = _votes(second, first)
        return times_s + lags_s, -lags_s, repeats
    width = int(GRID_HZ * np.clip(np.count_nonzero(second) / GRID_HZ / 8, 45, 120))
    starts = [
        start
        for start in range(0, len(second) - width + 1, width)
        if np.count_nonzero(second[start : start + width]) > width / 2
    ]
    size = fft.next_fast_len(len(first) + width, real=True)
    spectrum = fft.rfft(first, size)
    running = np.cumsum(np.append(0.0, first**2))
    energy = running[width:] - running[:-width]
    norms = np.sqrt(np.maximum(energy, 0.02 * width))  # a place that is mostly gap must not look alike
    votes, repeats = [], 0
    for start in starts[:: len(starts) // MAX_WINDOWS + 1] if len(energy) else []:
        window = second[start : start + width]
        products = fft.irfft(spectrum * fft.rfft(window, size).conj(), size)[: len(energy)]
        correlation = products / (norms * np.linalg.norm(window))
        place = int(correlation.argmax())
        best = correlation[place]
        correlation[max(0, place - int(2 * GRID_HZ)) : place + int(2 * GRID_HZ)] = -1
        # The grid alone costs a perfect match this much, so smaller misfits tell nothing apart.
        misfit = max(1 - best, 0.03)
        if best >= MIN_WINDOW_CORRELATION and misfit < UNIQUENESS * (1 - correlation.max()):
            votes.append((start + width / 2, place - start))
        elif best > 0.9:
            repeats += 1
    times_s, lags_s = np.reshape(votes, (-1, 2)).T / GRID_HZ
    return times_s, lags_s, repeats


def _consensus(times_s: Floats, lags_s: Floats) -> Mask:
    """The largest set of votes on one line of believable slope."""
    one, other = np.triu_indices(len(times_s), 1)
    spans_s = times_s[other] - times_s[one]
    slopes = (lags_s[other] - lags_s[one]) / np.where(spans_s == 0, 1, spans_s)
    expected = lags_s[one, None] + slopes.clip(-MAX_DRIFT, MAX_DRIFT)[:, None] * (
        times_s - times_s[one, None]
    )
    near = np.abs(lags_s - expected) <= VOTE_TOLERANCE_S
    return near[near.sum(axis=1).argmax()] if len(near) else np.zeros(len(times_s), dtype=bool)


def _nearest(times_s: Floats, wanted_s: Floats) -> NDArray[np.intp]:
    return np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s)


def _refine(first: Beats, second: Beats, offset_s: float, drift: float) -> ClockFit | None:
    from scipy import ndimage

    first_ms, second_ms = intervals_ms(first), intervals_ms(second)
    usable = np.isfinite(second_ms)
    times_s, second_ms = second.times_s[usable], second_ms[usable]
    for tolerance_s in (0.3, 0.3, 0.2, PAIR_TOLERANCE_S, PAIR_TOLERANCE_S, PAIR_TOLERANCE_S):
        placed_s = offset_s + times_s * (1 + drift)
        partners = _nearest(first.times_s, placed_s)
        errors_s = first.times_s[partners] - placed_s
        paired = (np.abs(errors_s) < tolerance_s) & np.isfinite(first_ms[partners])
        if paired.sum() < 60:
            return None
        slope, shift_s = np.polyfit(times_s[paired], errors_s[paired], 1)
        offset_s, drift = offset_s + shift_s, drift + slope
    errors_s -= shift_s + slope * times_s
    following = np.searchsorted(first.times_s, placed_s)
    covered = paired | np.append(np.isfinite(first_ms), False)[following]
    both = pd.DataFrame({"first": first_ms[partners], "second": second_ms})[paired]
    # Without their trend, neighbouring beats' intervals are not alike; ranks ignore the odd wild one.
    swings = both - both.rolling(15, center=True, min_periods=1).mean()
    local_s = ndimage.median_filter(errors_s[covered], min(_WANDER_BEATS, covered.sum()), mode="reflect")
    return ClockFit(
        float(offset_s),
        float(drift * 1e6),
        int(paired.sum()),
        float(100 * paired.sum() / covered.sum()),
        float(1000 * np.median(np.abs(errors_s[paired]))),
        float(1000 * np.abs(local_s).max()),
        float(np.nan_to_num(swings.corr("spearman").to_numpy()[0, 1])),
    )
