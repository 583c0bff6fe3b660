"""What the tests share: their result, their refusal, input checks and the correction for many tests."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nightpulse.errors import InputError
from nightpulse.recording import Floats

# Values closer than this share of their size differ by rounding alone, as 0.3 - 0.1 and 0.4 - 0.2 do.
ROUNDING = 1e-13


class Test(NamedTuple):
    """A statistic, its two-sided p and, where it has them, its degrees of freedom."""

    statistic: float
    p: float
    df: float = math.nan


class Undefined(InputError):
    """These values do not allow the test. The message is the reason, fit for a table's note."""


def numbers(values: ArrayLike, dimensions: int = 1) -> Floats:
    """The values as floats, with NaN for a missing one."""
    try:
        given = np.asanyarray(values)
        if given.dtype.kind in "cmM":
            raise TypeError(f"got {given.dtype}")
        missing = pd.isna(given) | np.ma.getmaskarray(given)
        array = np.where(missing, np.nan, given.astype(object)).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the values must be real numbers ({error}); mark a missing one as NaN") from error
    if array.ndim != dimensions:
        wanted = "a flat list of numbers" if dimensions == 1 else "a table of rows and columns"
        raise InputError(f"the values have shape {array.shape}; give {wanted}")
    if np.isinf(array).any():
        raise Undefined("a value is infinite; correct it or mark it as missing (NaN)")
    return array


def sample(values: ArrayLike, at_least: int) -> Floats:
    """The values that are not missing."""
    array = numbers(values)
    present = array[~np.isnan(array)]
    if present.size < at_least:
        raise Undefined(f"too few values: {present.size}, and the test needs {at_least}")
    return present


def pairs(x: ArrayLike, y: ArrayLike, at_least: int = 2) -> tuple[Floats, Floats]:
    """The complete pairs, matched by position."""
    first, second = numbers(x), numbers(y)
    if first.size != second.size:
        raise InputError(
            f"x has {first.size} values and y has {second.size}; give one pair a person, with NaN if missing"
        )
    if isinstance(x, pd.Series) and isinstance(y, pd.Series):
        reordered = not x.index.equals(y.index) and set(x.index) == set(y.index)
        if reordered:
            raise InputError("x and y have the same labels in different orders; sort both by their index")
    complete = ~(np.isnan(first) | np.isnan(second))
    if complete.sum() < at_least:
        raise Undefined(f"too few complete pairs: {complete.sum()}, and the test needs {at_least}")
    return first[complete], second[complete]


def is_constant(values: Floats, *sources: Floats) -> bool:
    """Whether the values differ by no more than their own rounding, or that of what they came from."""
    return bool(np.ptp(values) <= ROUNDING * max(np.abs(each).max() for each in (values, *sources)))


def tie_levels(values: Floats, sizes: Floats) -> NDArray[np.int64]:
    """0 for the lowest values, 1 for the next and so on. `sizes` sets each value's rounding."""
    distinct, position = np.unique(values, return_inverse=True)
    slack = np.zeros(distinct.size)
    np.maximum.at(slack, position, ROUNDING * np.abs(sizes))
    steps = np.diff(distinct) > np.maximum(slack[1:], slack[:-1])
    return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)[position]


def signed_levels(x: Floats, y: Floats) -> NDArray[np.int64]:
    """Each difference as its sign times the level of its size: 0 for a zero, one level for a tie."""
    sizes = np.maximum(np.abs(x), np.abs(y))
    differences = np.where(np.abs(x - y) <= ROUNDING * sizes, 0.0, x - y)
    levels = np.zeros(x.size, dtype=np.int64)
    moved = differences != 0
    if not moved.any():
        raise Undefined("every difference is zero")
    levels[moved] = 1 + tie_levels(np.abs(differences[moved]), sizes[moved])
    return np.where(differences < 0, -levels, levels)


def adjusted(p_values: ArrayLike, method: str = "holm") -> Floats:
    """The p values corrected for their number. A NaN stays NaN and does not count as a test."""
    if method not in ("holm", "bonferroni"):
        raise InputError(f"unknown correction {method!r}; use holm or bonferroni")
    p = numbers(p_values)
    if ((p < 0) | (p > 1)).any():
        raise InputError("a p value lies outside 0 to 1; give probabilities")
    count = int(np.count_nonzero(~np.isnan(p)))
    if method == "bonferroni":
        return np.minimum(p * count, 1.0)
    rising = np.argsort(p)[:count]
    p[rising] = np.maximum.accumulate(p[rising] * np.arange(count, 0, -1))
    return np.minimum(p, 1.0)
