"""How `analyze` uses and labels estimated stages. The model's accuracy is tested elsewhere."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse import Channel, Hypnogram, Recording
from nightpulse.measures.staging.model import Estimate, Stager
from nightpulse.measures.staging.model_file import bundled_stager, write_stager
from nightpulse.report import render
from nightpulse.report.folder import save
from support.browser import needs_browser, open_report
from support.cli import run_cli
from support.shared_data import DATA, needs_data, scoring
from support.signals.pulse_trains import sensor_noise
from support.signals.real_rhythms import FS, wave_of

STAGES = ["W", "N1", "N2", "N3", "R"]
MEASURED = {"set": "<b>lab</b>", "extra": False, "people": 9, "nights": 9, "epochs": 900, "kappa_4": 0.3}


def answering(*runs):
    """A stager with a known answer: (stage, epochs) runs, of which the last goes on."""

    class Fixed(Stager):
        def predict(self, features, extra=None):
            count = len(features.usable)
            stages = ([stage for stage, length in runs for _ in range(length)] + [runs[-1][0]] * count)[
                :count
            ]
            return Estimate(stages, np.eye(5)[[STAGES.index(stage) for stage in stages]])

    agreement = [
        MEASURED | {"kind": "beats", "kappa_3": 0.41, "kappa_5": 0.21},
        MEASURED | {"kind": "heart_rate", "kappa_3": 0.37, "kappa_5": 0.17},
    ]
    return Fixed({}, [], np.eye(5), {"name": "fixed", "trained_on": ["<i>P01</i>"], "agreement": agreement})


def heart_rate(minutes):
    rates = 60 + np.random.default_rng(0).normal(size=60 * minutes)
    return Recording({"hr": Channel(rates, 1, role="heart_rate")})


@pytest.fixture(scope="module")
def wearer():
    beats_s = np.cumsum(1 + 0.04 * np.sin(1.5 * np.arange(1900)))
    recording = wave_of(beats_s)
    spo2 = np.where(np.arange(1900) % 100 > 80, 90.0, 96.0)
    recording.channels["spo2"] = Channel(spo2, 1, "%", "spo2")
    return recording


@pytest.fixture(scope="module")
def estimated(wearer):
    options = {"drowsiness": {"span_min": 12}}
    return nightpulse.analyze(wearer, options=options, stager=answering(("W", 6), ("R", 1)))


def test_the_estimate_stages_every_table_and_says_so(estimated):
    assert not estimated.summary["failed"]
    assert estimated.tables["epochs"]["stage"].tolist() == ["W"] * 2 + ["R"] * 19
    staged = {name: table for name, table in estimated.tables.items() if "stage" in table}
    assert {"epochs", "stages", "breaths", "breath_groups", "desaturations", "hypnogram"} <= set(staged)
    for name, table in staged.items():
        assert set(table["stage_source"]) == {"estimated"}, name
    assert "stage_source" in estimated.tables["episodes"]
    summary = estimated.summary
    assert summary["stage_source"] == summary["sleep"]["stage_source"] == "estimated"
    assert summary["sleep"]["sleep_latency_min"] == 3
    assert "0.41" in summary["stage_caveat"]
    assert "0.37" not in summary["stage_caveat"]
    assert "circular" in summary["stage_caveat"]


def test_an_estimate_costs_no_results(wearer, estimated):
    plain = nightpulse.analyze(wearer, only="oximetry")
    assert plain.summary["stage_source"] is plain.summary["sleep"] is None
    pd.testing.assert_frame_equal(estimated.tables["oximetry"], plain.tables["oximetry"])
    analyses = estimated.summary["analyses"]
    assert (analyses["drowsiness"]["sleep_onset_s"], analyses["drowsiness"]["end_s"]) == (180, 720)
    assert analyses["breaths"]["stage"] == "all"
    assert estimated.tables["breath_groups"]["breaths"][0] == analyses["breaths"]["breaths"]


def test_a_late_estimated_onset_lengthens_the_predictors_span(wearer):
    options = {"drowsiness": {"span_min": 4, "after_onset_min": 1}}
    results = nightpulse.analyze(
        wearer, None, "drowsiness", "default", options, answering(("W", 10), ("N1", 1))
    )
    assert results.summary["analyses"]["drowsiness"]["end_s"] == 360


@needs_browser
def test_every_section_with_stages_is_labelled(estimated, tmp_path):
    with open_report(save(estimated, tmp_path)) as page:
        for section in ("timeline", "sleep", "variability", "spectra", "breaths", "drowsiness"):
            assert "0.41 for W / NREM / R" in page.inner_text(f"#{section} .caveat"), section
        assert "Probability of each estimated stage" in page.inner_text("#timeline")
        assert "<b>lab</b>" in page.inner_text("#staging")
        assert "<i>P01</i>" in page.inner_text("#staging")


def test_unasked_it_needs_half_an_hour():
    assert nightpulse.analyze(heart_rate(31)).summary["stage_source"] == "estimated"
    short = nightpulse.analyze(heart_rate(20))
    assert "30 min" in short.summary["left_out"]["staging"]
    assert not {"hypnogram", "sleep", "staging"} & set(short.tables)
    asked = nightpulse.analyze(heart_rate(20), only="staging")
    assert asked.tables["hypnogram"]["stage"].isin(STAGES).sum() == 40
    assert any("unreliable" in note for note in asked.notes)


@pytest.mark.parametrize(
    ("channel", "epochs"),
    [
        (Channel(sensor_noise("white", int(120 * FS) + 1), FS, role="ppg"), 4),
        (Channel(np.zeros(int(120 * FS) + 1), FS, role="ppg"), 4),
        (Channel(np.full(3600, np.nan), 1, role="heart_rate"), 120),
        (Channel(np.full(3600, 60.0), 1, role="heart_rate"), 120),
        (Channel(np.full(12, 60), 1, role="heart_rate"), 1),
    ],
)
def test_unusable_signal_is_unknown_throughout(channel, epochs):
    for hypnogram in (None, Hypnogram(["W"])):
        results = nightpulse.analyze(Recording({"x": channel}), hypnogram, "staging")
        assert results.tables["hypnogram"]["stage"].tolist() == ["?"] * epochs
        assert results.tables["sleep"]["empty"].iloc[-1] == "no epoch has a stage"
        assert "No epoch could be staged" in render(results)


def test_scored_stages_rule_unless_staging_is_named():
    scored, stager = Hypnogram(["W"] * 20 + ["N2"] * 59, offset_s=10), answering(("W", 10), ("N3", 1))
    results = nightpulse.analyze(heart_rate(40), scored, stager=stager)
    assert results.summary["stage_source"] == "scored"
    assert set(results.tables["epochs"]["stage"]) == {"W", "N2", "?"}
    assert set(results.tables["hypnogram"]["stage_source"]) == {"scored"}
    assert results.tables["sleep"]["total_sleep_min"].tolist() == [29.5, 34.5]
    counts = results.tables["confusion"].set_index("scored_stage")
    assert counts.loc[["W", "N2"], ["estimated_w", "estimated_n3"]].to_numpy().tolist() == [[10, 10], [0, 59]]
    assert any("optimistic" in note for note in results.notes)
    named = nightpulse.analyze(heart_rate(40), scored, "staging", stager=stager).tables["hypnogram"]
    assert named["stage"].tolist() == ["W"] * 10 + ["N3"] * 69
    assert named["onset"].tolist() == list(range(10, 2380, 30))
    unstaged = nightpulse.analyze(heart_rate(40), scored, "variability")
    assert "staging" not in unstaged.tables
    assert unstaged.summary["sleep"] == results.summary["sleep"]


@pytest.mark.parametrize("offset_s", [0, -25, -10, 7.25])
@pytest.mark.parametrize("is_estimate", [False, True])
def test_hypnogram_csv_reads_back(tmp_path, offset_s, is_estimate):
    given = Hypnogram(STAGES * 2 + ["?", "R", "N1"], offset_s=offset_s, estimated=is_estimate)
    save(nightpulse.analyze(heart_rate(6), given, "variability"), tmp_path)
    back = nightpulse.read_hypnogram(tmp_path / "hypnogram.csv")
    times_s = np.arange(0.5, 360)
    assert back.stage_at(times_s).tolist() == given.stage_at(times_s).tolist()
    assert (back.estimated, back.notes) == (is_estimate, [])


def test_an_estimate_given_as_hypnogram_stays_one(tmp_path):
    first = nightpulse.analyze(heart_rate(40), stager=answering(("W", 4), ("N2", 1)))
    save(first, tmp_path)
    for name in ("hypnogram.csv", "staging.csv"):
        again = nightpulse.analyze(heart_rate(40), nightpulse.read_hypnogram(tmp_path / name))
        assert again.summary["sleep"] == first.summary["sleep"]
        assert set(again.tables["epochs"]["stage_source"]) == {"estimated"}
        assert "confusion" not in again.tables
        assert "says that its stages are estimated" in render(again)


@needs_data
def test_the_command_on_a_real_night_with_its_own_model(tmp_path):
    night, model, out = DATA / "slpdb" / "slp01a", tmp_path / "lab.json", tmp_path / "out"
    bundled = bundled_stager()
    write_stager(replace(bundled, about=bundled.about | {"name": "our lab"}), model)
    command = ("analyze", f"{night}.beats.csv", "-o", out, "--only", "beats")
    outcome = run_cli(*command, "--hypnogram", f"{night}.stages.csv", "--stager", model)
    summary, table = json.loads((out / "summary.json").read_text()), pd.read_csv(out / "staging.csv")
    expected = scoring().kappa(table["scored_stage"], table["stage"], scoring().THREE_CLASSES)
    assert summary["analyses"]["staging"]["kappa_3"] == pytest.approx(expected)
    assert f"kappa {expected:.2f}" in outcome.stdout
    assert summary["analyses"]["staging"]["model"] == "our lab"
    assert summary["settings"]["stager"]["name"] == "lab.json"
    assert table.filter(like="probability").dropna().sum(axis=1).to_numpy() == pytest.approx(1)
    assert "Sleep (estimated)" in run_cli(*command, "--stager", model).stdout
    assert "not a stager model" in run_cli(*command, "--stager", f"{night}.stages.csv", status=2).stderr
    run_cli(*command)
    assert {path.name for path in out.glob("*.csv")} == {"beats.csv", "quality.csv"}
