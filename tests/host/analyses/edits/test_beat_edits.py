"""Added and removed beats, against the heart that made the recording."""

import numpy as np
import pandas as pd
import pytest

from nightpulse import Channel, Recording, analyze, detect_beats
from nightpulse.measures.beats.placing import timing_point
from support.signals.hearts import as_list, breathing_heart, fibrillating_heart, ventricular
from support.signals.planted import planted


def corrections(night):
    removals = [(night.label, "remove", time_s + 0.04) for time_s in night.false_s]
    return removals + [(night.label, "add", time_s) for time_s in night.missing_s]


def edited(recording, edits, **settings):
    results = analyze(recording, only="variability", edits=edits, **settings)
    assert not results.summary["failed"]
    return results


def told(results):
    return [note for note in results.notes if note.kind.startswith("edit_")]


@pytest.mark.parametrize("kind", ["list", "ecg"])
def test_corrected_beats_give_the_true_variability_and_are_marked(kind):
    night = planted(kind)
    before, after = (edited(night.recording, own) for own in (None, corrections(night)))
    truth = pytest.approx(night.true_rmssd_ms(4), abs=0.03)
    assert before.tables["epochs"]["rmssd_ms"].tolist() != truth
    assert after.tables["epochs"]["rmssd_ms"].tolist() == truth
    assert after.tables["epochs"]["edits"].tolist() == [1, 1, 1, 1]
    beats = after.tables["beats"]
    assert beats["time_s"].to_numpy() == pytest.approx(night.true_s, abs=0.002)
    assert set(beats["class"]) == {"normal"}
    marks = beats["edit"][beats["edit"] != ""].to_dict()
    assert marks == {41: "after removed", 120: "added", 201: "after removed", 300: "added"}
    assert after.tables["edits_applied"]["beat_s"][:2].tolist() == pytest.approx(night.false_s, abs=0.002)
    counts = after.summary["edits"]
    assert (counts["added_beats"], counts["removed_beats"], counts["not_applied"]) == (2, 2, 0)
    assert (before.summary["edits"], told(after)) == (None, [])


@pytest.mark.parametrize("method", ["board", "paper"])
def test_an_edit_outlives_the_detector(method):
    """The paper's beats lie at the pulse's summit, 0.1 s after the upstroke that the file names."""
    night = planted("ppg", false=(), missing=())
    whole = edited(night.recording, None, method=method)
    upstroke_s = detect_beats(night.recording.channels["Pleth"].samples, 100)[150]
    removed = edited(night.recording, [("Pleth", "remove", upstroke_s)], method=method)
    assert len(removed.tables["beats"]) == len(whole.tables["beats"]) - 1
    both = edited(
        night.recording, [("Pleth", action, upstroke_s) for action in ("remove", "add")], method=method
    )
    times_s = whole.tables["beats"]["time_s"].to_numpy()
    assert both.tables["beats"]["time_s"].to_numpy() == pytest.approx(times_s, abs=0.012)
    assert (both.summary["edits"]["added_beats"], told(both)) == (1, [])


@pytest.mark.parametrize("kind", ["list", "ecg"])
def test_the_papers_epochs_take_the_edits(kind):
    night, clean = planted(kind, false=()), planted(kind, false=(), missing=())
    before, after, truth = (
        edited(own.recording, edits, method="paper").tables["epochs"]["rmssd_ms"].tolist()
        for own, edits in ((night, None), (night, corrections(night)), (clean, None))
    )
    assert before != pytest.approx(truth, rel=0.1)
    assert after == pytest.approx(truth, rel=0.02)


def test_a_removed_true_beat_leaves_no_double_interval_and_far_epochs_stay():
    times_s = breathing_heart(900)
    before, after = (
        edited(as_list(times_s), own).tables for own in (None, [("beats", "remove", times_s[45])])
    )
    assert after["beats"].loc[45, "fault"] == "missed"
    assert after["epochs"]["rmssd_ms"][0] == pytest.approx(before["epochs"]["rmssd_ms"][0], rel=0.05)
    pd.testing.assert_frame_equal(after["epochs"][1:], before["epochs"][1:])


def test_an_added_premature_beat_counts_for_the_rate_alone():
    times_s = ventricular(breathing_heart(200), [50])
    tables = edited(as_list(np.delete(times_s, 50)), [("beats", "add", times_s[50])]).tables
    assert tables["beats"].loc[50, ["class", "edit"]].tolist() == ["ectopic", "added"]
    assert tables["epochs"]["rmssd_ms"][0] < 40


def test_beats_added_to_a_hole_bring_its_time_back():
    night = planted("ecg", false=(), missing=range(120, 126))
    results = edited(night.recording, corrections(night))
    assert results.tables["epochs"]["rmssd_ms"].tolist() == pytest.approx(night.true_rmssd_ms(4), abs=0.03)
    quality = results.tables["quality"]
    assert set(quality["verdict"]) == {"good"}
    assert set(quality["edit"][quality["unedited_verdict"] != "good"]) == {"beats"}


