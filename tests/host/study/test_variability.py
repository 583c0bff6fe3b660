import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import nightpulse
from nightpulse.analyses.findings import NotApplicable
from nightpulse.hypnogram import STAGES
from nightpulse.measures.variability.spectra import FREQUENCIES_HZ
from nightpulse.recording import Channel, Recording
from nightpulse.study.variability import ANALYSIS
from support.browser import needs_browser, open_report
from support.cohorts.variability import cohort_from, cohort_of, false_positives, night, null_matrix, page

FINGER, EAR, AIR = ("LDF finger", "ldf", "PU"), ("EarFlux", "ldf", "PU"), ("Nasal", "flow", "")


def run(matrix):
    return ANALYSIS.run(cohort_from({"rmssd_ms": matrix}))


def sample(people, seed=1, effect=0.0):
    return 40 + null_matrix(np.random.default_rng(seed), people) + effect


def pairs_of(findings):
    return findings.tables["stage_pairs"].set_index(["stage_a", "stage_b"])


def jzs(t, n):
    """Rouder and others' integral over g."""

    def given(g):
        spread = 1 + n * g / 2
        return (
            spread**-0.5 * (1 + t**2 / spread / (n - 1)) ** (-n / 2) * stats.invgamma.pdf(g, 0.5, scale=0.5)
        )

    return integrate.quad(given, 0, np.inf)[0] / (1 + t**2 / (n - 1)) ** (-n / 2)


def test_rules_and_tests_match_a_recomputation():
    matrix = sample(30, effect=[0, 0, 0.4, 0.8, 0])
    matrix[3, 1], matrix[7, 4] = np.nan, 0
    findings = run(matrix)
    kept = np.delete(matrix, [3, 7], axis=0)
    pairs = pairs_of(findings)
    assert len(pairs) == 10
    for (a, b), row in pairs.iterrows():
        expected = stats.ttest_rel(kept[:, STAGES.index(a)], kept[:, STAGES.index(b)])
        assert (row["n"], row["cases"], row["test"]) == (28, "complete", "paired t")
        assert row["higher"] == (a if expected.statistic > 0 else b)
        assert [row["p"], row["bf10"]] == pytest.approx([expected.pvalue, jzs(expected.statistic, 28)], 1e-4)
    ranked = pairs.sort_values("p")
    holm = np.maximum.accumulate(ranked["p"].to_numpy() * np.arange(10, 0, -1)).clip(max=1)
    assert ranked["p_holm"].to_numpy() == pytest.approx(holm)

    tests = findings.tables["stage_tests"].set_index("test")
    residue = kept - kept.mean(0) - kept.mean(1, keepdims=True) + kept.mean()
    f = 28 * kept.mean(0).var(ddof=1) / ((residue**2).sum() / (4 * 27))
    spread = np.linalg.eigvalsh(residue.T @ residue)
    epsilon = spread.sum() ** 2 / (4 * (spread**2).sum())
    assert tests.loc["anova", "p"] == pytest.approx(stats.f.sf(f, 4 * epsilon, 108 * epsilon), 1e-6)
    assert tests.loc["friedman", "p"] == pytest.approx(stats.friedmanchisquare(*kept.T).pvalue)
    assert tests.loc["linear trend", "p"] == pytest.approx(stats.ttest_rel(kept[:, 3], kept[:, 1]).pvalue)

    left_out = findings.tables["stage_left_out"]
    assert left_out[["participant", "rule"]].to_numpy().tolist() == [
        ["P03", "complete-case"],
        ["P07", "3 SD"],
    ]
    wide = findings.tables["stage_values_wide"].filter(like="rmssd").dropna(how="all")
    assert wide.to_numpy() == pytest.approx(kept)
    long = findings.tables["stage_values"]
    assert (len(long), long["used"].sum()) == (149, 140)
    assert set(findings.tables) == {name for name in ANALYSIS.tables if "mixed" not in name}
    json.dumps(findings.summary, allow_nan=False)


