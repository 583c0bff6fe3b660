"""A night flows one way: steps return what they found, and analyses only read."""

import dataclasses
import json
import pickle

import numpy as np
import pytest

import nightpulse
from nightpulse.analyses import steps
from nightpulse.notes import fact, heaviest_first, warning
from support.cli import run_cli
from support.signals.pulse_trains import pulse_train
from support.signals.staged_hearts import as_beats
from support.signals.staged_nights import night as staged_night


def pulse_and_oximeter():
    return nightpulse.Recording(
        {
            "ppg": nightpulse.Channel(5 + pulse_train(60, 100, fs=50)[0], 50, role="ppg"),
            "spo2": nightpulse.Channel(np.full(100, 96.0), 1, role="spo2"),
        }
    )


def staged_recording():
    return nightpulse.Recording({}, beats={"beats": as_beats(staged_night(1)[1])})


def test_a_step_changes_neither_the_night_nor_the_recording():
    night = steps.Night(pulse_and_oximeter())
    found = steps.with_beats(night)
    assert (night.detections, night.recording.channels["ppg"].polarity) == ({}, None)
    assert found.beat_channels["ppg"].polarity == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.notes = ()


def test_a_fault_in_a_step_fails_only_the_analyses_that_read_it(monkeypatch):
    monkeypatch.setattr(steps, "polarity_and_beats", lambda *_: 1 / 0)
    summary = nightpulse.analyze(pulse_and_oximeter(), only="variability,oximetry").summary
    assert set(summary["failed"]) == {"beats", "variability", "agreement"}
    assert summary["analyses"]["oximetry"]["spo2"]["median_pct"] == 96
    assert not nightpulse.analyze(pulse_and_oximeter(), only="oximetry").summary["failed"]


@pytest.mark.parametrize(("use", "used"), [("always", True), ("supported", True), ("never", False)])
def test_the_caller_says_whether_the_estimate_is_used(use, used):
    results = nightpulse.analyze(staged_recording(), only="variability,staging", use_estimate=use)
    assert (set(results.tables["epochs"]["stage"]) != {"?"}) == used
    assert results.summary["stages_in_statistics"] == ("estimated" if used else None)
    assert set(results.tables["hypnogram"]["stage_source"]) == {"estimated"}


@pytest.mark.parametrize(("export", "source"), [(None, "estimated"), (False, "scored")])
def test_the_caller_says_whether_the_estimate_is_exported(export, source):
    scored = nightpulse.Hypnogram(staged_night(1)[0])
    results = nightpulse.analyze(staged_recording(), scored, "staging", export_estimate=export)
    assert set(results.tables["hypnogram"]["stage_source"]) == {source}
    assert ("estimate_exported" in [note.kind for note in results.notes]) == (source == "estimated")


def test_a_note_is_a_string_that_keeps_its_kind_and_weight():
    note = pickle.loads(pickle.dumps(warning("gap", "Lost.").within("a.edf")))
    assert (json.dumps([note]), note.kind, note.weight) == ('["a.edf: Lost."]', "gap", "warning")
    assert heaviest_first([fact("a", "1"), "a user's own", note]) == [note, "1", "a user's own"]


def test_warnings_come_first_in_the_terminal_and_the_report(tmp_path):
    recording = pulse_and_oximeter()
    recording.channels["ldf"] = nightpulse.Channel(np.zeros(5000), 50, role="ldf")
    nightpulse.export(recording, tmp_path / "night.edf")
    told = run_cli("analyze", tmp_path / "night.edf", "-o", tmp_path).stderr.splitlines()
    starts = [line.partition(":")[0] for line in told if "slower" not in line]
    assert starts == sorted(starts, reverse=True)
    assert {*starts} == {"Warning", "Note"}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("<h3>Warnings") < page.index("<h3>Notes")
