"""`figures/` holds one run's figures, and all that the user put there."""

import errno
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse.report import timeline, variability
from nightpulse.report.export import save_figures
from nightpulse.study import runner
from support.cli import run_cli
from support.cohorts.studies import write_study
from support.runtimes import ROOT
from support.signals.hearts import as_list, breathing_heart
from support.signals.staged_nights import in_process

TIMELINE, SPECTRUM = "timeline_the-recording-on-one-time-axis", "spectra_beats-intervals"


@pytest.fixture
def analyze(tmp_path):
    np.savetxt(tmp_path / "night.csv", breathing_heart(200), header="beat_time_s", comments="")

    def run(*flags, only="variability", night=tmp_path / "night.csv", status=0):
        return run_cli("analyze", night, "--only", only, "-o", tmp_path / "out", *flags, status=status)

    return run


@pytest.fixture
def figures(tmp_path):
    return tmp_path / "out" / "figures"


def content(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


def pairs(*names):
    return {"index.csv", *(name + suffix for name in names for suffix in (".svg", ".csv"))}


def test_a_later_run_leaves_no_stale_figure(analyze, figures):
    assert f"Figures: {figures}" in analyze("--figures").stdout
    first = content(figures)
    assert set(first) == pairs(TIMELINE, SPECTRUM)
    index = pd.read_csv(figures / "index.csv")
    assert index.loc[1, ["file", "section", "title"]].tolist() == [
        f"{SPECTRUM}.svg",
        "Spectra",
        "beats: intervals",
    ]
    analyze("--figures")
    assert content(figures) == first
    analyze("--figures", only="beats")
    assert set(content(figures)) == pairs(TIMELINE)
    analyze()
    assert not figures.exists()


def test_the_users_files_and_edits_are_kept(analyze, figures):
    figures.mkdir(parents=True)
    for name in ("mine.svg", "index.csv"):
        (figures / name).write_text(name)
    analyze("--figures")
    (figures / f"{TIMELINE}.svg").write_text("edited")
    (figures / "index.csv").unlink()
    assert f"{TIMELINE}.kept-1.svg" in analyze().stderr
    kept = {"mine.svg": b"mine.svg", "index.kept-1.csv": b"index.csv", f"{TIMELINE}.kept-1.svg": b"edited"}
    assert content(figures) == kept


def test_an_input_or_a_file_in_the_way_is_refused_before_the_work(analyze, figures, tmp_path):
    figures.mkdir(parents=True)
    night = (tmp_path / "night.csv").rename(figures / f"{TIMELINE}.csv")
    assert "would overwrite the input" in analyze("--figures", night=night, status=2).stderr
    assert os.listdir(figures.parent) == ["figures"]
    night.rename(tmp_path / "night.csv")
    figures.rmdir()
    figures.write_text("mine")
    assert "cannot hold the figures" in analyze("--figures", status=2).stderr
    analyze()
    assert figures.read_text() == "mine"


def test_a_full_disk_among_the_figures_leaves_the_earlier_run(analyze, figures, monkeypatch):
    analyze("--figures", only="beats")
    before, writes = (content(figures), content(figures.parent)), iter([None] * 3)

    def fsync(descriptor):
        if next(writes, "full"):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    assert f"{SPECTRUM}.csv: No space left" in analyze("--figures", status=2).stderr
    assert (content(figures), content(figures.parent)) == before


def test_a_figure_that_cannot_be_drawn_costs_nothing_else(analyze, figures, monkeypatch):
    real = timeline.stack
    monkeypatch.setattr(timeline, "stack", lambda *given: real(*given) | {"data": [{"type": "pie"}]})
    assert "the trace type pie" in analyze("--figures", status=1).stderr
    assert set(content(figures)) == pairs(SPECTRUM)
    written = content(figures.parent)
    assert "epochs.csv" in written
    assert list(json.loads(written["summary.json"])["failed"]) == [f"figures/{TIMELINE}"]
    assert f"The figure {TIMELINE} was not saved".encode() in written["report.html"]


def test_python_gets_the_index_and_guarded_cells_despite_a_faulty_section(tmp_path, monkeypatch):
    recording = as_list(breathing_heart(200))
    recording.beats = {"=1+1": next(iter(recording.beats.values()))}
    results = nightpulse.analyze(recording, only="variability")
    monkeypatch.setattr(variability, "xy", None)
    assert save_figures(results, str(tmp_path))["file"].tolist() == [f"{TIMELINE}.svg"]
    assert list(results.summary["failed"]) == ["figures/spectra_*"]
    assert pd.read_csv(tmp_path / "figures" / f"{TIMELINE}.csv")["series"][0] == "'=1+1"


def test_a_study_saves_and_withdraws_its_figures(tmp_path, figures, monkeypatch):
    monkeypatch.setattr(runner, "parallel_map", in_process)
    command = ["study", write_study(tmp_path, [55, 70]), "--only", "pulsation", "-o", figures.parent]
    monkeypatch.setattr("nightpulse.analyses.pulsation.LEAST_S", 60)
    run_cli(*command, "--figures")
    index = pd.read_csv(figures / "index.csv")
    assert len(index) == (figures.parent / "report.html").read_text(encoding="utf-8").count(
        '<div class="plot"'
    )
    assert "vigilance_the-whole-cohort_median-spectrum.svg" in content(figures)
    run_cli(*command)
    assert not figures.exists()


def test_matplotlib_is_imported_only_to_draw():
    code = "import sys, nightpulse.report.folder, nightpulse.study; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0


def test_the_frozen_record_still_tells_our_figures_from_an_edited_one(analyze, figures):
    analyze()
    figures.mkdir()
    (figures / ".nightpulse.json").write_bytes((ROOT / "tests/fixtures/figures_1.json").read_bytes())
    (figures / "old_a.svg").write_bytes(b"<svg/>")
    (figures / "old_b.svg").write_bytes(b"<svg>edited</svg>")
    analyze()
    assert content(figures) == {"old_b.kept-1.svg": b"<svg>edited</svg>"}