def test_one_skewed_stage_brings_rank_tests():
    matrix = sample(60)
    matrix[:, 0] = 40 + np.r_[np.linspace(0, 0.3, 52), np.linspace(4, 4.3, 8)]
    findings = run(matrix)
    pair = pairs_of(findings).loc["N2", "N3"]
    assert stats.jarque_bera(matrix[:, 0]).pvalue < 0.01
    assert (pair["test"], pair["n"]) == ("signed rank", 60)
    assert pair["p"] == pytest.approx(stats.wilcoxon(matrix[:, 2], matrix[:, 3]).pvalue, abs=0.01)
    assert pair["bf10"] == pytest.approx(nightpulse.bayes_signed_rank(matrix[:, 2], matrix[:, 3]))
    assert findings.tables["stage_tests"].query("chosen")["test"].tolist() == ["friedman", "linear trend"]


def test_a_planted_effect_is_found_and_no_other():
    findings = run(sample(40, effect=[0, 0, 0, 1.5, 0]))
    pairs = pairs_of(findings)
    planted = np.array(["N3" in pair for pair in pairs.index])
    assert ((pairs["p_holm"] < 0.05) == planted).all()
    assert (pairs.loc[planted, "bf10"] > 100).all()
    assert set(pairs.loc[planted, "higher"]) == {"N3"}
    assert findings.tables["stage_tests"]["slope_per_stage"].iloc[2] == pytest.approx(0.75, abs=0.3)


def test_null_cohorts_stay_at_the_nominal_rate():
    rates = false_positives(5, 20, "normal")
    assert 0.025 < rates["pair"] < 0.075
    assert max(rates["any pair, Holm"], rates["all five"], rates["trend"]) < 0.11  # 3 SE above, of 130


@pytest.mark.parametrize(("lacking", "cases", "n"), [(3, "complete", 9), (4, "pairwise-complete", 12)])
def test_too_few_complete_cases_give_the_labelled_pairwise_result(lacking, cases, n):
    matrix = np.random.default_rng(1).random((12, 5))  # flat tails, so that t tests are chosen
    matrix[:lacking, 3] = np.nan
    findings = run(matrix)
    pairs = pairs_of(findings)
    assert set(pairs["cases"]) == {cases}
    assert pairs.loc[("W", "R"), "p"] == pytest.approx(stats.ttest_rel(matrix[-n:, 0], matrix[-n:, 4]).pvalue)
    assert pairs.loc[("W", "N3"), "n"] == 12 - lacking
    for text in (" ".join(findings.notes), findings.summary["methods"], page(findings)):
        assert ("pairwise-complete" in text) == (cases != "complete")


@pytest.mark.parametrize(
    ("matrix", "tested"),
    [
        (sample(1), 0),
        (sample(2), 0),
        (np.full((12, 5), 0.1), 0),
        (sample(12, effect=[0, 0, 0, np.nan, 0]), 6),
        (sample(12, effect=[0, *[np.nan] * 4]), 0),
    ],
)
def test_what_cannot_be_tested_is_empty_with_a_reason(matrix, tested):
    findings = run(matrix)
    assert findings.tables["stage_pairs"]["bf10"].count() == tested
    for table in findings.tables["stage_pairs"], findings.tables["stage_tests"]:
        assert table.loc[table["p"].isna(), "note"].ne("").all()
    assert findings.tables["stage_tests"]["p"].count() == 0
    assert findings.notes
    assert "n/a" in page(findings)


def test_nights_without_stages():
    unscored = night({FINGER: {"stage": ["?"] * 5, "bf_cv": 1.0}})
    with pytest.raises(NotApplicable, match="hypnogram"):
        ANALYSIS.run(cohort_of([unscored]))
    rejected = night({FINGER: {"rejected": "gap"}})
    findings = ANALYSIS.run(cohort_of([unscored, rejected, night({FINGER: {"bf_cv": 1.0}})]))
    assert findings.tables["stage_left_out"]["participant"].tolist() == ["P00", "P01"]


def test_each_night_counts_once_and_sites_kept_apart():
    first = night({FINGER: {"stage": ["N2"] * 3, "bf_mean": 10.0}, EAR: {"stage": ["N2"], "bf_mean": 70.0}})
    second = night(
        {
            ("Finger perfusion", "ldf", "PU"): {
                "stage": ["N2"] * 2,
                "bf_mean": [30, np.nan],
                "rejected": ["", "gap"],
            }
        }
    )
    values = ANALYSIS.run(cohort_of([first, second], ["P01", "P01"])).tables["stage_values"]
    assert values[["channel", "value", "nights"]].to_numpy().tolist() == [
        ["ldf_ear", 70, 1],
        ["ldf_finger", 20, 2],
    ]


