"""Tests within people. A matrix has one row a person and one column a condition."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, stats

from nightpulse.errors import InputError
from nightpulse.recording import Floats
from nightpulse.stats.common import Test, Undefined, is_constant, numbers, pairs, signed_levels, tie_levels

EXACT_SIGNED_RANK_PAIRS = 50


class Anova(NamedTuple):
    """`df1` and `df2` are uncorrected; `p` uses both times Greenhouse and Geisser's `epsilon`."""

    f: float
    df1: float
    df2: float
    p_uncorrected: float
    mauchly_p: float
    epsilon: float
    p: float
    partial_eta2: float


class Trend(NamedTuple):
    """The mean change from one condition to the next, and its t test."""

    slope: float
    t: float
    df: float
    p: float


def anova(matrix: ArrayLike) -> Anova:
    """One-way repeated-measures ANOVA. `mauchly_p` is NaN if the contrasts' covariance is singular."""
    values = _complete(matrix)
    people, conditions = values.shape
    contrasts = values @ linalg.helmert(conditions).T
    means = contrasts.mean(axis=0)
    residuals = contrasts - means
    if is_constant(residuals, values):
        raise Undefined("everyone changes by the same amount, so there is no variance to test against")
    scatter = residuals.T @ residuals
    effect, error = float(people * means @ means), float(np.trace(scatter))
    df1, df2 = conditions - 1.0, (conditions - 1.0) * (people - 1)
    f = (effect / df1) / (error / df2)
    shape = scatter / error
    epsilon = min(1.0, 1 / (df1 * float(np.sum(shape**2))))
    return Anova(
        f=f,
        df1=df1,
        df2=df2,
        p_uncorrected=float(stats.f.sf(f, df1, df2)),
        mauchly_p=_mauchly_p(shape, people),
        epsilon=epsilon,
        p=float(stats.f.sf(f, epsilon * df1, epsilon * df2)),
        partial_eta2=effect / (effect + error),
    )


def friedman(matrix: ArrayLike) -> Test:
    """Friedman's chi-squared, corrected for ties."""
    values = _complete(matrix)
    df = values.shape[1] - 1.0
    ranks = stats.rankdata([tie_levels(row, row) for row in values], axis=1)
    centred = ranks - ranks.mean()
    if not centred.any():
        raise Undefined("everyone has the same value in all conditions")
    statistic = float(df * np.sum(centred.sum(axis=0) ** 2) / np.sum(centred**2))
    return Test(statistic, float(stats.chi2.sf(statistic, df)), df)


def paired_t(x: ArrayLike, y: ArrayLike) -> Test:
    """Student's t of x - y."""
    first, second = pairs(x, y)
    return _mean_against_zero(first - second, np.concatenate([first, second]), "difference")


def signed_rank(x: ArrayLike, y: ArrayLike) -> Test:
    """Wilcoxon's test. The statistic is R's V: the rank sum of the positive x - y, zeros left out."""
    levels = signed_levels(*pairs(x, y))
    levels = levels[levels != 0]
    ranks = stats.rankdata(np.abs(levels))
    statistic = float(ranks[levels > 0].sum())
    if levels.size > EXACT_SIGNED_RANK_PAIRS:
        return Test(statistic, float(stats.wilcoxon(levels, method="approx", correction=True).pvalue))
    # SciPy's exact p ignores ties, so count the sign patterns. Doubled mid-ranks are whole numbers.
    chance = np.zeros(round(2 * ranks.sum()) + 1)
    chance[0] = 1
    for rank in ranks:
        chance = (chance + np.roll(chance, round(2 * rank))) / 2
    nearer_tail = round(2 * min(statistic, ranks.sum() - statistic))
    return Test(statistic, min(1.0, 2 * float(chance[: nearer_tail + 1].sum())))


def linear_trend(matrix: ArrayLike) -> Trend:
    """Each person's least-squares slope over equally spaced conditions, tested against zero."""
    values = _complete(matrix)
    steps = np.arange(values.shape[1]) - (values.shape[1] - 1) / 2
    slopes = values @ steps / (steps @ steps)
    test = _mean_against_zero(slopes, values, "slope")
    return Trend(float(slopes.mean()), test.statistic, test.df, test.p)


def _complete(matrix: ArrayLike) -> Floats:
    values = numbers(matrix, dimensions=2)
    if np.isnan(values).any():
        raise InputError("the table has missing values; keep only the people with every condition")
    for count, what in zip(values.shape, ("people", "conditions"), strict=True):
        if count < 2:
            raise Undefined(f"too few {what}: {count}, and the test needs 2")
    return values


def _mean_against_zero(values: Floats, source: Floats, what: str) -> Test:
    if is_constant(values, source):
        raise Undefined(f"every {what} is the same, so there is no variance to test against")
    scaled = values / np.abs(values).max()
    t = float(scaled.mean() / scaled.std(ddof=1)) * math.sqrt(values.size)
    df = values.size - 1.0
    return Test(t, float(2 * stats.t.sf(abs(t), df)), df)


def _mauchly_p(shape: Floats, people: int) -> float:
    """From the contrasts' scatter scaled to a trace of 1, by Box's series to second order."""
    d = shape.shape[0]
    if d == 1:
        return 1.0
    if np.linalg.matrix_rank(shape) < d:
        return math.nan
    weight = people - 1 - (2 * d**2 + d + 2) / (6 * d)
    statistic = -weight * np.linalg.slogdet(shape * d).logabsdet
    df = d * (d + 1) / 2 - 1
    second = (d + 2) * (d - 1) * (d - 2) * (2 * d**3 + 6 * d**2 + 3 * d + 2) / (288 * (d * weight) ** 2)
    p, wider = stats.chi2.sf(statistic, [df, df + 4])
    return min(1.0, float(p + second * (wider - p)))