def test_an_edit_in_fibrillation_gives_it_no_variability():
    times_s = fibrillating_heart(400)
    edits = [("beats", "add", time_s) for time_s in times_s[100:106]]
    tables = edited(as_list(np.delete(times_s, range(100, 106))), edits).tables
    assert set(tables["quality"]["verdict"]) == {"irregular"}
    assert tables["epochs"]["rmssd_ms"].isna().all()


def test_no_added_beat_joins_the_two_sides_of_a_gap():
    night = planted("ecg", false=(), missing=())
    first_s, lost_s = night.true_s[100:102]
    night.recording.channels["ECG"].samples[int(256 * (first_s + 0.4)) : int(256 * (first_s + 0.6))] = np.nan
    edits = [("ECG", "remove", lost_s), ("ECG", "add", lost_s), ("ECG", "add", first_s + 0.5)]
    results = edited(night.recording, edits)
    assert np.isnan(results.tables["beats"].set_index("edit").loc["added", "interval_ms"])
    assert "nothing was recorded" in told(results)[0]


def test_what_matches_nothing_is_told_with_its_line_and_the_rest_applies(tmp_path):
    times_s = np.arange(200.0) + 0.02 * np.sin(np.arange(200.0))
    lines = [
        "beats,remove,50.5",
        "ppg,add,3.5",
        "",
        "beats,add,60.05",
        "beats,add,900",
        "beats,exclude,300,400",
    ]
    lines += ["BEATS,remove,70", ",remove,70.01"]
    (path := tmp_path / "mine.csv").write_text("\n".join(["channel,action,start_s,end_s", *lines]))
    results = edited(as_list(times_s), path)
    expected = {2: "nearest is at 49.995", 3: "labels are 'beats'", 5: "already a beat", 6: "nothing was"}
    expected |= {7: "lasts from 0 to 199", 9: "already removed"}
    for note, (line, words) in zip(told(results), expected.items(), strict=True):
        assert note.startswith(f"mine.csv, line {line}: ")
        assert (words in note, note.weight) == (True, "warning")
    assert results.tables["edits_applied"].query("applied == 1")["line"].tolist() == [8]
    assert (results.summary["edits"]["not_applied"], len(results.tables["beats"])) == (6, 199)
    assert results.summary["inputs"][-1]["name"] == "mine.csv"


@pytest.mark.parametrize(
    ("edits", "moved_s", "counts"),
    [
        ([("remove", 0), ("add", 0.05)], [0.05], (1, 1)),
        ([("add", 0.05), ("remove", 0)], [0.05], (1, 1)),
        ([("add", 0.5), ("remove", 0.5)], [0], (0, 0)),
        ([("remove", 0), ("add", 0), ("remove", 0)], [], (0, 1)),
    ],
)
def test_lines_on_one_beat_combine(edits, moved_s, counts):
    times_s = breathing_heart(100)
    results = edited(as_list(times_s), [("beats", action, times_s[50] + own) for action, own in edits])
    offsets_s = results.tables["beats"]["time_s"] - times_s[50]
    assert offsets_s[offsets_s.abs() < 0.7].tolist() == pytest.approx(moved_s)
    assert (results.summary["edits"]["added_beats"], results.summary["edits"]["removed_beats"]) == counts
    assert told(results) == []


def test_a_time_typed_too_roughly_is_kept_but_told():
    night = planted("ecg", false=(), missing=())
    time_s = night.true_s[100]
    results = edited(night.recording, [("ECG", "remove", time_s), ("ECG", "add", time_s + 0.05)])
    assert results.tables["beats"]["time_s"][100] == time_s + 0.05
    assert f"would time that wave at {time_s:.3f} s" in told(results)[0]


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(("kind", "role"), [("ppg", "ppg"), ("ppg", "ldf"), ("ecg", "ecg")])
def test_a_click_snaps_to_where_the_detector_times_its_beats(kind, role, polarity):
    night = planted(kind, false=())
    (shown,) = night.recording.channels.values()
    channel = Channel(polarity * shown.samples, shown.fs, role=role, polarity=polarity)
    found_s = edited(Recording({"own": channel}), None).tables["beats"]["time_s"].to_numpy()
    lag_s = np.median(found_s[:100] - night.true_s[:100])
    for time_s in [*found_s[:20], *(night.missing_s + lag_s)]:
        assert timing_point(channel, time_s + 0.1) == pytest.approx(time_s, abs=0.003)
    assert timing_point(Channel(np.zeros(3000), 100, role=role, polarity=polarity), 10) is None


def test_every_beat_can_go_and_a_wave_without_any_can_get_some():
    times_s = breathing_heart(20)
    assert edited(as_list(times_s), [("", "remove", own) for own in times_s]).tables["beats"].empty
    noise = Recording({"ppg": Channel(np.random.default_rng(0).normal(size=2200), 100, role="ppg")})
    beats = edited(noise, [("", "add", own) for own in times_s]).tables["beats"]
    assert beats["interval_ms"][1:].tolist() == pytest.approx(1000 * np.diff(times_s))
