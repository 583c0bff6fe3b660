import json

import pandas as pd

from nightpulse.formats import read
from nightpulse.simulator import cohort
from support.cli import run_cli
from support.figures import not_exportable


def test_a_simulated_study_finds_what_was_planted(tmp_path, monkeypatch):
    monkeypatch.setattr("nightpulse.cli.demo.PEOPLE", 18)
    # So few people need larger effects between them than the demo's.
    monkeypatch.setattr(cohort, "PULSE_PER_SLEEPINESS_BPM", 6.0)
    monkeypatch.setattr(cohort, "PULSE_SPREAD_BPM", 1.5)
    monkeypatch.setattr(cohort, "PATIENT_VARIABILITY", 1.6)
    run_cli("demo", "--study", "-o", tmp_path)

    def row(table, query):
        (found,) = pd.read_csv(tmp_path / f"{table}.csv").query(query).itertuples()
        return found

    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert set(summary["analyses"]) == {"stages", "apnoea", "breaths", "vigilance"}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<strong>Simulated data:</strong>" in page
    assert not_exportable(page) == []

    for measure, higher in (("bf_mean", "W"), ("bf_cv", "R")):
        stages = row("stage_pairs", f"measure == '{measure}' and stage_a == 'W' and stage_b == 'R'")
        assert stages.higher == higher
        assert stages.bf10 > 10

    for measure, sign in (("rr_hf_ms", 1), ("ppg_res", 1), ("lf_hf", -1)):
        pair = (
            f"sample == 'everyone' and cases == 'complete' and measure == '{measure}' and first == 'normal'"
        )
        effort = row("breath_within_pairs", f"{pair} and second == 'fl_plus'")
        assert sign * effort.mean_difference > 0
        assert effort.p_adjusted < 0.01
        assert row("breath_within_pairs", f"{pair} and second == 'fl_minus'").p_adjusted > 0.05
    patients = row("breath_between", "measure == 'rr_hf_ms' and second == 'patient'")
    assert patients.mean_difference > 0
    assert patients.p < 0.05

    pulse = row(
        "vigilance_tests", "outcome == 'lapses' and stratum == 'all' and variable == 'median_apf_bpm'"
    )
    assert pulse.q4_median > pulse.q1_median
    assert pulse.p < 0.05


def test_a_seed_gives_the_same_files_and_they_say_that_they_are_simulated(tmp_path):
    def files(seed):
        cohort.write_cohort(tmp_path, 1, seed)
        return {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    assert files(1) == files(1) != files(2)
    assert read(tmp_path / "P01.edf").details["source"] == "simulated cohort, seed 2"


def test_files_of_another_origin_are_kept(tmp_path):
    own = tmp_path / "simulated-cohort" / "P01.edf"
    own.parent.mkdir()
    own.write_text("a real night")
    assert "no simulated cohort" in run_cli("demo", "--study", "-o", tmp_path, status=2).stderr
    assert own.read_text() == "a real night"
