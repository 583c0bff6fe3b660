import math

import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy import stats
from statsmodels.stats import multitest, weightstats

from nightpulse.errors import InputError
from nightpulse.stats import independent, repeated
from nightpulse.stats.common import Undefined, adjusted

EVERY_ORDER = stats.PermutationMethod(n_resamples=np.inf)


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize("conditions", [3, 5])
@pytest.mark.filterwarnings("ignore:The inplace keyword")  # raised inside pingouin
def test_anova_matches_pingouin(conditions):
    matrix = normal(14, conditions).cumsum(axis=1) + 0.3 * np.arange(conditions)
    row = pingouin.rm_anova(pd.DataFrame(matrix), correction=True, effsize="np2").iloc[0]
    expected = row[["F", "ddof1", "ddof2", "p_unc", "p_spher", "eps", "p_GG_corr", "np2"]]
    result = repeated.anova(matrix)
    assert result.mauchly_p == pytest.approx(expected.pop("p_spher"), rel=0.01)
    assert [*result[:4], *result[5:]] == pytest.approx(list(expected))


def test_two_conditions_give_the_paired_t():
    matrix = normal(9, 2)
    t = stats.ttest_rel(*matrix.T)
    assert repeated.paired_t(*matrix.T) == pytest.approx((t.statistic, t.pvalue, 8))
    assert repeated.anova(matrix).p == pytest.approx(t.pvalue)


def test_mauchly_needs_as_many_people_as_conditions():
    result = repeated.anova(normal(4, 5))
    assert math.isnan(result.mauchly_p)
    assert 0 < result.p < 1


def test_friedman_with_ties_matches_scipy():
    matrix = normal(12, 4).round()
    assert repeated.friedman(matrix) == pytest.approx((*stats.friedmanchisquare(*matrix.T), 3))


def test_trend_tests_each_persons_slope():
    matrix = normal(10, 4) + np.arange(4) / 2
    slopes = np.polyfit(np.arange(4), matrix.T, 1)[0]
    t, p, df = weightstats.DescrStatsW(slopes).ttest_mean()
    assert repeated.linear_trend(matrix) == pytest.approx((slopes.mean(), t, df, p))


@pytest.mark.parametrize(
    ("differences", "method"),
    [
        (normal(40) + 0.3, "exact"),
        (np.array([0, 1, 1, -1, 2, 3, 3, -4, 5.0]), EVERY_ORDER),
        ((3 * normal(90)).round(), "approx"),
    ],
)
def test_signed_rank_matches_scipy(differences, method):
    result = repeated.signed_rank(differences, 0 * differences)
    assert result.p == pytest.approx(stats.wilcoxon(differences, method=method, correction=True).pvalue)
    assert result.statistic == stats.wilcoxon(differences, method="approx", alternative="greater").statistic


@pytest.mark.parametrize(
    ("a", "b", "method"),
    [
        (normal(20), normal(25, seed=1), "exact"),
        ([1, 2, 2, 3], [2, 3, 3, 4, 5, 5], EVERY_ORDER),
        (normal(40).round(), normal(50, seed=1).round(), "asymptotic"),
    ],
)
def test_rank_sum_matches_scipy(a, b, method):
    assert independent.rank_sum(a, b)[:2] == pytest.approx(tuple(stats.mannwhitneyu(a, b, method=method)))


def test_welch_matches_statsmodels():
    a, b = normal(8), 3 * normal(15, seed=1)
    assert independent.welch_t([*a, None], b) == pytest.approx(weightstats.ttest_ind(a, b, usevar="unequal"))


def test_chi_squared_matches_the_fourfold_formula():
    statistic = 40 * (12 * 14 - 5 * 9) ** 2 / (17 * 23 * 21 * 19)
    expected = (statistic, math.erfc(math.sqrt(statistic / 2)), 1)
    assert independent.chi_squared([[12, 0, 5], [9, 0, 14]]) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_correlation_matches_pingouin(method):
    x, y = normal(2, 25).cumsum(axis=0).round(1)
    row = pingouin.corr(x, y, method=method).iloc[0]
    assert independent.correlation(x, y, rank=method == "spearman") == pytest.approx(
        (row["r"], row["p_val"], 23)
    )


@pytest.mark.parametrize("n", [3, 5, 8])
def test_spearman_is_exact_for_a_few(n):
    assert independent.correlation(range(n), range(n), rank=True).p == pytest.approx(2 / math.factorial(n))


def test_normality_statistics_match_scipy():
    x = np.exp(normal(30))
    assert independent.jarque_bera(x).statistic == pytest.approx(stats.jarque_bera(x).statistic)
    assert independent.jarque_bera(x).p < 0.05
    assert independent.shapiro(x * 1e-25)[:2] == pytest.approx(tuple(stats.shapiro(x)))


@pytest.mark.parametrize("n", [10, 20, 50])
def test_jarque_bera_holds_its_level(n):
    p = np.array([independent.jarque_bera(row).p for row in normal(5000, n)])
    assert np.mean(p <= 0.01) == pytest.approx(0.01, abs=0.0045)
    assert np.mean(p <= 0.05) == pytest.approx(0.05, abs=0.01)


NULL_TESTS = {
    "anova": lambda m: repeated.anova(m.cumsum(axis=1)),
    "friedman": repeated.friedman,
    "trend": repeated.linear_trend,
    "signed rank": lambda m: repeated.signed_rank(m[:, 0].round(1), m[:, 1].round(1)),
    "welch": lambda m: independent.welch_t(3 * m[:8, 0], m[:, 1]),
    "rank sum": lambda m: independent.rank_sum(m[:12, 0].round(1), m[:, 1].round(1)),
}


@pytest.mark.parametrize("name", NULL_TESTS)
def test_false_positives_stay_at_five_percent(name):
    rate = np.mean([NULL_TESTS[name](matrix).p <= 0.05 for matrix in normal(1000, 20, 4)])
    assert rate == pytest.approx(0.05, abs=0.021)


@pytest.mark.parametrize("method", ["holm", "bonferroni"])
def test_correction_matches_statsmodels_and_skips_nan(method):
    p = np.array([0.04, np.nan, 0.01, 0.011, 0.6])
    result = adjusted(p, method)
    assert np.isnan(result[1])
    assert np.delete(result, 1) == pytest.approx(multitest.multipletests(np.delete(p, 1), method=method)[1])


@pytest.mark.parametrize(
    ("test", "arguments"),
    [
        (repeated.anova, ([[0.1, 0.3], [0.2, 0.4], [0.7, 0.9]],)),
        (repeated.anova, ([[1, 2, 3]],)),
        (repeated.friedman, ([[1, 1], [2, 2]],)),
        (repeated.paired_t, ([0.3, 0.4], [0.1, 0.2])),
        (repeated.linear_trend, ([[1, 2, 3], [2, 3, 4]],)),
        (independent.welch_t, ([1, 1], [2, 2])),
        (independent.rank_sum, ([], [1, 2])),
        (independent.chi_squared, ([[3, 0], [4, 0]],)),
        (independent.correlation, ([1, 2, 3], [1, 1, 1])),
        (independent.jarque_bera, ([0.3, 0.1 + 0.2, 0.3],)),
        (independent.shapiro, ([1, 2],)),
    ],
)
def test_values_that_allow_no_test_say_so(test, arguments):
    with pytest.raises(Undefined):
        test(*arguments)


def test_malformed_tables_are_refused():
    with pytest.raises(InputError, match="missing"):
        repeated.anova([[1, 2], [3, math.nan]])
    with pytest.raises(InputError, match="counts"):
        independent.chi_squared([[0.5, 1], [2, 3]])
