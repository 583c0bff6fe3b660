import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM

from nightpulse.analyses.breaths.groups import GROUPS
from nightpulse.analyses.findings import NotApplicable
from nightpulse.study.breaths import ANALYSIS, between, within
from nightpulse.study.cohort import Cohort
from support.cohorts.breaths import cohort_of, draw, night, page

EFFORT = (0, 5, 0, 5)


def run(values, groups=None):
    return ANALYSIS.run(cohort_of([night(row) for row in values], groups))


def rows(findings, table, measure="rr_hf_ms", **wanted):
    own = findings.tables[table]
    for column, value in (wanted | {"measure": measure}).items():
        own = own[own[column] == value]
    return own


def test_normal_data_get_anova_and_bonferroni_t_tests():
    values = draw(np.random.default_rng(1), 20, EFFORT)
    found = run(values)
    overall = rows(found, "breath_within").iloc[0]
    long = rows(found, "breath_people_long").query("breath_group != 'all'")
    oracle = AnovaRM(long, "value", "participant", ["breath_group"]).fit().anova_table.iloc[0]
    assert overall.test == "repeated-measures ANOVA"
    assert overall.statistic == pytest.approx(oracle["F Value"])
    assert overall.normality_p == pytest.approx(min(stats.shapiro(column).pvalue for column in values.T))
    pairs = rows(found, "breath_within_pairs")
    assert len(pairs) == 6
    for pair in pairs.itertuples():
        first, second = GROUPS.index(pair.first), GROUPS.index(pair.second)
        t, p = stats.ttest_rel(values[:, second], values[:, first])
        assert (pair.statistic, pair.p_adjusted) == pytest.approx((t, min(1, 6 * p)))
        assert (pair.p_adjusted < 0.05) == (EFFORT[first] != EFFORT[second])
    assert found.tables["breath_people_wide"]["rr_hf_ms_fl_plus"].to_numpy() == pytest.approx(values[:, 3])
    assert "ANOVA" in found.summary["methods"]
    assert "Friedman" not in found.summary["methods"]
    assert set(found.tables) == set(ANALYSIS.tables)


def test_skewed_data_get_friedman_and_nemenyi():
    values = draw(np.random.default_rng(2), 25, EFFORT, skewed=True)
    found = run(values)
    overall = rows(found, "breath_within").iloc[0]
    assert overall.test == "Friedman"
    assert (overall.statistic, overall.p) == pytest.approx(tuple(stats.friedmanchisquare(*values.T)))
    ranks = dict(zip(GROUPS, stats.rankdata(values, axis=1).mean(axis=0), strict=True))
    ranges = np.ptp(np.random.default_rng(0).normal(size=(200_000, 4)), axis=1)
    for pair in rows(found, "breath_within_pairs").itertuples():
        z = abs(ranks[pair.first] - ranks[pair.second]) / np.sqrt(4 * 5 / (6 * 25))
        assert pair.p == pytest.approx(2 * stats.norm.sf(z))
        assert pair.p_adjusted == pytest.approx(np.mean(ranges > z * np.sqrt(2)), abs=0.004)
        assert (pair.p_adjusted < 0.05) == (
            EFFORT[GROUPS.index(pair.first)] != EFFORT[GROUPS.index(pair.second)]
        )


@pytest.mark.parametrize("skewed", [False, True])
def test_two_groups_of_people_and_blanks(skewed):
    values = draw(np.random.default_rng(1), 32, np.repeat([0, 9], 16)[:, None], skewed)
    found = run(values, ["well"] * 15 + ["", ""] + ["<b>ill</b>"] * 15)
    ill, well = values[17:].mean(axis=1), values[:15].mean(axis=1)
    oracle = (
        stats.mannwhitneyu(well, ill, method="exact")
        if skewed
        else stats.ttest_ind(well, ill, equal_var=False)
    )
    (row,) = rows(found, "breath_between").itertuples()
    assert row.test == ("Wilcoxon rank-sum" if skewed else "Welch t")
    assert row.p == row.p_adjusted == pytest.approx(oracle.pvalue)
    assert row.p < 0.05
    assert row.mean_difference == pytest.approx(well.mean() - ill.mean())
    assert list(found.tables["breath_left_out"].participant) == ["P16", "P17"]
    assert list(rows(found, "breath_within").people) == [32, 15, 15]
    assert "<b>ill" not in page(found)


