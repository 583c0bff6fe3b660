"""Scored indices as covariates, and the study's section on disordered breathing."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nightpulse import run_study
from nightpulse.analyses.apnoea.indices import AHI, AROUSAL_INDEX
from nightpulse.simulator.body.sleeper import Sleeper
from nightpulse.study.apnoea.covariates import manifest_column
from nightpulse.study.cohort import Cohort
from support.cohorts.studies import write_study

APNOEA_MIN = {"c1": 3, "c2": 6, "c3": 9, "<b>p1": 25, "p2": 35, "p3": 50}


def write_scoring(path, stages, events):
    rows = [(30 * epoch, 30, stage) for epoch, stage in enumerate(stages)]
    rows += [(time_s, duration_s, text) for time_s, text, duration_s in events]
    pd.DataFrame(sorted(rows), columns=["onset", "duration", "trial_type"]).to_csv(path, index=False)


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("apnoea"), []
    for seed, (name, minutes) in enumerate(APNOEA_MIN.items()):
        sleeper = Sleeper(70, seed, apnoea=[(900, 900 + 60 * minutes)])
        pd.DataFrame({"beat_time_s": sleeper.beat_times_s.round(3)}).to_csv(
            folder / f"{seed}.csv", index=False
        )
        write_scoring(folder / f"{seed}-scoring.csv", sleeper.hypnogram.stages, sleeper.hypnogram.events)
        sleep_h = sum(stage != "W" for stage in sleeper.hypnogram.stages) / 120
        group = "patient" if minutes > 10 else "control"
        rows.append((name, f"{seed}.csv", f"{seed}-scoring.csv", group, len(sleeper.apnoeas) / sleep_h))
    table = pd.DataFrame(rows, columns=["participant", "recording", "hypnogram", "group", "true"])
    table.drop(columns="true").to_csv(folder / "manifest.csv", index=False)
    return folder, table.set_index("participant")["true"]


def test_people_groups_and_tracking(cohort):
    folder, true = cohort
    results = run_study(folder / "manifest.csv", folder / "out", "apnoea", jobs=1)
    people = results.tables["apnoea_people"].set_index("participant").loc[true.index]
    assert people[AHI].tolist() == pytest.approx(true.tolist())
    assert results.tables["night_apnoea"]["scored_ahi_per_h"].tolist() == pytest.approx(true.tolist())
    row = results.tables["apnoea_groups"].set_index("measure").loc[AHI]
    assert row["p"] == pytest.approx(stats.mannwhitneyu(true[:3], true[3:]).pvalue)
    own = results.summary["analyses"]["apnoea"]
    expected = stats.spearmanr(people["disturbed_min_per_h"], true).statistic
    assert own["tracking"]["statistic"] == pytest.approx(expected)
    assert expected > 0.9
    assert own["agreement"]["kappa"] > 0.7
    page = (folder / "out" / "report.html").read_text(encoding="utf-8")
    assert "Disordered breathing" in page
    assert "<b>p1" not in page


def test_disturbed_epochs_stay_out_of_the_statistics(cohort):
    folder, _ = cohort

    def sdnn_in_n2(choice):
        options = {"variability": {"disturbed_epochs": choice}}
        results = run_study(folder / "manifest.csv", folder / choice, "variability", options=options, jobs=1)
        assert ("kept out of the stage means" in results.summary["methods"]) == (choice == "exclude")
        return results.tables["stage_values"].query("measure == 'sdnn_ms' and stage == 'N2'")["value"].mean()

    assert sdnn_in_n2("exclude") < 0.8 * sdnn_in_n2("keep")


@pytest.mark.parametrize("typed", [False, True])
def test_scored_indices_are_covariates_unless_the_manifest_has_its_own(tmp_path, typed):
    manifest = write_study(tmp_path, [60, 70, 80])
    table = pd.read_csv(manifest, dtype=str).assign(hypnogram=[f"{count}.tsv" for count in (1, 2, 3)])
    for count in (1, 2, 3):
        events = [(10 + 40 * i, "Hypopnea", 15) for i in range(count)] + [(170, "Arousal", 5)]
        write_scoring(tmp_path / f"{count}.tsv", ["N2"] * 6, events)
    table.assign(**{"AHI (1/h)": [7, 8, np.nan]} if typed else {}).to_csv(manifest, index=False)
    results = run_study(manifest, tmp_path / "out", jobs=1)
    own = ["AHI (1/h)", AROUSAL_INDEX] if typed else [AHI, AROUSAL_INDEX]
    assert results.summary["covariates"] == ["age", *own]
    people = results.tables["vigilance_people"]
    assert people[AROUSAL_INDEX].tolist() == [20] * 3
    assert people["ahi_1_h" if typed else AHI].fillna(-1).tolist() == ([7, 8, -1] if typed else [20, 40, 60])


@pytest.mark.parametrize(
    ("name", "index"),
    [
        *(
            (name, AHI)
            for name in ("AHI", "ahi_a0h4", "Apnoea-hypopnoea index", "AHI (events/h)", "nsrr_ahi_hp3u")
        ),
        *((name, AROUSAL_INDEX) for name in ("ArI", "Arousal index (1/h)", "arousals_per_hour")),
        *((name, None) for name in ("REM AHI", "ahi_supine", "age", "Mahi")),
    ],
)
def test_which_column_is_the_manifests_own(name, index):
    def own(values):
        cohort = Cohort(pd.DataFrame({name: values}), (name,))
        return [index for index in (AHI, AROUSAL_INDEX) if manifest_column(cohort, index)]

    assert own([1.0, np.nan]) == [index] * bool(index)
    assert own([np.nan]) == own(["high"]) == []


def test_a_scoring_without_apnoeas_is_not_dropped_in_silence(tmp_path):
    manifest = write_study(tmp_path, [60, 70])
    write_scoring(tmp_path / "a.tsv", ["N2"] * 6, [(10, "Hypopnea", 15)])
    pd.read_csv(manifest).assign(hypnogram=["a.tsv", "stages.txt"]).to_csv(manifest, index=False)
    notes = run_study(manifest, tmp_path / "out", "apnoea", jobs=1).notes
    assert ["rows 3 " in note for note in notes if note.kind == "no_ahi"] == [True]
