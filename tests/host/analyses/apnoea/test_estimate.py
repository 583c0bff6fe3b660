"""The estimate, on a simulated sleeper whose apnoeas are known. The model was trained on no simulation."""

import json

import numpy as np
import pandas as pd
import pytest

from nightpulse import Channel, Hypnogram, Recording, analyze
from nightpulse.recording import Event
from nightpulse.simulator.body.sleeper import Sleeper
from support.cli import run_cli
from support.signals.hearts import as_list, fibrillating_heart
from support.signals.real_rhythms import wave_of

DISTURBED, CALM = slice(44, 76), [*range(12, 36), *range(84, 120)]


@pytest.fixture(scope="module")
def sleeper():
    return Sleeper(120, 1, apnoea=[(40 * 60, 80 * 60)])


def minutes(recording, **how):
    return analyze(recording, only="apnoea", **how).tables["apnoea"]


def assert_found(table):
    assert table["start_s"].tolist() == [60 * minute for minute in range(len(table))]
    assert table["apnoea"].iloc[DISTURBED].fillna(0).mean() > 0.85
    assert table["apnoea"].iloc[CALM].fillna(1).mean() < 0.1


def with_spo2(sleeper, label="SpO2", seconds=7200):
    ends_s = sleeper.apnoeas[:, 1]
    corners_s, levels = np.add.outer(ends_s, [-10, 15, 25]).ravel(), np.tile([96, 89, 96], len(ends_s))
    values = np.where(np.arange(7200) < seconds, np.interp(np.arange(7200), corners_s, levels).round(), 0)
    return Recording({label: Channel(values, 1, "%", "spo2")}, beats=as_list(sleeper.beat_times_s).beats)


def test_a_list_and_a_pulse_wave_give_the_same_minutes(sleeper):
    listed, waved = (analyze(own(sleeper.beat_times_s), only="apnoea") for own in (as_list, wave_of))
    assert_found(listed.tables["apnoea"])
    difference = listed.tables["apnoea"]["probability"] - waved.tables["apnoea"]["probability"]
    assert difference.abs().mean() < 0.02
    own, of_wave = (results.summary["analyses"]["apnoea"] for results in (listed, waved))
    assert own["disturbed_min_per_h"] == pytest.approx(20, abs=3)
    assert "neither an AHI nor a diagnosis" in own["caveat"]
    assert ["untested on a real overnight" in x["caveat"] for x in (own, of_wave)] == [False, True]


def test_through_the_firmware(tmp_path):
    log, flags = tmp_path / "night.npl", ["--apnoea", "40-80", "--fibrillation", "0-10"]
    run_cli("simulate", "-o", log, "--minutes", 120, "--seed", 1, "--profile", "pulse", *flags)
    said = run_cli("analyze", log, "-o", tmp_path / "out", "--only", "apnoea").stdout
    table = pd.read_csv(tmp_path / "out" / "apnoea.csv")
    assert_found(table)
    assert table.loc[1:8, ["probability", "apnoea"]].isna().all(axis=None)
    assert set(table.loc[1:8, "empty"]) == {"irregular rhythm"}
    own = json.loads((tmp_path / "out" / "summary.json").read_text())["analyses"]["apnoea"]
    assert (own["basis"], own["spo2_channel"]) == ("beats", None)  # although the board has both colours
    assert "Disturbed breathing (estimated)" in said


def test_an_oximeter_makes_it_surer_where_it_has_readings(sleeper):
    alone, both = minutes(as_list(sleeper.beat_times_s)), minutes(with_spo2(sleeper, seconds=6000))
    assert_found(both)
    assert both["basis"].tolist() == ["beats and SpO2"] * 100 + ["beats"] * 20
    truth = np.isin(np.arange(120), sleeper.apnoeas // 60)
    assert ((both["probability"] - truth) ** 2).mean() < ((alone["probability"] - truth) ** 2).mean()
    assert set(minutes(with_spo2(sleeper, "spo2_uncalibrated_pct"))["basis"]) == {"beats"}


@pytest.mark.parametrize(
    ("recording", "why"),
    [
        (as_list(fibrillating_heart(3600)), "irregular rhythm"),
        (as_list(np.arange(0.5, 3600, 0.857)), "too steady a rhythm"),
        (Recording({"ppg": Channel(np.zeros(3600 * 25), 25, role="ppg")}), "flat signal"),
        (as_list(Sleeper(6).beat_times_s), "too little signal around it"),
    ],
)
def test_what_cannot_be_judged_is_empty(recording, why):
    results = analyze(recording, only="apnoea")
    table, own = results.tables["apnoea"], results.summary["analyses"]["apnoea"]
    assert table[["probability", "apnoea"]].isna().all(axis=None)
    assert table["empty"].mode().tolist() == [why]
    assert (own["disturbed_min"], own["disturbed_min_per_h"]) == (None, None)
    assert own["withheld"]


def test_gaps_and_edits_empty_their_minutes_and_close_up_no_time(sleeper):
    times_s = sleeper.beat_times_s
    table = minutes(as_list(times_s[times_s > 300]), edits=[("beats", "exclude", 360, 600)])
    assert_found(table)
    assert table["empty"].tolist()[:11] == ["gap in the recording"] * 5 + [""] + [
        "excluded by the user"
    ] * 4 + [""]


def test_agreement_with_scored_events(sleeper):
    results = analyze(as_list(sleeper.beat_times_s), sleeper.hypnogram, only="apnoea")
    table, own = results.tables["apnoea"], results.summary["analyses"]["apnoea"]
    assert np.flatnonzero(table["scored"]).tolist() == np.unique(sleeper.apnoeas // 60).tolist()
    assert (own["compared_min"], own["kappa"]) == (120, pytest.approx(0.9, abs=0.1))
    assert own["disturbed_min_per_h_of_sleep"] > own["disturbed_min_per_h"]


def test_disturbed_epochs_can_be_kept_out_of_the_stage_means(sleeper):
    recording, stages = as_list(sleeper.beat_times_s), Hypnogram(["N2"] * 240)
    kept = analyze(recording, stages, "variability,apnoea")
    without = analyze(
        recording, stages, "variability", options={"variability": {"disturbed_epochs": "exclude"}}
    )
    epochs = kept.tables["epochs"]
    assert epochs["disturbed"][30:50].all()
    assert not epochs["disturbed"][8:24].any()
    assert set(epochs["disturbed_source"]) == {"estimated"}
    assert kept.tables["stages"]["sdnn_ms"].item() == pytest.approx(epochs["sdnn_ms"].mean())
    calm = epochs[epochs["disturbed"] == 0]
    assert without.tables["stages"][["epochs", "sdnn_ms"]].iloc[0].tolist() == pytest.approx(
        [len(calm), calm["sdnn_ms"].mean()]
    )
    assert without.tables["epochs"]["sdnn_ms"].equals(epochs["sdnn_ms"])
    power = [own.plot_data["spectra"].query("stage == 'N2'")["power"].sum() for own in (without, kept)]
    assert power[0] < power[1] / 1.5


def test_the_scorers_word_goes_before_the_estimate_where_there_is_one(sleeper):
    stages = Hypnogram(["N2"] * 120, events=[Event(175, "Hypopnea", 20), Event(430, "Apnea", 20)])
    epochs = analyze(as_list(sleeper.beat_times_s), stages, "variability,apnoea").tables["epochs"]
    assert np.flatnonzero(epochs["disturbed"][:40]).tolist() == [1, 2, 4]
    assert epochs["disturbed_source"].tolist() == ["scored"] * 40 + ["estimated"] * 40
