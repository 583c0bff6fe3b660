"""Inputs checked against each other: a hypnogram against the heart, and a recording against sleep."""

import re

import numpy as np
import pytest

import nightpulse
from nightpulse import Channel, Hypnogram, Recording
from nightpulse.measures.quality.rest import unrest_pct
from nightpulse.measures.staging.agreement import confidence
from nightpulse.report import render
from support.shared_data import DATA, needs_data
from support.signals.staged_hearts import as_beats, as_rate, simulated


def heart(seed, minutes=240, kind="beats"):
    times_s, stages = simulated(seed, minutes)
    if kind == "beats":
        return Recording({}, beats={"beats": as_beats(times_s)}), stages
    return Recording({"hr": Channel(as_rate(times_s).samples, 1, role="heart_rate")}), stages


def doubts(recording, hypnogram, only="beats"):
    return [note for note in nightpulse.analyze(recording, hypnogram, only).notes if "may not belong" in note]


@needs_data
@pytest.mark.parametrize("only", ["variability", "staging"])
def test_another_persons_hypnogram_is_warned_of(only):
    recording = nightpulse.read(DATA / "slpdb" / "slp41.beats.csv")
    own, other = (nightpulse.read_hypnogram(DATA / "slpdb" / f"slp{n}.stages.csv") for n in (41, 48))
    assert not doubts(recording, own, only)
    (note,) = doubts(recording, other, only)
    assert note.weight == "warning"
    assert "--offset" not in note


@needs_data
@pytest.mark.parametrize("late_s", [-3600, 3600])
@pytest.mark.parametrize("name", ["slpdb/slp41.beats.csv", "sleep-accel/1455390.heart_rate.csv"])
def test_the_offset_that_is_named_puts_it_right(name, late_s):
    recording = nightpulse.read(DATA / name)
    own = nightpulse.read_hypnogram(DATA / f"{name.split('.')[0]}.stages.csv")
    (note,) = doubts(recording, own.aligned_to(recording, late_s), "variability")
    offset_s = float(re.search(r"--offset (-?\d+)", note)[1])
    assert offset_s == pytest.approx(0, abs=90)
    assert not doubts(recording, own.aligned_to(recording, offset_s), "variability")


@pytest.mark.parametrize("minutes", [45, 60, 90, 240])
def test_simulated_sleepers_keep_their_stages(minutes):
    for seed in range(8):
        recording, stages = heart(seed, minutes)
        assert not doubts(recording, Hypnogram(stages)), seed


def test_too_little_evidence_is_no_mismatch():
    recording, stages = heart(0, kind="heart_rate")
    wrong = stages[::-1]
    assert doubts(recording, Hypnogram(wrong), "variability")
    assert not doubts(recording, Hypnogram(wrong[:100]), "variability")
    assert not doubts(recording, Hypnogram(["N2"] * 200 + ["W"] * 15 + ["N3"] * 265), "variability")
    recording.channels["hr"].samples[np.arange(recording.channels["hr"].length) % 1000 < 650] = np.nan
    assert not doubts(recording, Hypnogram(wrong), "variability")


def test_unrest_is_the_change_over_two_minutes_in_the_calmest_half_hour():
    slopes = np.repeat([0.02, -0.003, 0.01], 80)
    assert unrest_pct(np.cumsum(slopes)) == pytest.approx(100 * 4 * 0.003)
    assert unrest_pct(0.1 * (-1.0) ** np.arange(200)) == pytest.approx(0)  # apnoea's cycles of a minute
    assert np.isnan(unrest_pct(np.zeros(20)))


@needs_data
def test_a_waking_hour_gets_no_sleep_figures():
    results = nightpulse.analyze(nightpulse.read(DATA / "wrist" / "P03.rr.csv"), only="staging,variability")
    summary = results.summary
    assert summary["sleep"]["total_sleep_min"] is summary["stage_s"]["N2"] is None
    assert set(results.tables["epochs"]["stage"]) == {"?"}
    (note,) = (note for note in results.notes if note.kind == "not_sleep")
    assert note in summary["stage_caveat"]
    assert "figures are withheld" in render(results)


@needs_data
def test_a_waking_hours_pulse_wave_is_warned_of():
    results = nightpulse.analyze(nightpulse.read(DATA / "wrist" / "P02.ppg.csv"), only="staging")
    assert "does not look like a night's sleep" in results.summary["stage_caveat"]


@pytest.mark.parametrize(("stuck_min", "withheld"), [(100, False), (140, True)])
def test_sleep_figures_need_half_the_recording(stuck_min, withheld):
    recording, _ = heart(0, kind="heart_rate")
    recording.channels["hr"].samples[600 : 600 + 60 * stuck_min] = 90
    results = nightpulse.analyze(recording, only="staging")
    steady = results.tables["quality"].query("verdict == 'too steady'")
    np.testing.assert_allclose(steady[["start_s", "end_s"]], [[600, 600 + 60 * stuck_min]], atol=30)
    sleep = results.summary["sleep"]
    assert sleep["unknown_min"] == pytest.approx(stuck_min, abs=0.5)
    assert sleep["rests_on_s"] == pytest.approx(60 * (240 - stuck_min), abs=60)
    assert (sleep["total_sleep_min"] is None) == bool(sleep["withheld"]) == withheld
    assert any(note.kind == "sleep_withheld" for note in results.notes) == withheld


def test_confidence_is_that_of_the_stages_class():
    chances = np.array([[0.1, 0.2, 0.3, 0.25, 0.15]] * 3 + [[np.nan] * 5])
    np.testing.assert_allclose(confidence(["W", "N2", "R", "?"], chances), [0.1, 0.75, 0.15, np.nan])


def test_unsure_epochs_are_wrong_more_often_and_are_shown():
    recording, stages = heart(1)
    results = nightpulse.analyze(recording, Hypnogram(stages), "staging")
    table = results.tables["staging"].dropna()
    wrong = (table["stage"].str[0] != table["scored_stage"].str[0]).groupby(table["unsure"]).mean()
    assert wrong[1] > 2 * wrong[0]
    assert results.summary["analyses"]["staging"]["unsure_pct"] == pytest.approx(100 * table["unsure"].mean())
    assert "Where the estimate is unsure" in render(results)
