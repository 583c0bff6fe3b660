import hashlib
import json
from collections import Counter
from datetime import datetime, time

import numpy as np
import openpyxl
import pytest

import nightpulse
from nightpulse import Channel, Hypnogram, InputError, Recording, read_hypnogram
from nightpulse.recording import Event
from support.cli import run_cli
from support.shared_data import DATA, needs_data

NSRR = "".join(
    f"<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{name}</EventConcept>"
    f"<Start>{onset}</Start><Duration>{length}</Duration></ScoredEvent>"
    for name, onset, length in [("Wake|0", 0, 60), ("Stage 4 sleep|4", 60, 30), ("REM sleep|5", 90, 30)]
)
PROFUSION = "".join(f"<SleepStage>{code}</SleepStage>" for code in "0045")


def read(tmp_path, text, codes=None):
    (tmp_path / "stages.txt").write_text(text, encoding="utf-8")
    return read_hypnogram(tmp_path / "stages.txt", codes)


@pytest.mark.parametrize(
    "text",
    [
        "W\nW\nN3\nR\n",
        "W\nW\n4\nR\n",
        "Sleep stage W\nSleep stage W\nSleep stage 4\nSleep stage R\n",
        "onset,duration,stage\n0,59.98,W\n59.98,30.03,N3\n90.01,29.98,R\n",
        "0,60,W\n60,30,N3\n90,30,R\n",
        "Zeit;Stadium\n23:59:00;Wach\n23:59:10;Arousal\n00:00:00;Stadium 4\n00:00:30;REM\n",
        "Fin,Début,Stade\n15/01/2016 23:58:50,15/01/2016 23:58:00,Lumière\n"
        "16/01/2016 00:00:00,15/01/2016 23:59:00,Éveil\n"
        "16/01/2016 00:00:30,16/01/2016 00:00:00,N3\n16/01/2016 00:01:00,16/01/2016 00:00:30,REM\n",
        "Epoch,Stage\n1,W\n2,W\n3,S4\n4,REM\n",
        "onset,stage\n0,W\n20,W\n40,W\n60,N3\n80,R\n100,R\n",
        "onset,stage\n" + "".join(f"{t},{'W' if t < 62 else 'N3' if t < 95 else 'R'}\n" for t in range(120)),
        f"<PSGAnnotation><ScoredEvents>{NSRR}</ScoredEvents></PSGAnnotation>",
        f"<CMPStudyConfig><SleepStages>{PROFUSION}</SleepStages></CMPStudyConfig>",
    ],
    ids=lambda text: text[:20],
)
def test_every_form_gives_the_same_stages(tmp_path, text):
    assert read(tmp_path, text).stages == ["W", "W", "N3", "R"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("onset,duration,stage\n0,1e12,W\n", "14 days"),
        ("onset,duration,stage\n0,30,W\nsoon,30,R\n", "line 3"),
        ('<!DOCTYPE a [<!ENTITY b "0">]><a>&b;</a>', "entities"),
        ("0\n1\n1\n0\n", "--stage-codes"),
        pytest.param(("0\n" * 5 + "1\n" * 2 + "2\n" * 30) * 12, "without REM", id="no REM"),
        ("WWW1122233\nWW11222RRR\n", "2 nights"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_onsets_off_the_grid_stay_exact(tmp_path):
    hypnogram = read(tmp_path, "onset,duration,stage\n72,30,W\n102,30,R\n")
    assert hypnogram.stages == ["?", "?", "W", "R"]
    assert list(hypnogram.stage_at([71.9, 72, 101.9, 102, 132])) == ["?", "W", "W", "R", "?"]


def test_a_spreadsheet_with_time_cells(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Time", "Stage"), (time(23, 59, 30), "W"), (time(0, 0), "N1"), (time(0, 0, 30), "REM")]:
        book.active.append(row)
    book.save(tmp_path / "stages.xlsx")
    hypnogram = read_hypnogram(tmp_path / "stages.xlsx")
    assert (hypnogram.stages, hypnogram.clock) == (["W", "N1", "R"], time(23, 59, 30))


def test_stages_inside_a_recording(tmp_path):
    events = [Event(30, "Sleep stage 2", 60), Event(41, "Arousal", 3), Event(90, "Sleep stage R", 30)]
    nightpulse.export(Recording({"a": Channel(np.arange(120), 1)}, events=events), tmp_path / "night.edf")
    assert read_hypnogram(tmp_path / "night.edf").stages == ["?", "N2", "N2", "R"]


def test_alignment():
    recording = Recording({"a": Channel(np.zeros(600), 1)}, start=datetime(2024, 3, 1, 23, 59))
    for known in (
        {"start": datetime(2024, 3, 2, 0, 1)},
        {"start": datetime(1985, 1, 1, 0, 1)},
        {"clock": time(0, 1)},
    ):
        aligned = Hypnogram(["R"], **known).aligned_to(recording)
        assert aligned.aligned_to(recording).offset_s == 120
    other_night = Hypnogram(["R"], datetime(2024, 3, 5, 0, 1))
    assert other_night.aligned_to(recording, 7).offset_s == 7
    with pytest.raises(InputError, match="--offset"):
        other_night.aligned_to(recording)


def test_the_command_records_the_hypnogram(tmp_path):
    pulse = Channel(np.sin(np.arange(6000) * 2 * np.pi / 50), 50, role="ppg")
    nightpulse.export(Recording({"Pleth": pulse}), tmp_path / "night.edf")
    scored = tmp_path / "codes.txt"
    scored.write_text("0\n1\n1\n")
    command = ("analyze", tmp_path / "night.edf", "-o", tmp_path, "--stage-codes", "0=W,1=R", "--hypnogram")
    run_cli(*command, scored, "--offset", 60)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["stage_s"]["?"], summary["stage_s"]["R"]) == (60, 30)
    assert hashlib.sha256(scored.read_bytes()).hexdigest() in str(summary["inputs"])
    assert "0=W,1=R" in str(summary["notes"])
    assert "overwrite" in run_cli(*command, scored.rename(tmp_path / "beats.csv"), status=2).stderr


@needs_data
@pytest.mark.filterwarnings("ignore:The inplace keyword")  # raised by importing wfdb
@pytest.mark.parametrize(
    ("name", "codes", "counts"),
    [
        ("hypnograms/SC4001EC-Hypnogram.edf", None, (1997, 58, 250, 220, 125)),
        ("hypnograms/bids_events.tsv", None, (200, 57, 398, 172, 87)),
        ("hypnograms/noxturnal_events.csv", None, (213, 66, 466, 364, 249)),
        ("hypnograms/sleep_s0_labels.txt", None, (92, 96, 356, 307, 298)),
        ("hypnograms/ucddb002_stage.txt", "ucddb", (121, 213, 172, 87, 155)),
        ("wfdb/slp48.st", None, (213, 241, 272, 2, 31)),
    ],
)
def test_real_files(name, codes, counts):
    found = Counter(read_hypnogram(DATA / "formats" / name, codes).stages)
    assert tuple(found[stage] for stage in ("W", "N1", "N2", "N3", "R")) == counts


@needs_data
def test_ucddb_is_not_read_as_the_usual_coding():
    with pytest.raises(InputError, match="more like ucddb"):
        read_hypnogram(DATA / "formats/hypnograms/ucddb002_stage.txt")
