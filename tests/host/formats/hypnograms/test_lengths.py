"""How long an entry lasts in a hypnogram without times."""

import json

import numpy as np
import pytest

import nightpulse
from nightpulse import Channel, InputError, Recording, read_hypnogram
from nightpulse.study.manifest import read_manifest
from support.cli import run_cli

RUNS = [("W", 5), ("N1", 3), ("N2", 19), ("N3", 15), ("N2", 7), ("R", 9), ("W", 2)]  # minutes
HOUR = [stage for stage, minutes in RUNS for _ in range(2 * minutes)]
NIGHT = [*HOUR[:-4], "W", "N1", "N1", "N2"] * 8
DREAMS = {"W": 5, "R": 4, "N1": 3, "N2": 2, "N3": 1, "?": -3}


def written(tmp_path, entries, title=""):
    path = tmp_path / "stages.txt"
    path.write_text(title + "".join(f"{entry}\n" for entry in entries))
    return path


def every(entry_s):
    return [stage for stage, minutes in RUNS for _ in range(minutes * 60 // entry_s)]


def lasting(seconds):
    return Recording({"a": Channel(np.zeros(seconds), 1)})


@pytest.mark.parametrize("entry_s", [1, 5, 15, 20, 30])
def test_the_recording_the_file_or_the_user_gives_the_length(tmp_path, entry_s):
    path = written(tmp_path, every(entry_s))
    fitted = read_hypnogram(path).aligned_to(lasting(3590))
    assert fitted.stages == HOUR
    assert [f"last {entry_s} s" in note for note in fitted.notes if note.kind == "epoch_length"] == [True]
    assert read_hypnogram(path, epoch_length=entry_s).stages == HOUR
    for title in (f"Epoch length: {entry_s} s\n", f"# {entry_s} s epochs\n", f"Rate: {entry_s} s\n"):
        assert read_hypnogram(written(tmp_path, every(entry_s), title)).stages == HOUR


def test_a_day_of_codes_for_each_second(tmp_path):
    codes = np.repeat([["W", "N1", "N2", "N3", "R"].index(stage) for stage in NIGHT * 2], 30)
    hypnogram = read_hypnogram(written(tmp_path, codes))
    assert hypnogram.aligned_to(lasting(16 * 3600)).stages == NIGHT * 2
    assert hypnogram.aligned_to(lasting(1500)).stages == NIGHT * 2


@pytest.mark.parametrize(("title", "codes"), [("[Hypnogram]\n", None), ("", "dreams")])
def test_dreams(tmp_path, title, codes):
    path = written(tmp_path, [DREAMS[stage] for stage in np.repeat([*HOUR, "?"], 6)], title)
    assert read_hypnogram(path, codes).stages == [*HOUR, "?"]


@pytest.mark.parametrize("seconds", [960, 4800, 14400, 19200])
def test_a_night_is_not_shrunk_to_an_excerpt_that_happens_to_fit(tmp_path, seconds):
    path = written(tmp_path, NIGHT)
    with pytest.raises(InputError, match=r"stages\.txt.*--epoch-length"):
        read_hypnogram(path).aligned_to(lasting(seconds))
    assert read_hypnogram(path, epoch_length=30).aligned_to(lasting(seconds)).stages == NIGHT


@pytest.mark.parametrize("seconds", [600, 4500, 7200])
def test_brief_stages_show_an_ordinary_night(tmp_path, seconds):
    hypnogram = read_hypnogram(written(tmp_path, NIGHT)).aligned_to(lasting(seconds))
    assert hypnogram.stages == NIGHT
    assert hypnogram.notes[0].weight == "warning"


def test_nothing_is_stretched_without_evidence(tmp_path):
    with pytest.raises(InputError, match="--epoch-length"):
        read_hypnogram(written(tmp_path, every(5))).aligned_to(lasting(1800))


@pytest.mark.parametrize("length", [0, -5, float("nan"), 1e9, "long"])
def test_impossible_lengths(tmp_path, length):
    with pytest.raises(InputError, match="--epoch-length"):
        read_hypnogram(written(tmp_path, HOUR), epoch_length=length)


def test_from_python_the_command_and_a_manifest(tmp_path):
    beats, path = tmp_path / "beats.csv", written(tmp_path, every(5))
    beats.write_text("beat_time_s\n" + "".join(f"{t + t % 3 / 50}\n" for t in range(3601)))
    results = nightpulse.analyze(nightpulse.read(beats), read_hypnogram(path), "variability")
    assert results.summary["stage_s"]["N3"] == 900
    command = ("analyze", beats, "--only", "variability", "-o", tmp_path / "out", "--epoch-length", 1)
    run_cli(*command, "--hypnogram", path)
    assert json.loads((tmp_path / "out/summary.json").read_text())["stage_s"]["N3"] == 180
    assert "--hypnogram" in run_cli(*command, status=2).stderr
    manifest = tmp_path / "manifest.csv"
    manifest.write_text("participant,recording,hypnogram,Epoch length\nA,beats.csv,stages.txt,15\n")
    assert read_manifest(manifest).entries[0].inputs.load()[1].stages.count("N3") == 90