def test_three_groups_get_an_overall_test_and_a_tiny_one_is_not_tested():
    samples = stats.norm.ppf(np.linspace(0.05, 0.95, 10), [[30], [31], [42]], [[4], [5], [7]])
    values = np.outer([*samples.ravel(), 30], np.ones(4))
    found = run(values, [*"a" * 10, *"b" * 10, *"c" * 10, "d"])
    overall, *pairs = rows(found, "breath_between").itertuples()
    weights, means = 10 / samples.var(axis=1, ddof=1), samples.mean(axis=1)
    spread = ((1 - weights / weights.sum()) ** 2 / 9).sum()
    f = (weights * (means - np.average(means, weights=weights)) ** 2).sum() / 2 / (1 + spread / 4)
    assert (overall.test, overall.p) == ("Welch ANOVA", pytest.approx(stats.f.sf(f, 2, 8 / (3 * spread))))
    assert [pair.first + pair.second for pair in pairs if pair.p_adjusted < 0.05] == ["ac", "bc"]
    assert pairs[1].p_adjusted == pytest.approx(3 * pairs[1].p)
    assert all("fewer than 3" in pair.note for pair in pairs if pair.second == "d")
    assert "c against a" in page(found)
    skewed = np.exp(samples / 2)
    h = 12 / (30 * 31) * (stats.rankdata(skewed).reshape(3, 10).sum(axis=1) ** 2 / 10).sum() - 3 * 31
    assert between.compare(dict(zip("abc", skewed, strict=True)))[0]["p"] == pytest.approx(np.exp(-h / 2))


@pytest.mark.parametrize(("skewed", "oracle"), [(False, stats.ttest_rel), (True, stats.wilcoxon)])
def test_people_lacking_a_group_are_listed_and_pairs_fall_back(skewed, oracle):
    values = draw(np.random.default_rng(2), 12, EFFORT, skewed)
    values[3:, 3] = np.nan
    found = run(values)
    assert rows(found, "breath_within").p.isna().all()
    pairs = rows(found, "breath_within_pairs")
    assert set(pairs.cases) == {"pairwise-complete"}
    assert list(pairs.people) == [12, 12, 3, 12, 3, 3]
    assert pairs.p_adjusted.iloc[0] == pytest.approx(3 * oracle(values[:, 0], values[:, 1]).pvalue)
    left_out = found.tables["breath_left_out"]
    assert list(left_out.participant) == [f"P{number:02}" for number in range(4, 13)]
    assert left_out.reason.str.endswith("fl_plus").all()
    assert "pairwise-complete" in found.summary["methods"]
    assert "Pairwise-complete tests" in page(found)


def test_each_night_counts_once_but_ppg_res_comes_from_one():
    nights = [night([10, 10, 10, 10], [6, 30, 6, 2]), night([20, 20, 20, 20], [6, 10, 6, 2])]
    found = ANALYSIS.run(cohort_of(nights, participants=["P01", "P01"]))
    np.testing.assert_allclose(rows(found, "breath_people_long").value[1:], [15, 15, 15, np.nan])
    np.testing.assert_allclose(
        rows(found, "breath_people_long", "ppg_res").value[1:], [np.nan, 10, np.nan, np.nan]
    )
    assert found.summary["people"] == 1


def test_someone_without_a_group_is_listed_only_if_others_have_one():
    nights = [night([1, 2, 3, 4])] * 2
    left_out = ANALYSIS.run(cohort_of(nights, ["a", ""])).tables["breath_left_out"]
    assert left_out.to_numpy().tolist() == [["P02", "groups of people", "group is blank"]]
    assert ANALYSIS.run(cohort_of(nights)).tables["breath_left_out"].empty


