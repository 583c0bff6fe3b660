"""Events are read from every kind of file that carries stages, and keep their times."""

from datetime import datetime

import edfio
import numpy as np
import pytest

from nightpulse import Channel, Recording, read_hypnogram
from nightpulse.formats.hypnograms.events import kinds_of, may_be_counted, position_named

OBSTRUCTIVE, CENTRAL, MIXED = "obstructive apnoea", "central apnoea", "mixed apnoea"
LABELS = {
    ("obstructive apnoea",): (
        "Obstructive apnea|Obstructive Apnea; APNEA-OBSTRUCTIVE; A. Obstructive; ObstructiveApnea; OA; "
        "Apnée obstructive; Obstruktive Apnoe; Apnea ostruttiva; resp_obstructiveapnea; Obst. Apnea@@Flow; "
        "Respiratory Event - Dur: 12.5 sec. - Obstructive Apnea - Desat 91.0 %; obstructive apnoea without "
        "arousal"
    ),
    ("central apnoea",): (
        "Central Apnea; APNEA-CENTRAL; A. Central; Zentrale Apnoe; Apnée centrale; apnea_central"
    ),
    ("mixed apnoea",): ("Mixed apnea|Mixed Apnea; A. Mixed; Gemischte Apnoe; Apnée mixte; Apnea mista"),
    ("apnoea",): ("Apnea; APNOEA; Apneu"),
    ("hypopnoea",): (
        "Hypopnea|Hypopnea; HYPOPNEA-CENTRAL; H. Obstructive; H.Mixed; Hypopnée; Ipopnea; Hipopnea; "
        "Obstructive Hypopnea 3% desat"
    ),
    ("hypopnoea", "arousal"): ("hypopnoea with arousal; Hypopnea + Arousal"),
    ("arousal",): (
        "Arousal|Arousal (); ASDA arousal|Arousal (ASDA); AROUSAL-APNEA; AROUSAL-HYPOPNEA; Micro-éveil; "
        "Arousal resulting from respiratory effort|Arousal (ARO RES); EEG arousal; leg movement with "
        "arousal; Arousal (ARO Limb); Microrisveglio; Arousal non spécifique"
    ),
    ("rera",): ("RERA; AROUSAL-RERA; Respiratory effort related arousal|RERA"),
    ("other",): (
        "SpO2 desaturation|SpO2 desaturation; DESAT; Desaturation after apnea; SNORE; PLM (Left); MCAP-A1; "
        "Respiratory artifact; Lights off; POSITION-SUPINE; Autonomic arousal; Limb movement - left"
    ),
    (): (
        "Unsure|Unsure; Notification; no apnea; Apnea end; possible hypopnea; hypopnea?; patient has "
        "apneas; Tachypnea; AHI 12"
    ),
}


@pytest.mark.parametrize(
    ("label", "kinds"), [(x, kinds) for kinds, own in LABELS.items() for x in own.split("; ")]
)
def test_what_a_label_marks(label, kinds):
    assert kinds_of(label) == kinds


def test_unknown_labels_that_may_be_events_are_told_from_others():
    assert all(map(may_be_counted, ["Unsure|Unsure", "hypopnea?", "Resp event"]))
    assert not any(map(may_be_counted, ["Notification", "Impedance check"]))


def test_positions():
    labels = [
        "POSITION-SUPINE",
        "Body position change to left|POSITION-LEFT",
        "Bauchlage",
        "Unknown Position",
    ]
    assert list(map(position_named, [*labels, "Left leg"])) == ["supine", "left", "prone", "", None]


EVENTS = [(41.5, 18.0, OBSTRUCTIVE), (60.0, 5.0, "arousal"), (95.0, 22.0, "hypopnoea")]
STAGES = ["N1", "N2", "N2", "R"]


def scored_event(name, start, duration, kind=None):
    named = (
        f"<EventType>{kind}</EventType><EventConcept>{name}</EventConcept>"
        if kind
        else f"<Name>{name}</Name>"
    )
    return f"<ScoredEvent>{named}<Start>{start}</Start><Duration>{duration}</Duration></ScoredEvent>"


