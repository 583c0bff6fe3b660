"""The largest Lyapunov exponent (Sano and Sawada, 1985) and false nearest neighbours (Kennel et al., 1992).

NaN, infinite and masked values are gaps, and no state reaches across one.
"""

from __future__ import annotations

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.errors import InputError
from nightpulse.kernels.lyapunov import Fit, Times, stretch_factors
from nightpulse.recording import Floats

NEIGHBOURS = 16
# Without it the directions in which the neighbours hardly spread give spurious exponents.
RIDGE = 5e-5
TOO_CLOSE_IN_QUANTA = 3
TOO_CLOSE_IN_RANGE = (1e-6, 0.1)
FEWEST_STEPS = 20
# Kennel's two limits: the growth of a distance, and its size in SD.
FALSE_GROWTH, FALSE_SIZE = 10, 2
# Values are rounded to this many levels, so that repeats differing by rounding error are equal.
_LEVELS = 2.0**30
_MOST_PROBES = 2000
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


def delay_samples(fs: float, delay_s: float = 0.05) -> int:
    """The delay in use: the nearest whole number of samples, and at least one."""
    for name, value in (("fs", fs), ("delay_s", delay_s)):
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} is {value!r}. Give a number above zero.")
    return max(1, math.floor(float(fs) * float(delay_s) + 0.5))


def largest_lyapunov(
    x: ArrayLike, fs: float, dimension: int = 4, delay_s: float = 0.05, *, theiler_s: float | None = None
) -> float:
    """The largest exponent in nats per second; NaN if x is constant or too short.

    States within `theiler_s` of each other are not neighbours; None is dimension times the delay.
    """
    delay, dimension = delay_samples(fs, delay_s), _checked_dimension(dimension)
    if theiler_s is not None and not (isinstance(theiler_s, Real) and 0 <= float(theiler_s) < math.inf):
        raise InputError(f"theiler_s is {theiler_s!r}. Give zero or more seconds, or None.")
    series = _levels(x)
    starts = _whole_starts(series, dimension * delay)
    if len(starts) <= NEIGHBOURS:
        return math.nan
    theiler = dimension * delay if theiler_s is None else min(round(float(theiler_s * fs)), len(series))
    fit = Fit(dimension, delay, theiler, NEIGHBOURS, _too_close(series), RIDGE)
    times = starts[(starts - starts[0]) % delay == 0]
    first, last = _distinct(series, starts, dimension + 1, delay)
    order = _rising(series[first])
    stretches = stretch_factors(series, first[order], last[order], times, fit)
    # After each restart the vector needs some steps to turn towards the fastest growth.
    index = np.arange(len(times))
    restarts = np.append(True, (np.diff(times) != delay) | (stretches[:-1] == 0))
    settled = index - np.maximum.accumulate(index * restarts) >= dimension
    stretches = stretches[settled & (stretches > 0)]
    if len(stretches) < FEWEST_STEPS:
        return math.nan
    return float(np.log(stretches).mean()) * float(fs) / delay


def false_neighbours(x: ArrayLike, fs: float, max_dimension: int = 8, delay_s: float = 0.05) -> Floats:
    """For dimensions 1 to max_dimension, the share of nearest neighbours that one more coordinate parts.

    The first dimension with a share near zero is enough. A share is NaN if x is constant or too short.
    """
    from scipy.spatial import KDTree

    delay = delay_samples(fs, delay_s)
    shares = np.full(_checked_dimension(max_dimension), np.nan)
    series = _levels(x)
    for dimension in range(1, len(shares) + 1):
        theiler = dimension * delay
        starts = _whole_starts(series, theiler)
        if len(starts) <= NEIGHBOURS:
            break
        first, last = _distinct(series, starts, dimension, delay)
        lags = np.arange(dimension) * delay
        probes = starts[:: math.ceil(len(starts) / _MOST_PROBES), None]
        ranks = range(1, min(2 * theiler + 2 + NEIGHBOURS, len(first)) + 1)
        distances, nearest = KDTree(series[first[:, None] + lags]).query(series[probes + lags], list(ranks))
        usable = (distances > 2) & ((first[nearest] < probes - theiler) | (last[nearest] > probes + theiler))
        rows = np.flatnonzero(usable.any(axis=1))
        if len(rows) <= NEIGHBOURS:
            continue
        chosen = rows, usable.argmax(axis=1)[rows]
        parted = np.abs(series[first[nearest[chosen]] + theiler] - series[probes[rows, 0] + theiler])
        grown = parted > FALSE_GROWTH * distances[chosen]
        large = np.hypot(parted, distances[chosen]) > FALSE_SIZE * np.nanstd(series)
        shares[dimension - 1] = np.mean(grown | large)
    return shares


def _checked_dimension(dimension: object) -> int:
    if not isinstance(dimension, Integral) or int(dimension) < 1:
        raise InputError(f"The dimension is {dimension!r}. Give a whole number of 1 or more.")
    return int(dimension)


def _levels(x: ArrayLike) -> Floats:
    """x as whole numbers from 0 to _LEVELS, with NaN in gaps; empty if it never varies."""
    try:
        filled = x if type(x) is np.ndarray else np.ma.filled(np.ma.asarray(x, dtype=np.float64), np.nan)
        series: Floats = np.asarray(filled, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The series is not numeric ({error}). Give one row of numbers.") from None
    if series.ndim != 1:
        raise InputError(f"The series has shape {series.shape}. Give one row of numbers.")
    finite = np.isfinite(series)
    values = series[finite]
    low, high = values.min(initial=math.inf), values.max(initial=-math.inf)
    if low >= high:
        return np.empty(0)
    return np.where(finite, np.rint((series - low) / (high - low) * _LEVELS), np.nan)


def _whole_starts(series: Floats, span: int) -> Times:
    """The times t with no gap from t to t + span."""
    gaps = np.append(0, np.isnan(series).cumsum())
    return np.flatnonzero(gaps[span + 1 :] == gaps[: -span - 1]).astype(np.int64)


def _too_close(series: Floats) -> float:
    """The distance below which a displacement is mostly the converter's rounding."""
    steps = np.diff(np.sort(series))
    low, high = TOO_CLOSE_IN_RANGE
    return min(max(TOO_CLOSE_IN_QUANTA * float(steps[steps > 0].min()), low * _LEVELS), high * _LEVELS)


def _distinct(series: Floats, starts: Times, length: int, delay: int) -> tuple[Times, Times]:
    """When each distinct state first and last occurs. Copies would crowd all else out of a neighbourhood."""
    levels = np.fmax(series, 0).astype(np.uint64)
    count = len(series) - (length - 1) * delay
    keys = levels[:count]
    for place in range(1, length):  # A 64-bit hash sorts far faster than rows do.
        keys = keys * _HASH_FACTOR + levels[place * delay :][:count]
    ordered = starts[keys[starts].argsort()]
    keys = keys[ordered]
    new = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    if len(new) == len(ordered):
        return ordered, ordered
    return np.minimum.reduceat(ordered, new), np.maximum.reduceat(ordered, new)


def _rising(levels: Floats) -> Times:
    """A stable argsort. With its place in the low bits no two values are equal, so the fastest sort does."""
    return np.sort(levels.astype(np.int64) << 32 | np.arange(len(levels))) & 0xFFFFFFFF
