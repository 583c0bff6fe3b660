import itertools
import math
import sys

import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy import integrate, special, stats

import nightpulse
from nightpulse.stats import bayes
from nightpulse.stats.common import Undefined
from nightpulse.stats.rank_likelihood import log_likelihood_ratio

SCALE = math.sqrt(2) / 2
FACTORS = [bayes.bayes_paired_t, bayes.bayes_signed_rank]


def with_t(t, n):
    return stats.zscore(np.arange(n), ddof=1) + t / math.sqrt(n), np.zeros(n)


def log_signed_rank(differences, **options):
    return bayes.log_bayes_signed_rank(differences, np.zeros(len(differences)), **options)


def log_prior_mean(log_likelihood, scale=SCALE):
    angles = (np.arange(40_000) + 0.5) / 40_000 * math.pi - math.pi / 2
    return special.logsumexp(log_likelihood(scale * np.tan(angles))) - math.log(angles.size)


@pytest.mark.parametrize(
    ("t", "n", "scale", "expected"),
    [
        (4.062128, 10, SCALE, 17.2589),
        (4.062128, 10, 0.707, 17.2581),
        (0, 20, SCALE, 0.232326),
        (2.5, 20, SCALE, 2.702145),
    ],
)
def test_paired_t_matches_the_test_values(t, n, scale, expected):
    assert nightpulse.bayes_paired_t(*with_t(t, n), scale=scale) == pytest.approx(expected, rel=5e-6)


