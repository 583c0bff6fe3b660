"""What feeds the vigilance statistics, and the paper's own tables."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from sklearn.metrics import roc_auc_score

import nightpulse
from nightpulse.study.people.nights import night_figures
from nightpulse.study.vigilance import ANALYSIS
from support.cohorts.uneven import oximetry_summary
from support.cohorts.vigilance import checked, cohort, ends, night, of_digests, page, people, rows, run, said

APF = "median_apf_bpm"
SIX = np.array([300, 420, 260, 480, 340, 380.0])


@pytest.mark.parametrize(
    ("times", "matches", "reason"),
    [
        ([*SIX, 900, *SIX], (1, 1), None),
        ([*SIX, 900, *SIX[:5], 700], (1, 0), "infinite"),
        ([*SIX, 900, *SIX[::-1]], (0, 0), "undefined"),
        ([300] * 8, (3, 3), "equal"),
        (SIX, (None, None), "at least 7"),
    ],
)
def test_a_test_counts_its_matches(tmp_path, times, matches, reason):
    (tmp_path / "pvt.txt").write_text("\n".join(map(str, times)))
    scores = nightpulse.vigilance(tmp_path / "pvt.txt")
    assert (scores["matches_of_5"], scores["matches_of_6"]) == matches
    assert reason in scores["sample_entropy_reason"] if reason else scores["sample_entropy"] == 0


def with_unmatched(count):
    table = people(40).assign(trials=121, false_starts=0, matches_of_5=9, matches_of_6=3)
    table.loc[: count - 1, ["sample_entropy", "matches_of_6"]] = [np.nan, 0]
    table.loc[0, "matches_of_5"] = 0
    return table


@pytest.mark.parametrize(("count", "in_q4"), [(4, 10), (10, 10), (18, 18), (33, 33), (40, 40)])
def test_tests_without_a_match_rank_highest(count, in_q4):
    table = with_unmatched(count)
    found = run(table)
    quartile = found.tables["vigilance_people"]["sample_entropy_quartile"]
    highest = table["sample_entropy"].fillna(99).nlargest(in_q4).index
    assert quartile.notna().all()
    assert set(quartile.index[quartile == 4]) == set(highest)
    assert said(found, f"In {count} of 40")
    assert "inf" not in page(found).split()


def test_a_test_cut_short_has_no_rank_whatever_its_score_and_equal_times_rank_lowest():
    table = with_unmatched(4).assign(unanswered=0)
    table.loc[1:4, ["trials", "false_starts", "unanswered"]] = [
        [30, 0, 0],
        [30, 50, 41],
        [48, 0, 0],
        [30, 0, 0],
    ]
    table.loc[5, "sample_entropy"] = np.nan
    found = run(pd.concat([table, table[:1]]))
    quartile = found.tables["vigilance_people"]["sample_entropy_quartile"]
    assert quartile[:6].fillna(0).tolist() == [4, 0, 4, 4, 0, 1]
    assert rows(found, "left_out", scope="quartiles of sample entropy")["participant"].tolist() == [
        "P001",
        "P004",
    ]


def test_a_manifests_own_minutes_stay_a_candidate_and_a_sparse_column_costs_no_model():
    table = people(60).drop(columns="sample_entropy")
    own = cohort(table.assign(minutes=table["lapses"] + table["age"], depression=table["copd"][:15]))
    own.nights = own.nights.rename(columns={"minutes": "t90_min"})
    own.covariates = tuple(own.nights.columns[4:])
    found = ANALYSIS.run(own)
    assert rows(found, "candidates", variable="t90_min")["selected"].item()
    assert rows(found, "published", variable=APF, selection="fixed")["beta"].notna().item()
    assert said(found, "Too many lack depression (45 of 60)")


def test_absolute_spectra_keep_the_power_of_the_nights_that_share_a_unit():
    digests = [night({"Pleth": 75}, gain=gain, unit=unit) for gain, unit in ((2, "V"), (1, "v"), (1e3, "mV"))]
    spectra = (
        of_digests(digests, groups=list("abb")).tables["vigilance_spectra"].query("stratum == 'by group'")
    )
    power = spectra.groupby("group")[["absolute_power_per_hz", "relative_power_per_hz"]].sum() / 32
    assert power.to_numpy() == pytest.approx(np.array([[2, 1], [0.5, 1]]), rel=0.02)  # a sine has A²/2
    assert spectra.groupby("group")[["people", "people_in_unit"]].first().loc["b"].tolist() == [2, 1]
    assert "mV" in of_digests(digests).tables["vigilance_left_out"]["reason"].item()


@pytest.mark.parametrize(
    ("valid_h", "recording_h", "minutes"), [(8, 8, 120), (2.5, 8, 120), (1.9, 8, None), (0.5, 1, 15)]
)
def test_time_under_90_does_not_follow_the_probe(valid_h, recording_h, minutes):
    figures = night_figures(oximetry_summary(valid_h, 25.0, recording_h))
    assert (figures["t90_min"], figures["t90_pct"], figures["oximetry_h"]) == (
        minutes,
        minutes and 25,
        valid_h,
    )
    assert ("needs 120 min" in figures["oximetry_note"]) == (minutes is None)


@pytest.fixture(scope="module")
def clinic():
    rng, table = np.random.default_rng(5), people(400, effect=0.5).drop(columns="sample_entropy")
    table["t90_min"] = rng.gamma(2, 15, 400) + 15 * np.log1p(table["lapses"])
    table = table.assign(
        t90_pct=table["t90_min"] / 4, n3_pct=rng.normal(20, 5, 400), shoe=rng.normal(40, 2, 400)
    )
    table = table.assign(
        **{"AHI (1/h)": rng.gamma(2, 10, 400).round(), "ESS score": rng.integers(3, 22, 400) * 1.0}
    )
    best, worst = ends(table)
    both = pd.concat([best.assign(y=0), worst.assign(y=1)]).rename(
        columns={"AHI (1/h)": "ahi", "ESS score": "ess"}
    )
    return (
        table,
        both.assign(female=1 * (both["Sex"] == "F"), t90=both["t90_min"] / 10),
        run(table, images=True),
    )


def test_each_sleep_variable_enters_alone_beside_the_fixed_adjustments(clinic):
    _, both, found = clinic
    adjusted = "y ~ female + age + bmi + copd + smoker + ess + "
    for name, term, per in (("t90_min", "t90", 10), (APF, APF, 1), ("AHI (1/h)", "ahi", 1)):
        fit = smf.logit(adjusted + term, both).fit(disp=False)
        own = rows(found, "published", sleep_variable=name, selection="fixed")
        assert set(own["variable"]) == {"sex", "age", "bmi", "copd", "smoker", "ESS score", name}
        expected = [per, np.exp(fit.params[term]), fit.bse[term], fit.pvalues[term]]
        assert own.iloc[-1][["per", "odds_ratio", "standard_error", "p"]].tolist() == pytest.approx(
            expected, rel=1e-4
        )
    chosen = rows(found, "published", sleep_variable=APF, selection="bic").dropna(subset="beta")
    fit = smf.logit(f"y ~ female + age + {APF}", both).fit(disp=False)
    assert chosen["beta"].tolist() == pytest.approx(fit.params[1:].tolist(), rel=1e-4)
    assert said(found, "No column that varies was found for hypertension, depression")
    assert "per 10" in page(found)


def test_our_model_takes_the_share_of_time_and_not_the_minutes(clinic):
    chosen = set(clinic[2].tables["vigilance_odds_ratios"]["variable"])
    assert chosen & {"t90_pct", "t90_min"} == {"t90_pct"}


def test_the_papers_roc_curves_and_cut_offs(clinic):
    _, both, found = clinic
    areas = found.tables["vigilance_published_auc"].set_index("model")["auc_in_sample"]
    fit = smf.logit("y ~ female + age + ess + t90", both).fit(disp=False)
    assert areas["sex + age + ESS score + t90_min"] == pytest.approx(roc_auc_score(both["y"], fit.predict()))
    assert areas[APF] == pytest.approx(roc_auc_score(both["y"], both[APF]))
    ahi, ess = found.tables["vigilance_cut_offs"].itertuples()
    for row, high in ((ahi, both["ahi"] >= 15), (ess, both["ess"] >= 16)):
        hits, passes = high[both["y"] == 1], ~high[both["y"] == 0]
        assert (row.sensitivity_pct, row.specificity_pct) == pytest.approx(
            (100 * hits.mean(), 100 * passes.mean())
        )
        assert row.sensitivity_low_pct == pytest.approx(
            100 * stats.beta.ppf(0.025, hits.sum(), (~hits).sum() + 1)
        )


def test_adjustments_and_cut_offs_can_be_chosen_and_a_rare_condition_costs_no_model():
    table = people(80, effect=0.5).drop(columns="sample_entropy")
    table["copd"] = 1.0 * (table.index == table["lapses"].idxmax())
    chosen = cohort(table)
    chosen.options = {
        "statistics": {"adjust_for": ("AGE", "copd"), "cut_offs": (("apf", 66.0), ("smoker", 1.0))}
    }
    found = checked(ANALYSIS.run(chosen))
    model = rows(found, "published", sleep_variable=APF, selection="fixed").set_index("variable")
    assert model["odds_ratio"].notna().to_dict() == {"age": True, APF: True, "copd": False}
    assert "separates" in model["note"]["copd"]
    apf, smoker = found.tables["vigilance_cut_offs"].itertuples()
    assert apf.sensitivity_pct == pytest.approx(100 * (ends(table)[1][APF] >= 66).mean())
    assert "Nobody has a number" in smoker.note


def test_vigilance_by_sex_matches_scipy(clinic):
    table, _, found = clinic
    women, men = (table["lapses"][table["Sex"] == sex] for sex in "FM")
    everyone, female, male = rows(found, "by_sex", variable="lapses").itertuples()
    assert (everyone.n, female.median, male.median) == (400, women.median(), men.median())
    assert everyone.p == pytest.approx(stats.mannwhitneyu(women, men).pvalue)


def test_the_median_curves_are_tested_as_published_with_the_flaw_beside(clinic):
    key = {"outcome": "lapses", "stratum": "male"}
    curves = [rows(clinic[2], "peak_curves", **key, group=group)["peak_bpm"] for group in ("Q1", "Q4")]
    (row,) = rows(clinic[2], "curve_ks", **key).itertuples()
    assert (row.q1_n, row.statistic) == (512, pytest.approx(stats.ks_2samp(*curves).statistic))
    assert "far too small" in row.note
    assert "far too small" in page(clinic[2])