def test_a_constant_gives_no_difference_from_its_rounding():
    found = ANALYSIS.run(cohort_of([night([96.1] * 4, [11, 23, 37, 101])] * 30))
    assert set(rows(found, "breath_people_long").value) == {96.1}
    assert not (found.tables["breath_within_pairs"].p < 1).any()


@pytest.mark.parametrize(
    ("usual", "same", "other"),
    [
        ("LDF doigt", "LDFFINGER", "LDF Ohr"),
        ("LDF", "Early flux", "LDF forearm"),
        ("PlethEar", "ear", "Pleth"),
    ],
)
def test_sites_are_read_as_in_the_stage_comparison(usual, same, other):
    found = ANALYSIS.run(
        cohort_of([night([1, 2, 3, 4], pulse=(x, "ldf", "PU")) for x in (usual, same, other)])
    )
    assert set(rows(found, "breath_people_long", "ppg_res").dropna().participant) == {"P01", "P02"}


def test_other_sites_units_and_unstaged_nights_are_kept_apart():
    pulses = [("ldf_finger", "ldf", "PU"), ("Finger BF", "ldf", "pu"), ("ldf_ear", "ldf", "PU")]
    pulses.append(("ldf_finger", "ldf", "V"))
    nights = [night([1, 2, 3, 4], pulse=pulse) for pulse in pulses] + [night([1, 2, 3, 4], stage="all")]
    found = ANALYSIS.run(cohort_of(nights))
    assert set(rows(found, "breath_people_long", "ppg_res").dropna().participant) == {"P01", "P02"}
    assert set(rows(found, "breath_people_long").participant) == {"P01", "P02", "P03", "P04"}
    assert sorted(found.tables["breath_left_out"].participant) == ["P03", "P04", "P05"]
    assert "No night has a hypnogram" in ANALYSIS.run(cohort_of(nights[-1:])).notes[0]


@pytest.mark.parametrize(
    ("nights", "groups"),
    [
        ([night([1, 2, 3, 4])], None),
        ([night([1, 2, 3, 4])] * 2, ["a", "a"]),
        ([night([5, 5, 5, 5])] * 9, [*"abc" * 3]),
        ([night([5, 5, 5, 5], why_no_groups="no pressure")] * 6, [*"ab" * 3]),
        ([night([5, 5, 5, 5]), night([5, 5, 5, 5], why_no_groups="no pressure")], [*"ab"]),
    ],
)
def test_degenerate_cohorts_give_reasons_and_no_findings(nights, groups):
    found = ANALYSIS.run(cohort_of(nights, groups))
    for name in ("breath_within", "breath_within_pairs", "breath_between"):
        table = found.tables[name]
        assert ((table.p == 1) | (table.p.isna() & (table.note != ""))).all()
    assert "nan" not in page(found).partition("<main>")[2].partition("</main>")[0].split()


def test_a_cohort_without_breaths_does_not_apply():
    for cohort in (Cohort(pd.DataFrame()), cohort_of([night([np.nan] * 4)])):
        with pytest.raises(NotApplicable):
            ANALYSIS.run(cohort)


@pytest.mark.parametrize("skewed", [False, True])
def test_null_cohorts_give_false_positives_at_the_nominal_rate(skewed):
    rng, cohorts, hits = np.random.default_rng(3), 300, np.zeros(3)
    for _ in range(cohorts):
        values = draw(rng, 30, skewed=skewed)
        overall, pairs = within.compare(pd.DataFrame(values, columns=GROUPS))
        (apart,) = between.compare({"a": values[:21, 0], "b": values[21:, 0]})
        hits += np.array([overall["p"], min(pair["p_adjusted"] for pair in pairs), apart["p"]]) < 0.05
    fewest, most = stats.binom.interval(0.998, cohorts, 0.05)
    assert ((fewest <= hits) & (hits <= most)).all(), hits
