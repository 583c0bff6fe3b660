"""Training on a laboratory's nights: the comparison, what is skipped and what is refused."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import cohen_kappa_score

import nightpulse
from nightpulse.measures.staging import network_fitting
from nightpulse.study.staging import evaluation, examples
from support.cli import run_cli
from support.signals.staged_nights import in_process, night, write_estimated, write_manifest, write_row

CHANCE = 0.14  # about 2.5 standard errors of a five-class kappa over 80 independent bouts, and 3.5 over 160


@pytest.fixture(autouse=True)
def no_workers(monkeypatch):
    monkeypatch.setattr(examples, "parallel_map", in_process)


@pytest.fixture
def _brief_training(monkeypatch):
    """For tests of who is trained on what, in which it does not matter how well a network learns."""
    monkeypatch.setattr(network_fitting, "ROUNDS", 2)
    monkeypatch.setattr(network_fitting, "BATCHES_PER_ROUND", (2, 2))


def cohort(folder, people=4, **settings):
    return [write_row(folder, f"P{number:02}", number, **settings) for number in range(1, people + 1)]


def trained_on(folder, rows):
    return nightpulse.train_stager(write_manifest(folder, rows), folder / "model.json")


def pooled(about, name="own nights"):
    return {row["extra"]: row for row in about["agreement"] if row["set"] == name}


@pytest.fixture(scope="module")
def telling(tmp_path_factory):
    """The command, with real workers, on people in whom only blood flow carries the stage."""
    folder = tmp_path_factory.mktemp("telling")
    manifest = write_manifest(folder, cohort(folder, rounds=8))
    printed = run_cli("train-stager", manifest, "-o", folder / "model.json", "--jobs", 1).stdout
    return folder / "model.json", printed


def test_blood_flow_that_carries_the_stage_shows_a_gain(telling):
    model, printed = telling
    about = json.loads(model.read_text())["about"]
    without, with_flow = pooled(about)[False], pooled(about)[True]
    assert without["epochs"] == with_flow["epochs"] == 4 * 240
    assert abs(without["kappa_5"]) < CHANCE
    assert with_flow["kappa_5"] > 0.4  # the usual mark of moderate agreement
    gain = about["blood_flow"]["gain"][2]
    assert (gain["classes"], gain["better"], gain["p"]) == (5, 4, 2 / 2**4)
    interval = stats.ttest_1samp(gain["differences"], 0).confidence_interval()
    assert (gain["ci_low"], gain["ci_high"]) == pytest.approx(tuple(interval))
    assert gain["ci_low"] > 0
    for figure in (f"{without['kappa_3']:.3f}", f"{with_flow['kappa_5']:.3f}", f"{gain['mean']:+.3f}", "P04"):
        assert figure in printed


def test_the_model_names_no_person_and_no_file(telling):
    text = telling[0].read_text()
    assert not [word for word in ("P01", "night1", "manifest", telling[0].parent.name) if word in text]


@pytest.mark.parametrize("waveform", [True, False])
def test_analyze_uses_the_model_with_or_without_a_waveform(telling, tmp_path, waveform):
    recording = tmp_path / write_row(tmp_path, "P09", 9, waveform, rounds=16).split(",")[1]
    run_cli("analyze", recording, "-o", tmp_path / "out", "--only", "staging", "--stager", telling[0])
    estimated = pd.read_csv(tmp_path / "out" / "hypnogram.csv")["stage"]
    assert (estimated != "?").mean() > 0.9
    assert (cohen_kappa_score(estimated, night(9, rounds=16)[0][: len(estimated)]) > CHANCE) == waveform
    staging = json.loads((tmp_path / "out" / "summary.json").read_text())["analyses"]["staging"]
    assert [row["extra"] for row in staging["measured_agreement"]] == [waveform]


def test_blood_flow_that_carries_nothing_shows_no_gain(tmp_path):
    about = trained_on(tmp_path, cohort(tmp_path, rounds=8, telling=False)).stager.about
    assert abs(pooled(about)[True]["kappa_5"]) < CHANCE
    for gain in about["blood_flow"]["gain"]:
        assert gain["ci_low"] < 0
        assert gain["mean"] < CHANCE


@pytest.mark.usefixtures("_brief_training")
def test_a_persons_scoring_does_not_reach_the_test_of_their_other_night(tmp_path, monkeypatch):
    runs, real = [], evaluation.leave_one_person_out

    def watched(*arguments):
        runs.append(real(*arguments))
        return runs[-1]

    monkeypatch.setattr(evaluation, "leave_one_person_out", watched)
    rows = [write_row(tmp_path, person, seed) for seed, person in enumerate(["P01", "P02", "P01"])]
    trained_on(tmp_path, rows)
    (tmp_path / "night2.txt").write_text("\n".join(night(2)[0][::-1]))
    trained_on(tmp_path, rows)
    assert len(runs) == 4  # without and with blood flow, twice
    for before, after in zip(runs[:2], runs[2:], strict=True):
        np.testing.assert_array_equal(before[0].probabilities, after[0].probabilities)
        assert np.nanmax(np.abs(before[1].probabilities - after[1].probabilities)) > 0.01


@pytest.mark.usefixtures("_brief_training")
def test_the_comparison_is_of_the_nights_with_a_waveform_on_both_sides(tmp_path):
    rows = cohort(tmp_path, 2)
    alone = trained_on(tmp_path, rows).stager.about
    mixed = trained_on(tmp_path, [*rows, write_row(tmp_path, "P03", 3, waveform=False)]).stager.about
    assert pooled(mixed)[False]["nights"] == 3
    assert mixed["blood_flow"] == alone["blood_flow"]
    assert [row["nights"] for row in pooled(mixed, "own nights with a waveform").values()] == [2, 2]


@pytest.mark.usefixtures("_brief_training")
def test_bad_rows_are_skipped_and_one_waveform_makes_no_comparison(tmp_path):
    rows = [write_row(tmp_path, "P01", 1), write_row(tmp_path, "P02", 2, waveform=False)]
    (tmp_path / "broken.edf").write_text("broken")
    for name in ("copy.csv", "unscored.csv"):
        shutil.copy(tmp_path / "night2.csv", tmp_path / name)
    rows += ["P03,broken.edf,night1.txt", "P04,unscored.csv,", "P05,copy.csv,night2.txt"]
    said = run_cli("train-stager", write_manifest(tmp_path, rows), "-o", tmp_path / "model.json")
    assert "Skipped. Row 4 (P03)" in said.stderr
    assert "Row 5 (P04): It has no hypnogram" in said.stderr
    assert "Row 6 (P05): Its recording is a copy of that in row 3" in said.stderr
    assert "2 scored nights of 2 people" in said.stdout
    why = json.loads((tmp_path / "model.json").read_text())["about"]["blood_flow"]["why_no_comparison"]
    assert "1 participant" in why
    assert why in said.stdout


@pytest.mark.parametrize(
    ("fault", "output", "message"),
    [
        ("one person", "model.json", "they are of 1 participant"),
        ("one stage", "model.json", "only the stage N2"),
        ("estimated", "model.json", "names estimated hypnograms"),
        (None, "manifest.csv", "would overwrite the input"),
        (None, "night2.txt", "would overwrite the input"),
        (None, ".", "it is a folder"),
        (None, "night1.csv/model.json", "a file stands where a folder must"),
    ],
)
def test_refusals_come_before_any_night_is_read(tmp_path, monkeypatch, fault, output, message):
    monkeypatch.setattr(examples, "parallel_map", None)
    rows = cohort(tmp_path, 2, waveform=False)
    if fault == "one person":
        rows[1] = rows[1].replace("P02", "P01")
    for path in tmp_path.glob("*.txt") if fault == "one stage" else ():
        path.write_text("N2\n" * 90)
    if fault == "estimated":
        write_estimated(tmp_path / "night2.txt", night(2)[0])
    manifest = write_manifest(tmp_path, rows)
    (tmp_path / "model.json").write_text("an earlier model")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    said = run_cli("train-stager", manifest, "-o", tmp_path / output, status=2).stderr
    assert said.startswith("Error: ")
    assert message in said
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
