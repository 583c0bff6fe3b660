"""The rules of inclusion and the table of people, from files to the report."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nightpulse
from nightpulse.options import OPTIONS, STUDY_OPTIONS, checked_options
from nightpulse.study.cohort import Cohort
from nightpulse.study.people.columns import column_named
from nightpulse.study.people.inclusion import include
from support.cli import run_cli

FS, SECONDS = 20, 360
AGES = [25, 31, 38, 44, 52, 58, 63, 70]
AHIS = [4.9, 5, 30, np.nan, 12, 8, 2, 40]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """P1 sleeps 3 of the 6 minutes, as does P7 in a second night. The ears of P2 and P5 give 2."""
    folder, rows = tmp_path_factory.mktemp("people"), []
    times = np.arange(SECONDS * FS) / FS
    for name, stages in (("whole", "N2\n" * 12), ("half", "W\n" * 6 + "N2\n" * 6)):
        (folder / f"{name}.txt").write_text(stages)
    (folder / "pvt.txt").write_text("\n".join(map(str, range(250, 450, 7))))
    for number in range(9):
        wave = 50 + np.sin(2 * np.pi * (1 + number / 50) * times + 0.3 * np.sin(2 * np.pi * 0.25 * times))
        ear = np.where((times < 120) | (number not in (2, 5)), wave, np.nan)
        pd.DataFrame({"time_s": times, "LDF finger": wave, "LDF ear": ear}).to_csv(
            folder / f"{number}.csv", index=False
        )
        hypnogram = "half.txt" if number in (1, 8) else "whole.txt"
        rows.append(
            {"participant": f"P{min(number, 7)}", "recording": f"{number}.csv", "hypnogram": hypnogram}
        )
    # P7's covariates and test stand beside the night that is too short.
    own = {
        "Age (y)": AGES,
        "AHI (1/h)": AHIS,
        "sex": [*"FMFMFFFM"],
        "group": [*"aaaa", *["<b>"] * 4],
        "pvt": ["pvt.txt"] * 8,
    }
    manifest = pd.DataFrame(rows).join(pd.DataFrame(own, index=[0, 1, 2, 3, 4, 5, 6, 8]))
    manifest.loc[4, "pvt"] = ""
    manifest.to_csv(folder / "manifest.csv", index=False)
    return folder


def study(folder, **rules):
    options = {"inclusion": rules}
    return nightpulse.run_study(
        folder / "manifest.csv", folder / "out", "variability,pulsation", options=options, jobs=1
    )


def test_without_rules_everybody_is_described_by_group(folder):
    found = study(folder)
    assert (
        found.tables["cohort_inclusion"][["nights_left", "people_left"]].to_numpy().tolist() == [[9, 8]] * 2
    )
    assert found.tables["cohort_people"]["sleep_h"].tolist() == pytest.approx([0.1, 0.05, *[0.1] * 5, 0.075])
    table = found.tables["cohort_table"]
    everyone, second, first = table[table["variable"] == "Age (y)"].itertuples()
    assert (everyone.n, first.mean, second.sd) == pytest.approx(
        (8, np.mean(AGES[:4]), np.std(AGES[4:], ddof=1))
    )
    assert everyone.p == pytest.approx(stats.ttest_ind(AGES[:4], AGES[4:], equal_var=False).pvalue)
    women = table.query("variable == 'sex' and level == 'female'")
    assert women[["count", "pct"]].to_numpy().tolist() == [[5, 62.5], [3, 75], [2, 50]]
    assert women["p"].iloc[0] == pytest.approx(
        stats.chi2_contingency([[3, 1], [2, 2]], correction=False).pvalue
    )
    page = (folder / "out" / "report.html").read_text(encoding="utf-8")
    assert "<th>group &lt;b&gt;</th>" in page


def test_each_rule_counts_who_fell_out_and_the_statistics_follow(folder):
    flags = "--require", "pvt", "--min-ahi", 5, "--min-sleep-hours", 0.1, "--min-flow-hours", 0.05
    run_cli(
        "study",
        folder / "manifest.csv",
        "-o",
        folder / "out",
        "--only",
        "variability,pulsation",
        "--jobs",
        1,
        *flags,
    )

    def read(name):
        return pd.read_csv(folder / "out" / f"{name}.csv")

    assert read("cohort_inclusion").fillna("").to_numpy()[2:, 1:].tolist() == [
        ["a vigilance test", "", 1, 1, 1, 8, 7],
        ["an AHI of at least 5 in 'AHI (1/h)'", "", 3, 1, 3, 5, 4],
        ["at least 0.1 h of sleep", "", 2, 0, 1, 3, 3],
        ["at least 0.05 h of flow", "ldf_ear", 2, 0, 2, 1, 1],
        ["at least 0.05 h of flow", "ldf_finger", 0, 0, 0, 3, 3],
    ]
    in_channel = read("stage_values").groupby("channel")["participant"].agg(set).to_dict()
    assert in_channel == {"ldf_ear": {"P7"}, "ldf_finger": {"P2", "P5", "P7"}}
    assert read("cohort_people")["Age (y)"].tolist() == [38, 58, 70]
    ages = read("cohort_table").query("variable == 'Age (y)'").set_index("sample")["mean"]
    assert ages[["with ldf_ear", "with ldf_finger"]].tolist() == pytest.approx([70, 166 / 3])
    assert read("vigilance_people")["lapses"].count() == read("quality_people")["participant"].nunique() == 3
    reasons = read("left_out").query("scope == 'inclusion'").set_index("participant")["reason"]
    assert reasons["P0"].endswith("it is 4.9.")
    assert reasons["P3"].endswith("not known.")
    assert len(read("night_sleep")) == 9
    summary = json.loads((folder / "out" / "summary.json").read_text(encoding="utf-8"))
    assert (summary["nights"]["included"], summary["settings"]["inclusion"]["min_ahi"]) == (3, 5)
    assert "flow in ldf_ear (2 nights left out, leaving 1 of 1 participant)" in summary["methods"]


def test_covariates_and_tests_outlast_a_night_that_failed(folder, tmp_path):
    (tmp_path / "torn.edf").write_text("0 ")
    rows = [("A", tmp_path / "torn.edf", folder / "pvt.txt", 40, "F"), ("A", folder / "0.csv", "", "", "")]
    pd.DataFrame(rows, columns=["participant", "recording", "pvt", "age", "sex"]).to_csv(
        tmp_path / "manifest.csv", index=False
    )
    found = study(tmp_path, min_age=18, require="pvt,sex")
    assert found.tables["vigilance_people"][["age", "sex", "lapses"]].to_numpy().tolist() == [
        [40, "female", 0]
    ]


def test_a_night_does_not_borrow_the_scored_ahi_of_another():
    listed = pd.DataFrame({"night": [2, 3], "participant": "A", "group": ""})
    tables = {"night_figures": listed.assign(staged=True)}
    cohort = Cohort(
        listed.assign(ahi_per_h=[60, np.nan]), ("ahi_per_h",), tables, options={"inclusion": {"min_ahi": 5}}
    )
    included = include(cohort, listed, None)
    assert included.cohort.nights["night"].tolist() == [2]
    assert included.steps["nights_unknown"].tolist() == [0, 0, 1]


def test_upper_limits_and_a_changed_rule_costs_no_analysis(folder):
    study(folder)
    found = study(folder, min_age=25, max_age=63, max_ahi=5, min_recording_h=0.1)
    assert found.tables["cohort_people"]["participant"].tolist() == ["P0", "P6"]
    assert found.summary["nights"]["reused"] == 9


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"min_sleep_h": 4}, "4 h of sleep: 0 left"),
        ({"min_flow_h": 2}, "ldf_finger: 0 left"),
        ({"max_bmi": 30}, "--max-bmi"),
        ({"max_central_pct": 50}, "scored events"),
        ({"require": "age,weight"}, "'weight'"),
        ({"min_ahi": "five"}, "must be a number"),
    ],
)
def test_a_rule_that_cannot_work_is_refused(folder, rules, words):
    with pytest.raises(nightpulse.InputError, match=words):
        study(folder, **rules)


@pytest.mark.parametrize(
    "given", ["ahi=15, ESS = 10.5", {"ahi": 15, "ESS": 10.5}, [("ahi", 15), ("ESS", "10.5")]]
)
def test_cut_offs_are_typed_or_given(given):
    options = checked_options({"statistics": {"cut_offs": given}}, OPTIONS | STUDY_OPTIONS)
    assert options["statistics"]["cut_offs"] == (("ahi", 15), ("ESS", 10.5))


@pytest.mark.parametrize(
    "given", [{"cut_offs": "ahi"}, {"cut_offs": "ahi=nan"}, {"mixed_model": "no"}, {"supine": {}}]
)
def test_mistyped_statistics_are_refused(given):
    with pytest.raises(nightpulse.InputError, match="must be"):
        checked_options({"statistics": given}, OPTIONS | STUDY_OPTIONS)


@pytest.mark.parametrize(
    ("typed", "others", "found"),
    [
        ("age", ["stage", "age_group", "Age at onset"], "Age (years)"),
        ("bmi", ["bmi_class"], "BMI (kg/m²)"),
        ("AHI", ["REM AHI"], "AHI total"),
        ("ahi", ["AHI_severity", "AHI>15", "AHI_ge15", "AHI first night"], "AHI (events/h)"),
        ("ess", ["ESS item 1", "ESS_Q1", "ESS1"], "ESS_total"),
        ("ess", ["stress"], "Epworth"),
        ("smoking", [], "CurrentSmoker"),
        ("shoe size", [], "Shoe_Size"),
    ],
)
def test_columns_are_found_by_their_kind(typed, others, found):
    assert column_named(typed, pd.DataFrame(1.0, [0], [*others, found])) == found
