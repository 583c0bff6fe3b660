"""Indices of scored events, against sums done by hand."""

import numpy as np
import pytest

from nightpulse import Channel, Hypnogram, InputError, Recording, analyze
from nightpulse.analyses.merge.hypnogram import carry_hypnogram
from nightpulse.measures.beats.alignment import ClockFit
from nightpulse.recording import Event

# Half an hour awake, one of N2 and half an hour of REM.
STAGES = ["W"] * 60 + ["N2"] * 120 + ["R"] * 60
IN_N2 = [Event(2000.0 + 100 * i, "Obstructive apnea", 20) for i in range(12)]
IN_REM = [Event(5500.0 + 100 * i, "Hypopnea", 20) for i in range(15)]
AROUSALS = [Event(event.time_s + 20, "Arousal", 5) for event in IN_N2[:6]]


def oximeter(events=()):
    """Each event is followed by a fall of 30 s and 6 points: 1.5 % min."""
    corners_s = np.append(0, np.add.outer([e.time_s + e.duration_s for e in events], [0, 18, 30]))
    levels = np.append(96, np.tile([96, 90, 96], len(events)))
    return Recording({"SpO2": Channel(np.interp(np.arange(7200), corners_s, levels), 1, "%", "spo2")})


def analysed(events, recording=None, stages=STAGES):
    return analyze(recording or oximeter(), stages and Hypnogram(stages, events=events), only="apnoea")


def figures(results):
    return results.summary["analyses"]["apnoea"]["scored"]


def notes(results, kind):
    return [note for note in results.notes if note.kind == kind]


def test_indices_by_stage_and_position():
    turns = [Event(0, "POSITION-SUPINE"), Event(3600, "POSITION-LEFT")]
    results = analysed([*IN_N2, *IN_REM, *AROUSALS, *turns], oximeter([*IN_N2, *IN_REM]))
    table = results.tables["event_indices"].set_index("level")
    levels = ["sleep", "NREM", "N2", "R", "supine", "left"]
    assert table.loc[levels, "sleep_h"].tolist() == [1.5, 1, 1, 0.5, 0.5, 1]
    assert table.loc[levels, "ahi_per_h"].tolist() == [18, 12, 12, 30, 24, 15]
    assert table.loc[levels, "arousal_index_per_h"].tolist() == [4, 6, 6, 0, 12, 0]
    burden = table.loc[levels, "hypoxic_burden_pct_min_per_h"]
    assert burden.tolist() == pytest.approx((1.5 * table.loc[levels, "ahi_per_h"]).tolist(), rel=0.01)
    assert np.isnan(table.loc["N3", "ahi_per_h"])
    assert "0 s of sleep" in table.loc["N3", "empty"]
    own = figures(results)
    assert (own["ahi_per_h"], own["ahi_rem_per_h"], own["ahi_supine_per_h"]) == (18, 30, 24)
    assert (own["obstructive_apnoeas"], own["hypopnoeas"], own["arousals"]) == (12, 15, 6)


def test_a_position_channel_serves_without_annotations():
    recording = oximeter()
    recording.channels["Position"] = Channel(np.repeat([1.0, 3.0], 3600), 1)
    table = analysed([*IN_N2, *IN_REM], recording).tables["event_indices"].set_index("level")
    assert table.loc[["code 1", "code 3"], "ahi_per_h"].tolist() == [24, 15]


def test_only_what_touches_sleep_counts():
    stages = ["W"] * 10 + ["N2"] * 120 + ["W"] * 10
    events = [Event(100, "Apnea", 20), Event(280, "Apnea", 20), Event(290, "Hypopnea", 20)]
    events += [Event(3905, "Arousal", 9), Event(3960, "Arousal", 9), Event(4000, "Apnea", 20)]
    results = analysed(events, stages=stages)
    assert results.tables["scored_events"]["counted"].tolist() == [0, 0, 1, 1, 0, 0]
    assert (figures(results)["ahi_per_h"], figures(results)["arousal_index_per_h"]) == (1, 1)


def test_one_event_counts_once():
    twice = [Event(3000, "Hypopnea", 20), Event(3002, "Hypopnea@@Thorax", 17)]
    in_one_epoch = [Event(3300, "Hypopnea")] * 2
    reras = [Event(4000, "RERA", 15), Event(4016, "Arousal", 5), Event(4500, "RERA", 15)]
    results = analysed([*twice, *in_one_epoch, *reras])
    assert (figures(results)["ahi_per_h"], figures(results)["arousal_index_per_h"]) == (3 / 1.5, 2 / 1.5)
    assert len(notes(results, "events_twice")) == 1


def test_what_was_not_scored_is_not_zero():
    own = figures(analysed(AROUSALS))
    assert (own["ahi_per_h"], own["arousal_index_per_h"], own["hypoxic_burden_pct_min_per_h"]) == (
        None,
        4,
        None,
    )
    assert "holds no apnoea or hypopnoea" in own["why_empty"]
    assert figures(analysed(IN_N2))["arousal_index_per_h"] is None


