"""A study's statistics rest on estimated stages only when that is asked for."""

import json

import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

from nightpulse.measures.staging.model_file import bundled_stager, write_stager
from nightpulse.study import run_study, runner
from support.cli import run_cli
from support.signals.staged_nights import in_process, night, write_estimated, write_manifest, write_row

WITH_STAGES = "variability,breaths,pulsation"


@pytest.fixture(autouse=True)
def no_workers(monkeypatch):
    monkeypatch.setattr(runner, "parallel_map", in_process)


@pytest.fixture
def manifest(tmp_path):
    """P01 is scored, P02 has no hypnogram, and that of P03 is marked as estimated."""
    rows = [write_row(tmp_path, f"P0{seed}", seed) for seed in (1, 2, 3)]
    write_estimated(tmp_path / "night3.txt", night(3)[0])
    return write_manifest(tmp_path, [row.replace("night2.txt", "") for row in rows])


def own(manifest, seed, name):
    return manifest.parent / "out" / "by_night" / f"P0{seed}_night{seed}" / f"{name}.csv"


def in_statistics(results):
    nights = results.tables["vigilance_nights"]
    breaths = results.tables["breath_people_long"].dropna(subset="value")
    tables = (results.tables["stage_values"], breaths, nights.dropna(subset="sleep_h"))
    return [set(table["participant"]) for table in tables]


def page(manifest):
    return (manifest.parent / "out" / "report.html").read_text(encoding="utf-8")


def test_unasked_no_estimate_is_made_or_used(manifest):
    results = run_study(manifest, manifest.parent / "out")
    assert in_statistics(results) == [{"P01"}] * 3
    assert results.tables["nights"]["stage_source"].tolist() == ["scored", "", ""]
    for seed in (2, 3):
        assert set(pd.read_csv(own(manifest, seed, "epochs"))["stage"]) == {"?"}
        assert not own(manifest, seed, "hypnogram").exists()
    (sleep,) = results.tables["night_sleep"].to_dict("records")
    assert (sleep["total_sleep_min"], sleep["n3_pct"], sleep["n3_s"]) == (36, 25, 540)
    assert "The hypnogram of row 4 is estimated" in page(manifest)
    assert "partly circular" not in page(manifest)


def test_naming_staging_gives_estimates_and_kappas_but_changes_no_statistic(manifest):
    plain = run_study(manifest, manifest.parent / "plain", WITH_STAGES)
    results = run_study(manifest, manifest.parent / "out", f"staging,{WITH_STAGES}")
    for name in set(plain.tables) - {"night_sleep", "night_notes"}:
        pd.testing.assert_frame_equal(results.tables[name], plain.tables[name], obj=name)
    assert set(pd.read_csv(own(manifest, 2, "hypnogram"))["stage_source"]) == {"estimated"}
    assert results.tables["night_sleep"]["stage_source"].tolist() == ["scored", "estimated", "estimated"]
    kappas = results.tables["night_staging"]["kappa_5"]
    estimated = pd.read_csv(own(manifest, 1, "staging"))["stage"]
    assert kappas[0] == pytest.approx(cohen_kappa_score(night(1)[0], estimated))
    assert kappas.isna().tolist() == [False, True, True]
    assert "entered no group statistic" in results.summary["methods"]


def test_asked_the_estimates_are_used_and_labelled(manifest):
    options = {"breaths": {"stage": "all"}}
    results = run_study(
        manifest, manifest.parent / "out", WITH_STAGES, options=options, estimated_stages=True
    )
    assert in_statistics(results)[0] == {"P01", "P02", "P03"}
    assert "P03" in in_statistics(results)[2]
    for seed in (1, 3):
        assert pd.read_csv(own(manifest, seed, "hypnogram"))["stage"].tolist() == night(seed)[0]
    for name in ("nights", "night_sleep", "night_variability", "stage_values", "vigilance_nights"):
        sources = results.tables[name].groupby("participant")["stage_source"].first()
        assert sources.tolist() == ["scored", "estimated", "estimated"]
    assert set(results.tables["stage_pairs"]["stage_source"]) == {"mixed"}
    assert not results.summary["failed"]
    assert not results.tables["night_notes"]["note"].str.contains("hypnogram.csv").any()
    assert "not scored: P02 (row 3), P03 (row 4). Comparing" in page(manifest)
    for words in ("P02 in row 3, P03 in row 4", "partly circular"):
        assert words in results.summary["methods"]


def test_a_stager_asks_too_and_its_content_is_in_the_cache_key(tmp_path):
    rows = [write_row(tmp_path, "P01", 1, False), write_row(tmp_path, "P02", 2, False, rounds=1)]
    manifest = write_manifest(tmp_path, [row.rpartition(",")[0] for row in rows])
    stager, model = bundled_stager(), tmp_path / "model.json"
    command = ("study", manifest, "-o", tmp_path / "out", "--only", "beats", "--stager", model)
    for name, reused in (("first", 0), ("first", 2), ("<b>second", 0)):
        stager.about["name"] = name
        write_stager(stager, model)
        assert f"({reused} reused)" in run_cli(*command).stdout
    estimated = json.loads((tmp_path / "out" / "summary.json").read_text())["estimated_stages"]
    # The second night is too short for its estimate to count.
    assert (estimated["nights"], estimated["by"]) == ([{"night": 2, "participant": "P01"}], ["<b>second"])
    assert "<b>second" not in page(manifest)
    model.write_text("{}")
    assert "is not a stager model" in run_cli(*command, status=2).stderr