def nsrr():
    names = ["Stage 1 sleep|1", "Stage 2 sleep|2", "Stage 2 sleep|2", "REM sleep|5"]
    rows = [scored_event(name, 30 * i, 30, "Stages|Stages") for i, name in enumerate(names)]
    rows += [
        scored_event("Obstructive apnea|Obstructive Apnea", 41.5, 18, "Respiratory|Respiratory"),
        scored_event("Arousal|Arousal ()", 60, 5, "Arousals|Arousals"),
        scored_event("Hypopnea|Hypopnea", 95, 22, "Respiratory|Respiratory"),
    ]
    return f"<PSGAnnotation><ScoredEvents>{''.join(rows)}</ScoredEvents></PSGAnnotation>"


def profusion(more=""):
    rows = [("Obstructive Apnea", 41.5, 18), ("Arousal (ASDA)", 60, 5), ("Hypopnea", 95, 22)]
    stages = "".join(f"<SleepStage>{code}</SleepStage>" for code in (1, 2, 2, 5))
    events = "".join(scored_event(*row) for row in rows) + more
    parts = f"<ScoredEvents>{events}</ScoredEvents><SleepStages>{stages}</SleepStages>"
    return f"<CMPStudyConfig>{parts}</CMPStudyConfig>"


REMLOGIC = """RemLogic Event Export
Recording Date:\t05/03/2024

Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation
S1\tUnknown Position\t23:59:00\tSLEEP-S1\t30\tEEG
S2\tSupine\t23:59:30\tSLEEP-S2\t30\tEEG
S2\tSupine\t23:59:41.5\tAPNEA-OBSTRUCTIVE\t18\tFlow
S2\tSupine\t00:00:00\tSLEEP-S2\t30\tEEG
S2\tSupine\t00:00:00\tAROUSAL-APNEA\t5\tEEG
REM\tLeft\t00:00:30\tSLEEP-REM\t30\tEEG
REM\tLeft\t00:00:35\tHYPOPNEA\t22\tFlow
"""
NOXTURNAL = """Start Time,End Time,Event,Duration,
[],[],[],[s],
15/01/2016 23:59:00,15/01/2016 23:59:30,N1,30,
15/01/2016 23:59:30,16/01/2016 00:00:00,N2,30,
15/01/2016 23:59:41.5,15/01/2016 23:59:59.5,A. Obstructive,18,
16/01/2016 00:00:00,16/01/2016 00:00:30,N2,30,
16/01/2016 00:00:00,16/01/2016 00:00:05,Arousal,5,
16/01/2016 00:00:30,16/01/2016 00:01:00,REM,30,
16/01/2016 00:00:35,16/01/2016 00:00:57,H. Obstructive,22,
"""
ROWS = sorted([*EVENTS, *((30.0 * i, 30.0, stage) for i, stage in enumerate(STAGES))])
BIDS = "onset\tduration\ttrial_type\n" + "".join(f"{t}\t{d}\t{label}\n" for t, d, label in ROWS)
TWO_COLUMNS = "onset\tduration\tstage\tevent\n" + "".join(
    f"{t}\t{d}\t" + (f"{label}\tn/a\n" if label in STAGES else f"n/a\t{label}\n") for t, d, label in ROWS
)
TEXTS = {"nsrr.xml": nsrr(), "profusion.xml": profusion(), "remlogic.txt": REMLOGIC, "nox.csv": NOXTURNAL}
TEXTS |= {"events.tsv": BIDS, "two_columns.tsv": TWO_COLUMNS}


def counted(hypnogram):
    kinds = [(e.time_s, e.duration_s, kind) for e in hypnogram.events for kind in kinds_of(e.text)]
    return [row for row in kinds if row[2] != "other"]


def read_text(tmp_path, name, text, **how):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_hypnogram(tmp_path / name, **how)


@pytest.mark.parametrize("name", TEXTS)
def test_each_text_format_gives_the_same_events(tmp_path, name):
    hypnogram = read_text(tmp_path, name, TEXTS[name])
    assert (hypnogram.stages, counted(hypnogram)) == (STAGES, EVENTS)


