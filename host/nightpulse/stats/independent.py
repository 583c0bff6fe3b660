"""Tests between people, of association and of normality. Missing values are left out."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from nightpulse.errors import InputError
from nightpulse.recording import Floats
from nightpulse.stats.common import Test, Undefined, is_constant, numbers, pairs, sample, tie_levels

EXACT_RANK_SUM_VALUES = 50
EXACT_SPEARMAN_PAIRS = 8
NULL_SAMPLES = 50_000
SIMULATED_UP_TO = 2000


def welch_t(a: ArrayLike, b: ArrayLike) -> Test:
    """Welch's t of a - b, which does not assume equal variances."""
    first, second = sample(a, 2), sample(b, 2)
    if is_constant(first) and is_constant(second):
        raise Undefined("the values vary in neither group")
    sizes = np.array([first.size, second.size])
    errors = np.array([first.var(ddof=1), second.var(ddof=1)]) / sizes
    t = float(first.mean() - second.mean()) / math.sqrt(errors.sum())
    df = 1 / float(np.sum((errors / errors.sum()) ** 2 / (sizes - 1)))
    return Test(t, float(2 * stats.t.sf(abs(t), df)), df)


def rank_sum(a: ArrayLike, b: ArrayLike) -> Test:
    """Wilcoxon's rank-sum test. The statistic is Mann and Whitney's U of `a`, which R calls W."""
    first, second = sample(a, 1), sample(b, 1)
    ranks = _ranks(np.concatenate([first, second]))
    own, other = ranks[: first.size], ranks[first.size :]
    if ranks.size <= EXACT_RANK_SUM_VALUES:
        return Test(float(own.sum()) - own.size * (own.size + 1) / 2, _exact_rank_sum_p(ranks, own.size))
    result = stats.mannwhitneyu(own, other)
    return Test(float(result.statistic), float(result.pvalue))


def chi_squared(table: ArrayLike) -> Test:
    """Pearson's test of a table of counts, without Yates' correction or its empty rows and columns."""
    counts = numbers(table, dimensions=2)
    if not np.all((counts >= 0) & (counts == np.round(counts))):
        raise InputError("the table must hold counts: whole numbers of 0 or more, none missing")
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        raise Undefined("fewer than two groups or two categories have anyone in them")
    result = stats.chi2_contingency(counts, correction=False)
    return Test(float(result.statistic), float(result.pvalue), float(result.dof))


def correlation(x: ArrayLike, y: ArrayLike, rank: bool = False) -> Test:
    """Pearson's r, or with `rank` Spearman's rho."""
    first, second = (_ranks(each) if rank else _standardised(each) for each in pairs(x, y, at_least=3))
    # The t approximation gives p = 0 for three people in the same order, which is one chance in three.
    exact = rank and first.size <= EXACT_SPEARMAN_PAIRS
    method = stats.PermutationMethod(n_resamples=np.inf) if exact else None
    result = stats.pearsonr(first, second, method=method)
    return Test(float(result.statistic), float(result.pvalue), first.size - 2.0)


def jarque_bera(x: ArrayLike) -> Test:
    """Normality by skewness and kurtosis. The p is simulated: chi-squared fits only very large samples."""
    values = _standardised(sample(x, 3))
    statistic = float(_jarque_bera(values))
    if values.size > SIMULATED_UP_TO:
        return Test(statistic, float(stats.chi2.sf(statistic, 2)), 2.0)
    null = _null_jarque_bera(values.size)
    as_large = null.size - int(np.searchsorted(null, statistic))
    return Test(statistic, (as_large + 1) / (null.size + 1))


def shapiro(x: ArrayLike) -> Test:
    """Normality by Shapiro and Wilk's W."""
    values = _standardised(sample(x, 3))
    if values.size > 5000:
        raise Undefined(f"too many values for Shapiro-Wilk: {values.size}, and its p holds up to 5000")
    result = stats.shapiro(values)
    return Test(float(result.statistic), float(result.pvalue))


def _standardised(values: Floats) -> Floats:
    if is_constant(values):
        raise Undefined("all values are the same")
    centred: Floats = values - values.mean()
    return centred / float(np.abs(centred).max())


def _ranks(values: Floats) -> Floats:
    levels = tie_levels(values, values)
    if not levels.any():
        raise Undefined("all values are the same")
    return np.asarray(stats.rankdata(levels), dtype=np.float64)


def _exact_rank_sum_p(ranks: Floats, size: int) -> float:
    """SciPy's exact p ignores ties, so count the ways to draw `size` of the doubled mid-ranks."""
    doubled = np.rint(2 * ranks).astype(int)
    ways = np.zeros((size + 1, doubled.sum() + 1))
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    observed, chance = doubled[:size].sum(), ways[size] / ways[size].sum()
    return min(1.0, 2 * float(min(chance[: observed + 1].sum(), chance[observed:].sum())))


def _jarque_bera(samples: Floats) -> Floats:
    centred = samples - samples.mean(axis=-1, keepdims=True)
    squares = centred * centred
    variance = squares.mean(axis=-1)
    skewness = (squares * centred).mean(axis=-1) / variance**1.5
    excess = (squares * squares).mean(axis=-1) / variance**2 - 3
    return np.asarray(samples.shape[-1] / 6 * (skewness**2 + excess**2 / 4))


@lru_cache(maxsize=128)
def _null_jarque_bera(size: int) -> Floats:
    generator = np.random.default_rng([1987, size])
    batch = 500
    draws = [_jarque_bera(generator.standard_normal((batch, size))) for _ in range(NULL_SAMPLES // batch)]
    return np.sort(np.concatenate(draws))
