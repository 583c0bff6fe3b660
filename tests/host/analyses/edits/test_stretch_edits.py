"""Excluded and accepted stretches, in every analysis."""

import copy

import numpy as np
import pandas as pd
import pytest

from nightpulse import Channel, Recording, analyze
from support.signals.effort_night import effort_night
from support.signals.hearts import as_list, breathing_heart, fibrillating_heart, rmssd_ms
from support.signals.planted import planted
from support.signals.seat import drive


def edited(recording, edits, only="variability", **settings):
    results = analyze(recording, only=only, edits=edits, **settings)
    assert not results.summary["failed"]
    return results


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("kind", ["list", "ppg"])
def test_an_excluded_epoch_is_rejected_with_that_reason(kind, method):
    night = planted(kind, false=(), missing=())
    results = edited(night.recording, [(night.label, "exclude", 90, 150)], method=method)
    epochs, beats = results.tables["epochs"], results.tables["beats"].query("90 <= time_s < 150")
    assert epochs["rejected"].tolist() == ["", "excluded by the user", "", ""]
    assert epochs["edits"].tolist() == [0, 1, 0, 0]
    assert (len(beats) > 50, set(beats["good"]), set(beats["edit"])) == (True, {0}, {"excluded"})
    marked = results.tables["quality"].query("edit != ''").to_numpy().tolist()
    assert marked == [[night.label, 90, 150, "excluded", "excluded", "good"]]
    assert results.summary["edits"]["excluded_s"] == 60


def test_a_sliver_between_two_beats_costs_their_interval_alone():
    times_s = breathing_heart(100)
    beats = edited(as_list(times_s), [("beats", "exclude", times_s[50] + 0.2, times_s[50] + 0.3)]).tables[
        "beats"
    ]
    assert beats.index[beats["interval_ms"].isna()].tolist() == [0, 51]


def test_every_analysis_leaves_an_excluded_stretch_out():
    recording, _ = effort_night(12)
    recording.channels["SpO2"].samples[320:350] = 88
    original = copy.deepcopy(recording.channels["PPG"].samples)
    results = edited(recording, [("*", "exclude", 300, 420)], only=None)
    tables = results.tables

    def inside(name, start="start_s", end="end_s"):
        return tables[name][(tables[name][end] > 300.5) & (tables[name][start] < 419.5)]

    assert set(inside("quality")["verdict"]) == {"excluded"}
    assert [results.summary["edits"][name] for name in ("excluded_stretches", "excluded_s")] == [1, 120]
    assert inside("breaths").empty
    assert set(inside("pulsation")["empty"]) == {"excluded by the user"}
    assert tables["epochs"].query("start_s in (270, 360)")[["rmssd_ms", "bf_mean"]].isna().all(axis=None)
    oximetry = results.summary["analyses"]["oximetry"]["SpO2"]
    assert [oximetry[name] for name in ("t90_s", "gap_s", "probe_off_s", "rests_on_s")] == [0, 0, 0, 600]
    assert results.summary["recording"]["channels"][0]["missing_s"] == 0
    np.testing.assert_array_equal(recording.channels["PPG"].samples, original)


@pytest.mark.parametrize("role", ["ppg", "ldf"])
def test_a_short_excluded_artefact_leaves_the_waveforms_measures(role):
    wave = 100 + planted("ppg", false=(), missing=()).recording.channels["Pleth"].samples
    clean = edited(Recording({"own": Channel(wave, 100, role=role)}), None).tables["epochs"]
    wave = wave + 30 * (np.abs(np.arange(len(wave)) - 4500) < 100)
    epochs = edited(Recording({"own": Channel(wave, 100, role=role)}), [("own", "exclude", 43, 47)]).tables[
        "epochs"
    ]
    assert epochs["bf_sd"][0] == pytest.approx(clean["bf_sd"][0], rel=0.03)


