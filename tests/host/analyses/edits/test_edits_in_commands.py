"""`analyze --edits`, and a manifest's column."""

import json
import shlex
import shutil

import pandas as pd

from nightpulse import run_study
from support.browser import needs_browser, open_report
from support.cli import run_cli
from support.cohorts.studies import write_study
from support.runtimes import ROOT
from support.signals.planted import planted, save

FROZEN = ROOT / "tests/fixtures/edits_1.csv"
COUNTS = "1 beat added, 1 beat removed, 1 stretch excluded (1 min), 1 stretch accepted (15.5 s)"


@needs_browser
def test_the_terminal_and_the_report_count_the_edits_and_name_the_editor(tmp_path):
    recording, edits = (
        save(planted("list"), tmp_path / "my <b>night"),
        shutil.copy(FROZEN, tmp_path / "edits.csv"),
    )
    for _ in range(2):  # The user's file lies among the results, and outlasts their replacement.
        assert f"Edits: {COUNTS}" in run_cli("analyze", recording, "-o", tmp_path, "--edits", edits).stdout
    with open_report(tmp_path / "report.html") as page:
        assert COUNTS in page.inner_text("#quality")
        command = shlex.split(page.inner_text("#quality code >> nth=0"))
    assert command == ["nightpulse", "review", recording.name, "--edits", "edits.csv"]
    run_cli("analyze", recording, "-o", tmp_path)
    assert not (tmp_path / "edits_applied.csv").exists()
    assert edits.read_bytes() == FROZEN.read_bytes()


def test_a_missing_edits_file_is_an_error(tmp_path):
    recording = save(planted("list"), tmp_path / "night")
    refusal = run_cli("analyze", recording, "-o", tmp_path / "out", "--edits", tmp_path / "no.csv", status=2)
    assert "no.csv" in refusal.stderr


def test_a_study_applies_counts_and_notices_edits(tmp_path):
    write_study(tmp_path, [60, 70])
    (manifest := tmp_path / "manifest.csv").write_text(
        "participant,recording,edits\na,60.edf,a.csv\nb,70.edf,\n"
    )
    for reused, end_s in ((0, 20), (2, 20), (1, 80)):
        (tmp_path / "a.csv").write_text(
            f"channel,action,start_s,end_s\nPleth,exclude,10,{end_s}\nx,add,1.5,\n"
        )
        results = run_study(manifest, tmp_path / "out", only="variability", jobs=1)
        assert results.summary["nights"]["reused"] == reused
        assert results.tables["night_quality"]["seconds_excluded"].tolist() == [end_s - 10, 0]
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert "of 1 night was edited by hand" in summary["methods"]
    assert "1 stretch excluded (1 min 10 s)" in summary["methods"]
    assert any("a.csv, line 3" in note for note in summary["notes"])
    assert pd.read_csv(tmp_path / "out/by_night/a_60/edits_applied.csv")["applied"].tolist() == [1, 0]


def test_one_edits_file_for_two_nights_is_told(tmp_path):
    write_study(tmp_path, [60, 70])
    shutil.copy(FROZEN, tmp_path / "a.csv")
    (manifest := tmp_path / "manifest.csv").write_text(
        "participant,recording,edits\na,60.edf,a.csv\nb,70.edf,a.csv"
    )
    assert "shared_edits" in [note.kind for note in run_study(manifest, tmp_path / "out", only="beats").notes]