def test_edf_annotations(tmp_path):
    marks = [edfio.EdfAnnotation(t, d, f"Sleep stage {x}" if x in STAGES else x) for t, d, x in ROWS]
    edfio.Edf([], annotations=marks).write(tmp_path / "scoring.edf")
    assert counted(read_hypnogram(tmp_path / "scoring.edf")) == EVENTS


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # raised by importing wfdb
def test_wfdb_events_lie_in_their_epoch(tmp_path):
    import wfdb

    notes = ["1", "2 X", "2 H H LL", "R CAA ZZ"]
    samples = np.array([1, 3000, 6000, 9000])
    wfdb.wrann("night", "st", samples, ['"'] * 4, aux_note=notes, fs=100, write_dir=str(tmp_path))
    hypnogram = read_hypnogram(tmp_path / "night.st")
    assert [(t, kind) for t, _, kind in counted(hypnogram)] == [
        *((30, OBSTRUCTIVE), (30, "arousal"), (60, "hypopnoea"), (60, "hypopnoea")),
        *((90, CENTRAL), (90, "arousal")),
    ]
    assert [event.text for event in hypnogram.events if not kinds_of(event.text)] == ["ZZ"]


def test_a_position_column_gives_its_changes(tmp_path):
    events = read_text(tmp_path, "remlogic.txt", REMLOGIC).events
    changes = [(e.time_s, name) for e in events if (name := position_named(e.text)) is not None]
    assert changes == [(0, ""), (30, "supine"), (90, "left")]


def test_events_move_with_the_stages_onto_the_recording(tmp_path):
    recording = Recording({"x": Channel(np.zeros(900), 1)}, start=datetime(2016, 1, 15, 23, 50))
    aligned = read_text(tmp_path, "nox.csv", NOXTURNAL).aligned_to(recording)
    assert counted(aligned) == [(540 + t, d, kind) for t, d, kind in EVENTS]
    assert counted(aligned.aligned_to(recording)) == counted(aligned)


def test_events_beside_numbered_epochs_follow_the_epoch_length(tmp_path):
    text = "epoch,stage,event\n1,N1,\n2,N2,Hypopnea\n3,N2,\n4,N2,Central apnea\n5,R,\n6,R,\n"
    hypnogram = read_text(tmp_path, "epochs.csv", text, epoch_length=20)
    assert counted(hypnogram) == [(20, 0, "hypopnoea"), (60, 0, CENTRAL)]


def test_an_event_without_a_time_is_told_of_and_costs_nothing_else(tmp_path):
    hypnogram = read_text(tmp_path, "p.xml", profusion(scored_event("Hypopnea", "soon", 10)))
    assert (hypnogram.stages, counted(hypnogram)) == (STAGES, EVENTS)
    assert [note.weight for note in hypnogram.notes if note.kind == "untimed_events"] == ["warning"]


@pytest.mark.parametrize(
    ("label", "kinds"),
    [
        ("Hypopnea w/ arousal", ("hypopnoea", "arousal")),
        ("Hypopnea with EEG arousal", ("hypopnoea", "arousal")),
        ("Hypopnea w/o arousal", ("hypopnoea",)),
        *(
            (label, ())
            for label in ("Hypopnea (arousal)", "Apnea arousal", "Apnea Artifact", "Obs Hyp", "Ob.A")
        ),
    ],
)
def test_an_unclear_label_is_not_guessed_but_warned_of(label, kinds):
    assert kinds_of(label) == kinds
    assert may_be_counted(label)


def test_only_a_column_of_events_gives_events(tmp_path):
    rows = ["0,N2,CA,sleep apnea,0,", "30,N2,MA,sleep apnea,1,Ob.A", "60,R,CA,sleep apnea,0,Hypopnea"]
    hypnogram = read_text(tmp_path, "t.csv", "\n".join(["onset,stage,scorer,group,apnea,event", *rows]))
    assert [event.text for event in hypnogram.events] == ["Ob.A", "Hypopnea"]
    assert any("'apnea' holds numbers" in note for note in hypnogram.notes)
