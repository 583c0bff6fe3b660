"""Nights that differ in level and make-up must not pass for stages or breath groups that differ."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nightpulse.hypnogram import STAGES
from nightpulse.measures.variability.spectra import FREQUENCIES_HZ
from nightpulse.study import breaths, variability
from support.cohorts import breaths as breath_nights
from support.cohorts import uneven
from support.cohorts.variability import MEASURES, cohort_from, cohort_of, night, null_matrix, page

FINGER, CANNULA, THERMISTOR = ("finger", "ldf", "PU"), ("Nasal", "flow", ""), ("Therm", "thermistor", "")
EFFECT = dict(zip(STAGES, (0, 1, 2, 7, 3), strict=True))


def night_at(level, counts):
    stages = np.repeat(STAGES, counts)
    return night({FINGER: {"stage": stages, "rmssd_ms": [level + EFFECT[stage] for stage in stages]}})


@pytest.mark.parametrize("second", [(1, 2, 20, 30, 9), (0, 2, 20, 30, 9), (0, 0, 5, 3, 0)])
def test_a_person_gets_the_effect_within_nights_and_their_mean_level(second):
    nights = [night_at(20, (30, 9, 10, 0, 1)), night_at(60, second)]
    found = variability.ANALYSIS.run(cohort_of(nights, ["A", "A"]))
    assert found.tables["stage_values"]["value"].tolist() == [40 + effect for effect in EFFECT.values()]
    assert "within each night" in found.summary["methods"]


def test_a_stage_that_shares_no_night_has_no_value_and_says_so():
    found = variability.ANALYSIS.run(
        cohort_of([night_at(20, (3, 3, 3, 0, 3)), night_at(60, (0, 0, 0, 9, 0))], ["A"] * 2)
    )
    values = found.tables["stage_values"].set_index("stage")
    np.testing.assert_array_equal(values["value"], [20, 21, 22, np.nan, 23])
    assert "shares no night" in values.loc["N3", "note"]
    assert "within night" in set(found.tables["stage_left_out"]["rule"])


def breathing_at(hz, counts):
    power = stats.norm.pdf(FREQUENCIES_HZ, hz, 0.01)
    which = {"channel": FINGER[0], "of": "waveform", "frequency_hz": FREQUENCIES_HZ, "power": power}
    spectra = pd.concat(
        pd.DataFrame(which | {"stage": stage}) for stage in np.unique(np.repeat(STAGES, counts))
    )
    return night({FINGER: {"stage": np.repeat(STAGES, counts), "bf_hf": 1.0}}, spectra)


@pytest.mark.parametrize(("people", "column"), [("AA", "power_per_hz"), ("AB", "adjusted_per_hz")])
def test_spectra_differ_between_stages_only_as_they_do_in_one_night(people, column):
    nights = [breathing_at(0.3, (20, 3, 9, 0, 1)), breathing_at(0.2, (1, 3, 9, 20, 9))]
    spectra = variability.ANALYSIS.run(cohort_of(nights, list(people))).tables["stage_spectra"]
    expected = stats.norm.pdf(FREQUENCIES_HZ[:, None], [0.2, 0.3], 0.01).mean(axis=1)
    for stage in STAGES:
        assert spectra.loc[spectra["stage"] == stage, column].to_numpy() == pytest.approx(expected, abs=1e-3)


def test_the_mix_of_nights_makes_no_correlation_with_airflow():
    rng, nights = np.random.default_rng(0), []
    blood, air = rng.normal(size=(2, 20))
    for own, breath in zip(blood, air, strict=True):
        for shift in (-10, 10):
            stages = {"stage": ["N2"] * rng.integers(1, 30)}
            signals = {FINGER: own, CANNULA: breath}
            nights.append(
                night({key: stages | {"bf_pow_02_03": value + shift} for key, value in signals.items()})
            )
    found = variability.ANALYSIS.run(cohort_of(nights, list(np.repeat(range(20), 2).astype(str))))
    assert found.tables["stage_airflow"]["r"].dropna().item() == pytest.approx(
        stats.pearsonr(blood, air).statistic
    )


@pytest.mark.parametrize(("with_thermistor", "used"), [(12, "thermistor"), (5, "flow")])
def test_blood_flow_goes_with_one_kind_of_airflow_sensor(with_thermistor, used):
    values = dict(zip((FINGER, CANNULA, THERMISTOR), np.random.default_rng(1).random((3, 12)), strict=True))
    nights = [
        night(
            {
                key: {"bf_pow_02_03": own[n]}
                for key, own in values.items()
                if key != THERMISTOR or n < with_thermistor
            }
        )
        for n in range(12)
    ]
    found = variability.ANALYSIS.run(cohort_of(nights))
    expected = stats.pearsonr(
        values[FINGER], values[THERMISTOR if used == "thermistor" else CANNULA]
    ).statistic
    assert found.tables["stage_airflow"]["r"].tolist() == pytest.approx([expected] * 5)
    assert set(found.tables["stage_airflow"]["airflow_channel"]) == {used}
    assert "Airflow, thermistor" in page(found)


@pytest.mark.parametrize("counts", [(400, 50, 30, 12), (400, 4, 0, 1)])
def test_breath_groups_are_compared_within_nights(counts):
    effect = np.array([0, 1, 2, 5.0])
    nights = [breath_nights.night(20 + effect, counts), breath_nights.night(60 + effect, (3, 20, 90, 300))]
    means = breaths.ANALYSIS.run(breath_nights.cohort_of(nights, participants=["A", "A"])).tables[
        "breath_people_long"
    ]
    assert means.query("measure == 'rr_hf_ms' and breath_group != 'all'")["value"].tolist() == list(
        40 + effect
    )


def test_the_mixed_model_keeps_those_who_lack_a_stage():
    matrix = null_matrix(np.random.default_rng(1), 30) + np.array([0, 0, 0, 2, 0])
    matrix[:12, 3] = matrix[2:, 1] = np.nan
    cohort = cohort_from({"rmssd_ms": matrix})
    cohort.options = {"statistics": {"mixed_model": True}}
    found = variability.ANALYSIS.run(cohort)
    pairs = found.tables["stage_mixed_pairs"].set_index(["stage_a", "stage_b"])
    assert pairs.loc[("W", "R"), ["people", "a_minus_b"]].tolist() == pytest.approx(
        [30, np.mean(matrix[:, 0] - matrix[:, 4])]
    )
    assert pairs["p"]["N2", "R"] == pytest.approx(stats.ttest_rel(matrix[:, 2], matrix[:, 4]).pvalue)
    assert (pairs["p_holm"][[("W", "N3"), ("N2", "N3"), ("N3", "R")]] < 0.05).all()
    assert pairs["low"]["N3", "R"] < 2 < pairs["high"]["N3", "R"]
    assert "fewer than 3 people have N1" in pairs["note"]["W", "N1"]
    assert set(found.tables) == set(variability.ANALYSIS.tables)
    assert "Mixed model" in page(found)


@pytest.mark.parametrize("matrix", [np.ones((1, 5)), np.full((12, 5), 0.1), np.arange(60.0).reshape(12, 5)])
def test_a_mixed_model_that_cannot_be_tested_gives_reasons(matrix):
    cohort = cohort_from({"rmssd_ms": matrix})
    cohort.options = {"statistics": {"mixed_model": True}}
    found = variability.ANALYSIS.run(cohort)
    for table in (found.tables["stage_mixed_pairs"], found.tables["stage_mixed_tests"]):
        assert table["p"].isna().all()
        assert table["note"].ne("").all()


def test_null_cohorts_stay_at_the_nominal_rate_and_a_planted_effect_is_found():
    rng = np.random.default_rng(0)
    null, planted = (
        pd.concat(
            variability.ANALYSIS.run(uneven.stage_cohort(rng, 24, MEASURES, effect)).tables["stage_pairs"]
            for _ in range(rounds)
        ).query("stage_a == 'W' and stage_b == 'N3'")["p"]
        for effect, rounds in ((0, 5), ([0, 0, 0, 1.5, 0], 1))
    )
    assert (null < 0.05).sum() <= stats.binom.ppf(0.999, len(null), 0.05)
    assert (planted < 0.05).mean() > 0.8
