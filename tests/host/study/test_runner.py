"""Whole studies: the cache, bad nights and the output folder."""

import hashlib
import json
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from nightpulse.analyses.findings import Findings
from nightpulse.report import study as group
from nightpulse.study import GROUP_ANALYSES, run_study, runner
from nightpulse.study.cohort import Digest
from nightpulse.study.inputs import Inputs
from nightpulse.study.running.cache import Stored, packed
from nightpulse.study.running.parallel import DIED
from support.cli import run_cli
from support.cohorts.studies import pulse_counts, tables_in, write_night, write_study
from support.lab_files import write_wfdb
from support.logs import known_counts, log_of


@pytest.fixture(autouse=True)
def analysed(monkeypatch):
    """The names of the recordings analysed. That is done in this process, which saves starting others."""
    names = []

    def in_process(function, tasks, jobs):
        for index, task in enumerate(tasks):
            names.append(task.inputs.recording.name)
            yield index, function(task)

    monkeypatch.setattr(runner, "parallel_map", in_process)
    return names


@pytest.fixture
def manifest(tmp_path):
    return write_study(tmp_path, [55, 66, 77])


def study(manifest, **settings):
    return run_study(manifest, manifest.parent / "out", "pulsation", **settings)


def rates(results):
    return results.tables["night_pulsation"].set_index("participant")["median_apf_bpm"].to_dict()


def test_bad_files_cost_only_themselves(manifest, tmp_path):
    manifest.write_text(manifest.read_text().replace("066,", "=<i>P</i>,"))
    (tmp_path / "66.edf").write_text("broken")
    (tmp_path / "77.pvt").write_text("no times")
    out = tmp_path / "out"
    assert (
        "2 analysed (0 reused), 1 left out"
        in run_cli("study", manifest, "-o", out, "--only", "pulsation").stdout
    )

    nights = pd.read_csv(out / "nights.csv", dtype={"participant": str})
    assert nights["participant"].tolist() == ["055", "'=<i>P</i>", "077"]
    assert nights["status"].tolist() == ["analysed", "failed", "analysed"]
    assert pd.read_csv(out / "left_out.csv")[["night", "scope"]].values.tolist() == [[3, "night"], [4, "pvt"]]
    assert pd.read_csv(out / "night_pvt.csv")["lapses"].tolist() == [5, 6]
    assert pd.read_csv(out / nights["folder"][2] / "pulsation.csv")["apf_bpm"].median() == pytest.approx(
        77, abs=0.5
    )
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<td>=&lt;i&gt;P&lt;/i&gt;</td>" in page
    assert "We analysed 2 nights of 2 participants" in page
    assert "Simulated data" not in page
    summary = json.loads((out / "summary.json").read_text())
    assert (
        summary["inputs"][0]["files"][0]["sha256"]
        == hashlib.sha256((tmp_path / "55.edf").read_bytes()).hexdigest()
    )
    assert not {"stages", "breaths"} & {*summary["analyses"], *summary["left_out"]}


def test_if_every_night_fails_that_is_an_error(manifest, tmp_path):
    said = run_cli("study", manifest, "-o", tmp_path / "out", "--channel", "ppg=Finger", status=2).stderr
    assert "Error: No night could be analysed.\n  Row 2 (055): 55.edf has no channel 'Finger'" in said


def test_only_what_changed_is_analysed_again(manifest, tmp_path, analysed):
    study(manifest)
    header, *rows = manifest.read_text().splitlines()
    write_night(tmp_path / "88.edf", 88)
    write_night(tmp_path / "66.edf", 61)
    manifest.write_text("\n".join([header, "088,88.edf", *rows[::-1]]).replace(",35", ",36"))
    analysed.clear()
    results = study(manifest, options={"breaths": {"stage": "N3"}})
    assert analysed == ["88.edf", "66.edf"]
    assert results.summary["nights"]["reused"] == 2
    assert rates(results) == pytest.approx({"055": 55, "066": 61, "077": 77, "088": 88}, abs=0.5)
    assert results.tables["nights"]["age"].tolist()[1:] == [57, 46, 36]


@pytest.mark.parametrize("change", ["method", "offset", "hypnogram", "version"])
def test_a_changed_setting_or_version_is_analysed_again(tmp_path, monkeypatch, change):
    manifest = write_study(tmp_path, [55])
    study(manifest)
    if change == "hypnogram":
        (tmp_path / "stages.txt").write_text("R\nR\nW\n")
    if change == "version":
        monkeypatch.setattr("nightpulse.study.running.nights.code_version", lambda: "next")
    settings = {"method": {"method": "paper"}, "offset": {"offset": 30}}.get(change, {})
    assert study(manifest, **settings).summary["nights"]["reused"] == 0


def test_companion_files_count(tmp_path, analysed):
    write_wfdb(tmp_path, pulse_counts(60))
    manifest = tmp_path / "m.csv"
    manifest.write_text(f"participant,recording\nA,{next(tmp_path.glob('*.hea')).name}\n")
    study(manifest)
    next(tmp_path.glob("*.dat")).write_bytes(pulse_counts(80).astype("<i2").tobytes())
    assert rates(study(manifest)) == pytest.approx({"A": 80}, abs=0.5)


def test_a_new_part_of_a_log_counts(tmp_path):
    parts = [tmp_path / "NP000001.NPL", tmp_path / "NP000002.NPL"]
    for part in parts:
        part.write_bytes(log_of(known_counts(200)))
    assert Inputs(parts[0]).files() == parts