def test_the_recordings_own_events_serve_and_are_not_counted_twice():
    recording = oximeter()
    recording.events = [*IN_N2, *AROUSALS]
    for given in ([], AROUSALS, recording.events):
        own = figures(analysed(given, recording))
        assert (own["ahi_per_h"], own["arousal_index_per_h"]) == (8, 4)
    own = figures(analysed([], recording, stages=None))
    assert (own["obstructive_apnoeas"], own["ahi_per_h"]) == (12, None)
    assert "no scored hypnogram" in own["why_empty"]


def test_the_burden_needs_durations_and_an_oximeter_through_most_events():
    recording = oximeter(IN_N2)
    assert (
        "no durations" in figures(analysed([e._replace(duration_s=0) for e in IN_N2], recording))["why_empty"]
    )
    recording.channels["SpO2"].samples[2450:] = 0
    own = figures(analysed(IN_N2, recording))
    assert (own["ahi_per_h"], own["hypoxic_burden_pct_min_per_h"]) == (8, None)
    assert "under half" in own["why_empty"]


def test_labels_that_are_not_understood_are_named():
    others = [Event(3000, "Unsure|Unsure", 20)] * 2 + [Event(10, "Notification"), Event(50, "Snore", 2)]
    grave, slight = notes(analysed([*IN_N2, *others]), "unknown_events")
    assert (grave.weight, slight.weight) == ("warning", "fact")
    assert "'Unsure|Unsure' (2)" in grave
    assert "'Notification' (1)." in slight
    with pytest.raises(InputError, match="Unsure"):
        analysed(others)


def test_impossible_events_are_in_no_count():
    results = analysed(
        [*IN_N2, Event(1e300, "Apnea", 20), Event(3000, "Apnea", -5), Event(2000, "Apnea", 3000)]
    )
    assert figures(results)["ahi_per_h"] == 8
    assert notes(results, "untimed_events")[0].startswith("3 scored events")


def test_events_follow_a_second_devices_clock():
    merged = oximeter()
    fit = dict.fromkeys(ClockFit._fields, 0) | {"offset_s": 100.0, "drift_ppm": 500.0}
    merged.details["merged"] = fit
    carried = carry_hypnogram(Hypnogram(STAGES, events=IN_N2), oximeter(), merged)
    assert carried.events[0].time_s == pytest.approx(100 + 2000 * ClockFit(**fit).scale)
    assert carried.events[0].time_s != 2100


def test_falls_that_the_oximeter_lost_do_not_lower_the_burden():
    recording = oximeter(IN_N2)
    for event in IN_N2[::3]:
        recording.channels["SpO2"].samples[int(event.time_s) + 25 :][:25] = np.nan
    assert figures(analysed(IN_N2, recording))["hypoxic_burden_pct_min_per_h"] == pytest.approx(12, rel=0.01)


def test_events_that_are_placed_by_epoch_all_count_but_give_no_burden():
    events = [Event(30.0 * epoch, "Hypopnea", 12) for epoch in (70, 70, 80, 90, 95, 99)]
    own = figures(analysed(events))
    assert (own["ahi_per_h"], own["hypoxic_burden_pct_min_per_h"]) == (4, None)


def test_of_two_marks_of_one_event_the_typed_one_stays():
    own = figures(analysed([*IN_N2, *(Event(e.time_s - 1, "Apnea", 20) for e in IN_N2)]))
    assert (own["obstructive_apnoeas"], own["untyped_apnoeas"]) == (12, 0)


def test_an_arousal_that_is_both_named_and_marked_counts_once():
    events = [event._replace(text="Hypopnea w/ arousal") for event in IN_N2]
    assert figures(analysed([*events, *AROUSALS]))["arousal_index_per_h"] == 8


def test_a_recordings_events_are_set_against_the_sleep_that_it_covers():
    recording = Recording({"SpO2": Channel(np.full(3600, 96.0), 1, "%", "spo2")}, events=IN_N2)
    assert figures(analysed([], recording))["ahi_per_h"] == 24


def test_a_technicians_remark_is_no_scoring():
    recording = oximeter()
    recording.events = [Event(3000, "Apnea"), Event(3100, "Apnea alarm", 10)]
    results = analysed(AROUSALS, recording)
    assert figures(results)["ahi_per_h"] is None
    assert "'Apnea' (1), 'Apnea alarm' (1)" in notes(results, "unknown_events")[0]


@pytest.mark.parametrize(
    ("turns", "supine_h"),
    [
        ([Event(0, "Rückenlage"), Event(3600, "Linke Seite")], 0.5),
        ([Event(0, "Supine"), Event(3600, "Position: askew")], 0.5),
        ([Event(1800, "Supine", 900)], 0.25),
    ],
)
def test_a_position_ends(turns, supine_h):
    table = analysed([*IN_N2, *turns]).tables["event_indices"].set_index("level")
    assert table.loc["supine", "sleep_h"] == supine_h


def test_a_stray_mark_does_not_displace_the_position_channel():
    recording = oximeter()
    recording.channels["Position"], recording.events = Channel(np.ones(7200), 1), [Event(9, "Back")]
    table = analysed([*IN_N2, Event(6000, "Supine")], recording).tables["event_indices"]
    assert table.loc[table["by"] == "position", "level"].tolist() == ["code 1"]