def test_unnamed_sites_go_by_label_and_ecgs_by_role():
    one, two = {"lfn": 0.1}, {"lfn": 0.2}
    first = {("LDF 1", "ldf", ""): one, ("LDF 2", "ldf", ""): two, ("EKG", "ecg", ""): one}
    second = {
        ("LDF 2", "ldf", ""): two,
        ("I", "ecg", ""): two | {"rejected": ["gap", *[""] * 4]},
        ("II", "ecg", ""): one,
    }
    values = ANALYSIS.run(cohort_of([night(first), night(second)])).tables["stage_values"]
    assert values.groupby("channel")["value"].agg(set).to_dict() == {
        "ecg": {0.1},
        "ldf_1": {0.1},
        "ldf_2": {0.2},
    }


def test_units_are_not_mixed():
    nights = [night({("ldf", "ldf", unit): {"bf_mean": 5.0, "bf_cv": 0.2}}) for unit in ("V", "PU", "PU")]
    findings = ANALYSIS.run(cohort_of(nights))
    people = findings.tables["stage_values"].groupby(["measure", "unit"])["participant"].nunique()
    assert people.to_dict() == {("bf_cv", ""): 3, ("bf_mean", "PU"): 2}
    assert findings.tables["stage_left_out"].query("rule == 'unit'")["participant"].unique().tolist() == [
        "P00"
    ]


def test_airflow_is_correlated_over_the_epochs_that_both_have():
    air, noise = sample(20, 2), sample(20, 3)
    blood = noise + air * [0, 0, 0, 3, 0]
    stages = [*STAGES, "N3"]
    nights = [
        night(
            {
                FINGER: {"stage": stages, "bf_pow_02_03": [*own, 1e3 * person]},
                AIR: {"stage": stages, "bf_pow_02_03": [*breath, 0], "rejected": [*[""] * 5, "gap"]},
            }
        )
        for person, (own, breath) in enumerate(zip(blood, air, strict=True))
    ]
    found = ANALYSIS.run(cohort_of(nights)).tables["stage_airflow"]
    assert found["r"].to_numpy() == pytest.approx(stats.pearsonr(blood, air).statistic)
    assert found.loc[found["p_holm"] < 0.05, "stage"].tolist() == ["N3"]


def test_each_person_counts_once_in_a_spectrum_whatever_the_gain():
    def with_peak(hz, gain):
        power = gain * stats.norm.pdf(FREQUENCIES_HZ, hz, 0.01)
        which = {"channel": FINGER[0], "of": "waveform", "stage": "N3", "frequency_hz": FREQUENCIES_HZ}
        return night({FINGER: {"bf_hf": 1.0}}, pd.DataFrame(which | {"power": power}))

    cohort = cohort_of([with_peak(0.1, 1e6), with_peak(0.1, 5), with_peak(0.25, 1)], ["P01", "P01", "P02"])
    spectrum = ANALYSIS.run(cohort).tables["stage_spectra"]
    expected = (stats.norm.pdf(FREQUENCIES_HZ, 0.1, 0.01) + stats.norm.pdf(FREQUENCIES_HZ, 0.25, 0.01)) / 2
    assert spectrum["power_per_hz"].to_numpy() == pytest.approx(expected, abs=1e-3)


@needs_browser
def test_waveforms_reach_the_page(tmp_path):
    times = np.arange(450 * 40) / 40
    hypnogram = nightpulse.Hypnogram([stage for stage in STAGES for _ in range(3)])
    nights = []
    for hz in (0.21, 0.24, 0.26, 0.29):
        breath = np.sin(2 * math.pi * hz * times)
        pulse = 50 + 5 * np.sin(2 * math.pi * 1.1 * times + 0.1 * breath) + breath
        channels = {
            "<b>finger": Channel(pulse, 40.0, "<i>PU", "ldf"),
            "air": Channel(breath, 40.0, "", "flow"),
        }
        nights.append(nightpulse.analyze(Recording(channels), hypnogram, only="variability"))
    findings = ANALYSIS.run(cohort_of(nights))
    assert findings.tables["stage_airflow"].query("measure == 'bf_peak_hz'")["r"].min() > 0.99
    path = tmp_path / "report.html"
    path.write_text(page(findings), encoding="utf-8")
    with open_report(path) as shown:
        assert "<b>finger" in shown.text_content("main")
        assert shown.locator("summary").all_inner_texts() == [
            "Laser Doppler, finger: 4 people",
            "Airflow: 4 people",
        ]