def test_a_stopped_run_resumes_and_damaged_entries_are_made_again(manifest, tmp_path, analysed):
    def stop(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(manifest, progress=lambda title: nullcontext(stop))
    study(manifest)
    assert analysed == ["55.edf", "66.edf", "77.edf"]
    tables = tables_in(tmp_path / "out")
    cut, flipped, _ = (tmp_path / "out" / ".cache").glob("*.zip")
    cut.write_bytes(cut.read_bytes()[:100])
    flipped.write_bytes(flipped.read_bytes().replace(b"pulsation.csv", b"pulsation.csw"))
    assert study(manifest).summary["nights"]["reused"] == 1
    assert tables_in(tmp_path / "out") == tables


def test_a_dead_worker_is_reported_and_its_night_tried_again_next_time(manifest, monkeypatch):
    def dying(function, tasks, jobs):
        yield from ((index, function(task) if index else DIED) for index, task in enumerate(tasks))

    with monkeypatch.context() as patch:
        patch.setattr(runner, "parallel_map", dying)
        assert study(manifest).tables["nights"]["reason"].tolist() == [DIED.reason, "", ""]
    assert set(rates(study(manifest))) == {"055", "066", "077"}


def test_a_failed_group_analysis_stops_no_other(manifest, tmp_path, monkeypatch):
    template = GROUP_ANALYSES["vigilance"]
    monkeypatch.setitem(GROUP_ANALYSES, "stages", template._replace(run=lambda cohort: 1 / 0))
    run_cli("study", manifest, "-o", tmp_path / "out", "--only", "pulsation", status=1)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert list(summary["failed"]) == ["stages"]
    assert list(summary["analyses"]) == ["vigilance"]


@pytest.mark.parametrize("name", ["nights.csv", "by_night/A_a/hypnogram.csv"])
def test_no_input_is_overwritten(manifest, tmp_path, analysed, name):
    listing = tmp_path / name
    listing.parent.mkdir(parents=True, exist_ok=True)
    listing.write_text(text := f"participant,recording\nA,{tmp_path / '55.edf'}\n")
    assert "would overwrite the input" in run_cli("study", listing, "-o", tmp_path, status=2).stderr
    assert (listing.read_text(), analysed) == (text, [])


def test_a_removed_night_leaves_no_tables_and_a_copy_is_noticed(manifest, tmp_path):
    study(manifest)
    (tmp_path / "copy.edf").write_bytes((tmp_path / "55.edf").read_bytes())
    manifest.write_text("participant,recording\n../A,55.edf\nB,copy.edf\n")
    assert "rows 2, 3 are identical" in study(manifest).notes[0]
    assert {path.name for path in (tmp_path / "out" / "by_night").iterdir()} == {"A_55", "B_copy"}
    assert not (tmp_path / "out" / "night_pvt.csv").exists()


def test_a_digest_comes_back_exactly(tmp_path):
    table = pd.DataFrame(
        {
            "x": [0.1 + 0.2, np.nan, np.inf],
            "n": [1, 2, 3],
            "ok": [True, False, True],
            "text": ["007", "NA", ""],
        }
    )
    stored, array = Stored(tmp_path, "key"), np.float32([[1.1, np.nan]])
    stored.write(packed(Findings(summary={"failed": {}}), Digest({"t": table}, {"a/b\0": array})))
    pd.testing.assert_frame_equal(stored.digest_tables()["t"], table, check_exact=True)
    np.testing.assert_array_equal(stored.array("a/b\0"), array, strict=True)
    assert (stored.is_reusable(), stored.array("other")) == (True, None)
    stored.write(packed(Findings(summary={"failed": {"beats": "MemoryError"}}), Digest()))
    assert not stored.is_reusable()


def test_a_section_that_cannot_be_drawn_costs_only_itself(tmp_path, monkeypatch):
    (quality,) = (section for section in group.SECTIONS if section.name == "quality")
    broken = quality._replace(context=lambda results: 1 / 0, needs=None)
    monkeypatch.setattr(group, "SECTIONS", [group.SECTIONS[0], broken])
    assert list(study(write_study(tmp_path, [55])).summary["failed"]) == ["group_quality"]
    assert "The report lacks group_quality" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_users_file_with_the_name_of_a_table_is_kept(manifest, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "nights.csv").write_text("my own")
    assert any("nights.kept-1.csv" in note for note in study(manifest).notes)
    assert (tmp_path / "out" / "nights.kept-1.csv").read_text() == "my own"


def test_a_users_files_among_the_nights_are_kept(manifest, tmp_path):
    manifest.write_text("participant,recording\nA,55.edf\n")
    apart, in_the_way = (tmp_path / "out" / "by_night" / name / "pulsation.csv" for name in ("mine", "A_55"))
    for path in (apart, in_the_way):
        path.parent.mkdir(parents=True)
        path.write_text("my own")
    assert any("pulsation.kept-1.csv" in note for note in study(manifest).notes)
    assert not any("kept" in note for note in study(manifest).notes)
    assert apart.read_text() == in_the_way.with_stem("pulsation.kept-1").read_text() == "my own"
    assert "apf_bpm" in in_the_way.read_text()


def test_a_nights_results_do_not_pass_for_an_earlier_study(manifest, tmp_path):
    run_cli("analyze", tmp_path / "55.edf", "-o", tmp_path / "out", "--only", "pulsation")
    (tmp_path / "out" / "nights.csv").write_text("my own")
    study(manifest)
    assert (tmp_path / "out" / "nights.kept-1.csv").read_text() == "my own"
