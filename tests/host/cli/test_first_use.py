"""What a newcomer reads, and the slips that must cost them nothing."""

import edfio
import numpy as np
import pytest

from nightpulse.analyses import ANALYSES
from nightpulse.options import ANALYSIS_NAMES
from support.cli import run_cli


@pytest.fixture(autouse=True)
def beat_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("P01.csv", np.arange(100) * 0.9, fmt="%.1f", header="beat_time_s", comments="")


def write_oximeter(path):
    spo2 = np.full(1800, 96.0)
    for start in (400, 800, 1200):
        spo2[start : start + 20] = 91
    signals = [
        edfio.EdfSignal(spo2, 1, label="SpO2", physical_dimension="%", physical_range=(0, 100)),
        edfio.EdfSignal(np.full(1800, 60.0), 1, label="HR", physical_range=(0, 250)),
    ]
    edfio.Edf(signals).write(path)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("analyse P01.csv", "'analyse'"),
        ("analyze P01.csv", "--output"),
        ("analyze P01.csv -o out --hypno x", "--hypnogram"),
        ("info P01.csv --fs fast", "--fs"),
        ("simulate -o a.npl --profile car", "wearable"),
    ],
)
def test_a_usage_error_is_one_line(command, cause):
    outcome = run_cli(*command.split(), status=2)
    (line,) = outcome.stderr.splitlines()
    assert line.startswith("Error: ")
    assert cause in line
    assert line.endswith("--help")


def test_no_arguments_list_the_commands():
    outcome = run_cli(status=None)
    assert "\n  train-stager" in outcome.stdout + outcome.stderr


def test_help_names_every_analysis():
    assert tuple(ANALYSES) == ANALYSIS_NAMES
    summary, options = run_cli("analyze", "--help").stdout.split("Arguments:")
    assert [name for name in ANALYSES if name not in summary] == []
    for text in (options, run_cli("study", "--help").stdout):
        assert ", ".join(ANALYSES) in " ".join(text.split())


def test_info_on_a_beat_list_has_no_channel_table():
    listing = run_cli("info", "P01.csv").stdout
    assert "Channel" not in listing
    assert "beats  100" in listing


def test_an_oximeter_gets_its_result_and_an_offer_to_stage():
    write_oximeter("ring.edf")
    outcome = run_cli("analyze", "ring.edf", "-o", "out")
    assert "SpO2: median 96 %, 6.0 desaturations of 3 % per hour" in outcome.stdout
    assert "--channel heart_rate=HR" in outcome.stderr


def test_a_hypnogram_given_as_the_recording_is_named(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")]).write("scored.edf")
    (tmp_path / "scored.st").write_bytes(bytes(range(32)))
    for name in ("scored.edf", "scored.st"):
        assert "with --hypnogram" in run_cli("analyze", name, "-o", "out", status=2).stderr


def test_the_users_own_file_with_a_tables_name_survives(tmp_path):
    (tmp_path / "hypnogram.csv").write_text("scored by hand")
    (tmp_path / "hypnogram.kept-1.csv").write_text("older")
    assert "kept as hypnogram.kept-2.csv" in run_cli("analyze", "P01.csv", "-o", ".").stderr
    assert "kept as" not in run_cli("analyze", "P01.csv", "-o", ".").stderr
    assert [path.read_text() for path in sorted(tmp_path.glob("*.kept-*"))] == ["older", "scored by hand"]


def test_export_replaces_its_own_file_but_no_recorders(tmp_path):
    write_oximeter("ring.edf")
    before = (tmp_path / "ring.edf").read_bytes()
    assert "is kept" in run_cli("export", "P01.csv", "-o", "ring.edf", status=2).stderr
    assert (tmp_path / "ring.edf").read_bytes() == before
    run_cli("export", "P01.csv", "-o", "copy.edf")
    run_cli("export", "ring.edf", "-o", "copy.edf")
    assert edfio.read_edf("copy.edf").labels == ("SpO2", "HR")


def test_doctor_does_not_ask_for_sensors_to_be_worn_on_mains(tmp_path):
    assert (
        "only if this computer is off the mains"
        in run_cli("doctor", "--port", tmp_path / "none", status=2).stderr
    )
