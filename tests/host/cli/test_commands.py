import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse.simulator.body.sleeper import TRANSIT_S, Sleeper
from support.cli import run_cli
from support.edf_files import signal, write_edf
from support.shared_data import DATA, needs_data, scoring
from support.signals.pulse_trains import distances, pulse_train


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "natt två.npl"
    run_cli("simulate", "-o", path, "--minutes", 2, "--seed", 1)
    return path


@pytest.fixture
def folder(tmp_path, monkeypatch, log):
    """Work in a folder with a log, an EDF file whose label gives no role, and two other files."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(log, "night.npl")
    wave, _ = pulse_train(72, 40, fs=100)
    write_edf(tmp_path / "lab.edf", signal("Aux 1", (5000 * wave).reshape(40, 100)))
    (tmp_path / "text.npl").write_text("Not a recording.\n")
    (tmp_path / "empty.npl").touch()
    return tmp_path


def beats_in(folder, label="ppg"):
    beats = pd.read_csv(folder / "beats.csv")
    return beats.loc[beats["channel"] == label, "time_s"].to_numpy()


def test_info_describes_a_log(log):
    info = json.loads(run_cli("info", log, "--json").stdout)
    assert info["duration_s"] == pytest.approx(120, abs=0.03)
    assert {"ppg", "ldf"} <= {channel["role"] for channel in info["channels"]}
    text = run_cli("info", log).stdout
    assert all(word in text for word in (log.name, "2 min", "39.0625", "simulated"))


def test_analyze_finds_the_sleepers_beats_and_records_its_input(log, tmp_path):
    outcome = run_cli("analyze", log, "-o", tmp_path)
    sleeper = Sleeper(2, 1)
    true_s = sleeper.beat_times_s + TRANSIT_S["ppg"]
    # The detector has 5 s to settle after a movement.
    disturbed = [(true_s > start_s - 1) & (true_s < end_s + 5) for start_s, end_s in sleeper.movements]
    still_s = true_s[~np.any([true_s > 119, *disturbed], axis=0)]
    assert len(still_s) > 100
    assert distances(still_s, beats_in(tmp_path)).max() < 0.01
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["inputs"] == [{"name": log.name, "sha256": hashlib.sha256(log.read_bytes()).hexdigest()}]
    assert str(tmp_path / "report.html") in outcome.stdout
    assert "simulated" in outcome.stderr


def test_exports_hold_the_logs_signal(log, tmp_path):
    for name in ("night.csv", "night.edf"):
        run_cli("export", log, "-o", tmp_path / name)
    samples = nightpulse.read(log).channels["ppg"].samples
    np.testing.assert_array_equal(pd.read_csv(tmp_path / "night.csv").filter(like="ppg").iloc[:, 0], samples)
    run_cli("analyze", log, "-o", tmp_path / "log")
    run_cli("analyze", tmp_path / "night.edf", "-o", tmp_path / "edf")
    np.testing.assert_allclose(beats_in(tmp_path / "edf"), beats_in(tmp_path / "log"), atol=0.002)


def test_demo_shows_progress_and_can_be_run_twice(tmp_path, monkeypatch):
    monkeypatch.setattr("nightpulse.cli.demo.DEFAULT_MINUTES", 1.5)
    monkeypatch.chdir(tmp_path)
    results = tmp_path / "nightpulse-demo"
    assert "100 %" in run_cli("demo").stderr
    first = {path.name: path.read_bytes() for path in results.iterdir()}
    assert {"demo.npl", "beats.csv", "epochs.csv", "summary.json", "report.html"} <= set(first)
    run_cli("demo")
    assert [name for name, content in first.items() if (results / name).read_bytes() != content] == []


@needs_data
def test_a_real_pulse_comes_through_the_firmware_as_that_persons_beats(tmp_path):
    source = DATA / "bidmc" / "bidmc01.edf"
    run_cli("simulate", "--input", source, "-o", tmp_path / "n.npl")
    run_cli("analyze", tmp_path / "n.npl", "-o", tmp_path)
    r_peaks, trusted = np.loadtxt(source.with_suffix(".rpeaks.csv"), delimiter=",", skiprows=1).T
    beats_s = beats_in(tmp_path)
    # The source's own pulse wave drops out here, while its ECG goes on.
    trusted[(r_peaks > 92) & (r_peaks < 105)] = 0
    assert pd.read_csv(tmp_path / "beats.csv").query("93 < time_s < 103 and good == 1").empty
    on_board_s = nightpulse.read(tmp_path / "n.npl").beats["ppg"].times_s
    assert not np.any((on_board_s > 93) & (on_board_s < 103))
    assert scoring().score_beats(beats_s, r_peaks, trusted).f1 >= 99


def test_channel_gives_a_role(folder):
    run_cli("analyze", "lab.edf", "-o", "out", "--channel", "ppg=Aux 1")
    assert 60 / np.diff(beats_in(folder / "out", "Aux 1")).mean() == pytest.approx(72, abs=0.5)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("info missing.npl", "missing.npl"),
        ("info empty.npl", "empty.npl"),
        ("analyze text.npl -o out", "text.npl"),
        ("analyze lab.edf -o out", "--channel ppg=LABEL"),
        ("analyze lab.edf -o out --channel ppg", "ROLE=LABEL"),
        ("analyze lab.edf -o out --channel ppg=Pleth", "Aux 1"),
        ("analyze night.npl -o text.npl", "give -o a folder"),
        ("export night.npl -o night.xyz", ".edf"),
        ("export lab.edf -o lab.edf", "lab.edf"),
        ("simulate -o new.npl --minutes nan", "--minutes"),
        ("simulate -o new.edf", ".npl"),
        ("simulate -o text.npl --minutes 1", "is kept"),
        ("simulate -o night.npl --input night.npl", "never written to"),
        ("simulate -o new.npl --input lab.edf", "lab.edf"),
        ("demo -o text.npl", "give -o a folder"),
    ],
)
def test_a_mistake_gets_status_2_and_one_line_and_changes_nothing(folder, command, words):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    outcome = run_cli(*command.split(), status=2)
    [line] = outcome.stderr.splitlines()
    assert line.startswith("Error: ")
    assert words in line
    assert outcome.stdout == ""
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