def test_a_flow_without_a_pulse_can_be_excluded_and_an_occlusion_accepted():
    flow = 50 + np.random.default_rng(0).normal(0, 0.1, 40 * 360)
    flow[40 * 180 : 40 * 270] -= 49.5
    recording = Recording({"ldf": Channel(flow, 40, role="ldf")})
    edits = [("ldf", "exclude", 0, 90), ("ldf", "accept", 170, 280)]
    before, after = (edited(recording, own).tables["epochs"]["bf_mean"].tolist() for own in (None, edits))
    assert before == pytest.approx([50, 50, np.nan, 50], abs=0.05, nan_ok=True)
    assert after == pytest.approx([np.nan, 50, 0.5, 50], abs=0.05, nan_ok=True)


def test_a_seat_is_split_without_what_is_excluded(tmp_path):
    _, recording = drive(tmp_path, 0, minutes=4)
    results = edited(recording, [("airpack", "exclude", 60, 120), ("airpack", "accept", 0, 30)], only="seat")
    assert results.tables["seat"]["pulse_bpm"][2:4].isna().all()
    assert results.tables["edits_applied"]["applied"].tolist() == [1, 0]


def test_an_accepted_stretch_counts_whole():
    times_s = fibrillating_heart(400)
    epochs = edited(as_list(times_s), [("beats", "accept", 85, 185)]).tables["epochs"]
    assert (epochs["rejected"] == "").tolist() == [False, True, False, False]
    first, end = np.searchsorted(times_s, [90, 180])
    assert epochs["rmssd_ms"][1] == pytest.approx(rmssd_ms(times_s[first - 1 : end]))


@pytest.mark.parametrize("kind", ["list", "ecg"])
def test_an_accepted_epoch_is_spared_by_the_papers_rules(kind):
    recording = planted(kind, false=(), missing=range(95, 265, 5)).recording
    epochs = edited(recording, [("*", "accept", 90, 180)], method="paper").tables["epochs"]
    assert epochs["rejected"][1:3].tolist() == ["", "over 10 % wrong peaks"]


def test_accepting_what_looks_faulty_is_obeyed_with_a_warning():
    night = planted("list")
    results = edited(night.recording, [("beats", "accept", 110, 130)])
    assert results.tables["epochs"]["rmssd_ms"][1] > 100
    (note,) = (note for note in results.notes if note.kind == "faults_accepted")
    assert "1 of the beats" in note


def test_no_acceptance_bridges_lost_samples_or_makes_a_reading_of_a_code():
    night = planted("ecg", false=(), missing=())
    night.recording.channels["ECG"].samples[256 * 100 : 256 * 101] = np.nan
    spo2 = np.where(np.arange(365) // 20 == 5, 0.0, 96.0)
    night.recording.channels["SpO2"] = Channel(spo2, 1, role="spo2")
    results = edited(night.recording, [("*", "accept", 0, 365)], only="variability,oximetry")
    assert results.tables["beats"]["interval_ms"].max() < 1150
    lost = results.tables["quality"].query("verdict != 'good'")[["start_s", "end_s", "verdict"]]
    assert lost.to_numpy().tolist() == [[100, 101, "missing"], [100, 120, "probe off"]]
    assert results.tables["oximetry"]["min_pct"][0] == 96


def test_the_later_of_two_stretches_wins():
    edits = [("beats", "exclude", 10, 50), ("beats", "accept", 20, 60), ("beats", "exclude", 30, 40)]
    quality = edited(as_list(breathing_heart(100)), edits).tables["quality"]
    assert quality.query("verdict == 'excluded'")[["start_s", "end_s"]].to_numpy().tolist() == [
        [10, 20],
        [30, 40],
    ]


def test_no_edits_change_no_table():
    recording = planted("ppg").recording
    without, empty = (edited(recording, own, only=None).tables for own in (None, []))
    assert empty.pop("edits_applied").empty
    for name in {*without, *empty}:
        pd.testing.assert_frame_equal(empty[name], without[name])
