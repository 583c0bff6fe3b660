"""Quartile groups, cumulative distributions, and the test between two of them."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from nightpulse.recording import Floats
from nightpulse.stats.common import Test, Undefined


class Quartiles(NamedTuple):
    edges: Floats  # the 25th, 50th and 75th percentile
    number: NDArray[np.intp]  # 1 to 4 for each value


class Cdf(NamedTuple):
    value: Floats
    share: Floats  # at or below that value
    low: Floats
    high: Floats


def quartiles(values: ArrayLike) -> Quartiles:
    """Equal values stay together: one on an edge belongs below it. Percentiles are Hazen's, as in MATLAB.

    Infinity is always in the fourth, however many share it, and so is any edge that it has a part in.
    """
    array = np.asarray(values, dtype=float)
    endless = array == np.inf
    edges, shares = (
        np.percentile(own, [25, 50, 75], method="hazen") for own in (_finite(rankable(array)), 1.0 * endless)
    )
    edges[shares > 0] = np.inf
    return Quartiles(edges, np.where(endless, 4, 1 + np.searchsorted(edges, array, side="left")))


def rankable(values: Floats) -> Floats:
    """With a number above the others in the place of infinity, for a test that sees only ranks."""
    return np.where(values == np.inf, 1 + 2 * np.abs(values[np.isfinite(values)]).max(initial=0), values)


def cdf(values: ArrayLike, confidence: float = 0.95) -> Cdf:
    """The empirical distribution, with an exact (Clopper-Pearson) interval at each of its steps."""
    distinct, counts = np.unique(_finite(values), return_counts=True)
    below, n, tail = counts.cumsum(), counts.sum(), (1 - confidence) / 2
    high = np.append(stats.beta.isf(tail, below[:-1] + 1, n - below[:-1]), 1.0)
    return Cdf(distinct, below / n, stats.beta.ppf(tail, below, n - below + 1), high)


def kolmogorov_smirnov(a: ArrayLike, b: ArrayLike) -> Test:
    """Two-sided, for independent samples. Ties make it conservative."""
    with warnings.catch_warnings():
        # Where rounding carries the exact p past 1, SciPy says so and uses the asymptotic one.
        warnings.filterwarnings("ignore", "ks_2samp: Exact calculation unsuccessful")
        found = stats.ks_2samp(_finite(a), _finite(b))
    return Test(float(found.statistic), float(found.pvalue))


def _finite(values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=float)
    if not array.size:
        raise Undefined("There are no values.")
    if not np.isfinite(array).all():
        raise Undefined("Some values are missing or infinite.")
    return array