@pytest.mark.parametrize(("t", "n"), [(1, 2), (-3, 5), (0.5, 500), (4, 500), (12, 500)])
def test_paired_t_matches_pingouin(t, n):
    expected = pingouin.bayesfactor_ttest(float(t), n, paired=True, r=SCALE)
    assert bayes.bayes_paired_t(*with_t(t, n)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("t", [60, 300, 1e5])
def test_huge_t_matches_integration_over_the_effect(t):
    # Another route: t is (Z + effect sqrt(n)) / s, and Cauchy plus normal has a Voigt density.
    n = 500

    def density(s):
        return special.voigt_profile(t * s, 1, SCALE * n**0.5) * s * stats.chi.pdf(s, n - 1, scale=499**-0.5)

    marginal = integrate.quad(density, 0.5, 1.5, epsabs=0)[0]
    expected = math.log(marginal) - stats.t.logpdf(t, n - 1)
    assert bayes.log_bayes_paired_t(*with_t(t, n)) == pytest.approx(expected, abs=1e-6)


def test_only_the_float_limit_caps_a_factor():
    assert 1e200 < bayes.bayes_paired_t(*with_t(60, 500)) < 1e300
    assert bayes.bayes_paired_t(*with_t(300, 500)) == sys.float_info.max


@pytest.mark.parametrize(("negative", "expected"), [([2, 5, 9, 12], 1.22), ([1, 3, 6], 20.1), ([15], 3.33)])
def test_signed_rank_matches_the_test_values(negative, expected):
    x = [-rank if rank in negative else rank for rank in range(1, 16)]
    assert nightpulse.bayes_signed_rank(x, [0] * 15) == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize("scale", [0.01, SCALE, 100])
@pytest.mark.parametrize(
    ("positive", "negative"), [(2, 0), (30, 0), (500, 0), (1500, 0), (7, 3), (300, 200), (499, 1)]
)
def test_one_sign_or_one_size_leaves_only_the_signs(positive, negative, scale):
    def signs_only(effect):
        return positive * special.log_ndtr(effect) + negative * special.log_ndtr(-effect)

    differences = [1] * positive + [-1] * negative if negative else np.arange(1, positive + 1)
    expected = log_prior_mean(signs_only, scale) + (positive + negative) * math.log(2)
    assert log_signed_rank(differences, scale=scale) == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("rank", [1, 250, 500])
def test_one_negative_among_500_matches_its_single_integral(rank):
    size, effects = np.linspace(1e-9, 12, 8001)[:, None], np.linspace(0.5, 6, 221)
    smaller = special.ndtr(size - effects) - special.ndtr(-effects)
    terms = stats.norm.logpdf(size + effects) + (rank - 1) * np.log(smaller)
    terms += (500 - rank) * special.log_ndtr(effects - size)
    chance = (
        np.log(integrate.simpson(np.exp(terms - terms.max()), x=size[:, 0], axis=0) + 1e-300) + terms.max()
    )
    ratio = chance + math.log(500 * math.comb(499, rank - 1)) + 500 * math.log(2)
    expected = special.logsumexp(ratio, b=stats.cauchy.pdf(effects, scale=SCALE) * 0.025)
    differences = np.arange(1, 501) * np.where(np.arange(1, 501) == rank, -1, 1)
    assert log_signed_rank(differences) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("step", [1e-6, 0.1, 0.5])
def test_500_ranks_match_monte_carlo(step):
    # The likelihood ratio is the null's mean of exp(effect * sum - n effect^2 / 2), given signs and ranks.
    generator = np.random.default_rng(3)
    levels = np.round(generator.normal(0.15, 1, 500) / step)
    levels = (np.sign(levels) * stats.rankdata(np.abs(levels), "dense")).astype(int)
    ordered = levels[np.argsort(np.abs(levels))]
    draws = 4000
    shuffled = ordered[np.argsort(np.abs(ordered) + generator.random((draws, 500)), axis=1)]
    signs = np.where(shuffled == 0, generator.choice([-1, 1], shuffled.shape), np.sign(shuffled))
    sums = (signs * np.sort(np.abs(generator.normal(size=signs.shape)), axis=1)).sum(axis=1)
    effects = np.linspace(-0.2, 0.5, 141)
    ratio = special.logsumexp(effects * sums[:, None] - 250 * effects**2, axis=0) - math.log(draws)
    expected = special.logsumexp(ratio, b=stats.cauchy.pdf(effects, scale=SCALE) * 0.005)
    assert log_signed_rank(levels) == pytest.approx(expected, abs=0.03)


def test_ties_and_zeros_average_over_all_they_could_hide():
    hidden = [
        np.array([*zeros, 1, *tie, 1, 1]) * np.arange(1, 9)
        for zeros in itertools.product([1, -1], repeat=2)
        for tie in set(itertools.permutations([1, 1, -1]))
    ]
    expected = np.mean([math.exp(log_signed_rank(each)) for each in hidden])
    assert math.exp(log_signed_rank([0, 0, 1, 2, 2, -2, 3, 3])) == pytest.approx(expected, rel=1e-3)


def test_the_chances_of_all_sign_patterns_add_up_to_one():
    effects = np.array([-1.0, 0.0, 0.4, 3.0])
    patterns = itertools.product([1, -1], repeat=5)
    ratios = [np.exp(log_likelihood_ratio(np.arange(1, 6) * signs, effects)) for signs in patterns]
    assert np.mean(ratios, axis=0) == pytest.approx(1, abs=1e-4)


def test_rounding_noise_neither_breaks_a_tie_nor_signs_a_zero():
    noisy = bayes.bayes_signed_rank([0.3, 0.2, 0.1 + 0.2, 0.9, 1.5], [0.1, 0.4, 0.3, 0.1, 0.2])
    assert noisy == bayes.bayes_signed_rank([3, 2, 3, 9, 15], [1, 4, 3, 1, 2])


@pytest.mark.parametrize("factor", FACTORS)
def test_order_swap_unit_and_missing_pairs_change_nothing(factor):
    x, y = np.random.default_rng(1).normal([[0.5], [0]], 1, (2, 30)).round(1)
    expected = pytest.approx(factor(x, y), rel=1e-9)
    assert factor(y, x) == expected
    assert factor(x[::-1], y[::-1]) == expected
    assert factor(x * 1e-20, y * 1e-20) == expected
    assert factor(pd.Series([*x, None, 1], dtype="Float64"), [*y, 2, None]) == expected


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([1, 2, 3], [1, 2], "x has 3 values and y has 2"),
        ([1, 2, math.inf], [0, 0, 0], "infinite"),
        ([1, math.nan], [0, 0], "too few complete pairs: 1"),
        ([], [], "too few complete pairs: 0"),
        ([1, 2], [1, 2], "every difference"),
        (["a", "b"], [1, 2], "real numbers"),
        ([[1, 2]], [[3, 5]], "flat list"),
        (pd.Series({"P01": 1, "P02": 5}), pd.Series({"P02": 2, "P01": 3}), "different orders"),
    ],
)
def test_bad_input_is_refused(factor, x, y, message):
    with pytest.raises(nightpulse.InputError, match=message):
        factor(x, y)


def test_limits_are_refused():
    with pytest.raises(nightpulse.InputError, match="scale"):
        bayes.bayes_paired_t([1, 3], [0, 0], scale=0)
    with pytest.raises(Undefined, match="too many pairs"):
        log_signed_rank(np.ones(1501))


@pytest.mark.parametrize(
    ("limit", "at", "beyond"),
    [
        (3, "anecdotal", "moderate"),
        (10, "moderate", "strong"),
        (30, "strong", "very strong"),
        (100, "very strong", "extreme"),
    ],
)
def test_a_boundary_takes_the_weaker_label(limit, at, beyond):
    for factor, label in ((limit, at), (limit * 1.001, beyond)):
        assert bayes.evidence(factor) == f"{label} for a difference"
        assert bayes.evidence(1 / factor) == f"{label} for no difference"


def test_no_evidence_and_no_value():
    assert [bayes.evidence(1), bayes.evidence(math.nan)] == ["none", ""]
