import numpy as np

import nightpulse
from nightpulse.analyses import ANALYSES
from nightpulse.measures.seat import split as seat
from nightpulse.simulator.body.sleeper import Sleeper
from support.signals.pulse_trains import pulse_train


def left_out_notes(recording, only=None):
    results = nightpulse.analyze(recording, only=only)
    return results.summary["left_out"], [note for note in results.notes if " left out. " in note]


def pulse_only():
    return nightpulse.Recording(
        {"ppg": nightpulse.Channel(5 + pulse_train(60, 60, fs=50)[0], 50, role="ppg")}
    )


def test_what_an_ordinary_night_lacks_is_in_the_summary_but_no_note():
    for only in (None, list(ANALYSES)):
        left_out, notes = left_out_notes(pulse_only(), only)
        assert {"agreement", "seat"} <= set(left_out)
        assert not [note for note in notes if "agreement" in note or "The seat" in note]


def test_an_analysis_asked_for_by_name_or_given_its_channel_has_a_note():
    recording = pulse_only()
    assert left_out_notes(recording, iter(["beats", "seat"]))[1][0].startswith("The seat analysis was")
    recording.channels["airpack"] = nightpulse.Channel(np.zeros(300), 5, role="airpack")
    assert any(note.startswith("The seat analysis was") for note in left_out_notes(recording)[1])


def test_analyses_with_one_reason_share_a_note():
    recording = nightpulse.Recording({"spo2": nightpulse.Channel(np.full(600, 96.0), 1, role="spo2")})
    left_out, notes = left_out_notes(recording)
    (note,) = [note for note in notes if left_out["beats"] in note]
    assert note.startswith("The beats")
    assert "variability analyses were left out." in note


def test_the_seat_is_split_once(monkeypatch):
    calls, split = [], seat.split_seat
    monkeypatch.setattr(seat, "split_seat", lambda *channels: calls.append(1) or split(*channels))
    pressure = Sleeper(4).sample("airpack", np.arange(240 * 40) / 40)
    results = nightpulse.analyze(
        nightpulse.Recording({"a": nightpulse.Channel(pressure, 40, role="airpack")})
    )
    assert {"seat", "breaths", "drowsiness"} <= set(results.tables)
    assert len(calls) == 1
