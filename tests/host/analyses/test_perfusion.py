"""Laser Doppler flow has measures wherever its probe is on, with a pulse or without."""

import numpy as np
import pytest
from scipy.io import loadmat

import nightpulse
from nightpulse import Channel, Hypnogram, Recording
from nightpulse.report.headlines import headlines
from nightpulse.study.variability.digest import digest
from support.shared_data import DATA, needs_data

FS = 20
TIME_S = np.arange(900 * FS) / FS
NOISE = np.random.default_rng(0).normal(size=len(TIME_S))
FLOW = 40 + 4 * np.sin(2 * np.pi * 0.1 * TIME_S) + 2 * np.sin(2 * np.pi * 0.25 * TIME_S) + NOISE


def analysed(samples, role="ldf", **options):
    recording = Recording({"probe": Channel(samples, FS, "PU", role)})
    return nightpulse.analyze(recording, only=["variability"], **options)


def test_a_flow_without_a_pulse_has_its_level_and_slow_spectrum():
    results = analysed(FLOW)
    epochs = results.tables["epochs"]
    assert set(epochs.rejected) == {"no pulse found"}
    assert epochs[["mean_rate_bpm", "rmssd_ms"]].isna().all(axis=None)
    sd = np.sqrt(4**2 / 2 + 2**2 / 2 + 1)
    for column, truth in {"bf_mean": 40, "bf_sd": sd, "bf_cv": sd / 40, "bf_lf": 8, "bf_hf": 2}.items():
        assert epochs[column].to_numpy() == pytest.approx(truth, rel=0.15 if column == "bf_hf" else 0.05)
    summary = results.summary["analyses"]["variability"]["probe"]
    assert (summary["kept"], summary["bf_epochs"], summary["median"]["rmssd_ms"]) == (0, 10, None)
    assert summary["median"]["bf_mean"] == pytest.approx(40, rel=0.01)
    assert any(line.startswith("  median blood flow") for line in headlines(results.summary))


def test_it_enters_the_stage_means_of_a_night_and_of_a_study():
    hypnogram = Hypnogram(["N2"] * 15 + ["R"] * 15)
    results = analysed(FLOW + 10 * (TIME_S >= 450), hypnogram=hypnogram)
    stages = results.tables["stages"].set_index("stage")
    assert stages[["epochs", "bf_epochs"]].to_numpy().tolist() == [[0, 5], [0, 5]]
    assert stages.bf_mean.to_dict() == pytest.approx({"N2": 40, "R": 50}, rel=0.01)
    means = digest(results).tables["stage_means"].query("measure == 'bf_mean'")
    assert dict(zip(means.stage, means.value, strict=True)) == pytest.approx({"N2": 40, "R": 50}, rel=0.01)


@pytest.mark.parametrize(
    "off",
    [np.nan * NOISE, 0 * NOISE + 7, 0.5 * NOISE, NOISE - 11, 0.4 + 0.05 * NOISE],
    ids=["missing", "stuck", "about zero", "negative", "at the floor"],
)
def test_a_probe_that_is_off_gives_no_flow_and_does_not_lower_its_neighbours(off):
    epochs = analysed(np.where((TIME_S > 255) & (TIME_S < 555), off, FLOW)).tables["epochs"]
    assert np.flatnonzero(epochs.bf_mean.isna()).tolist() == [3, 4, 5]
    assert epochs.bf_mean.dropna().to_numpy() == pytest.approx(40, rel=0.02)


def test_an_optical_level_without_a_pulse_is_no_flow():
    assert analysed(FLOW, "ppg").tables["epochs"].bf_mean.isna().all()


@needs_data
def test_real_perfusion_is_measured_through_an_occlusion():
    path = DATA / "ldf" / "perfusion_45min.mat"
    epochs = nightpulse.analyze(nightpulse.read(path), only=["variability"]).tables["epochs"]
    flow = loadmat(path)["X"].ravel()
    pieces = [flow[round(start_s * 15.15) : round((start_s + 90) * 15.15)] for start_s in epochs.start_s]
    assert len(pieces) == 29
    assert epochs.bf_mean.to_numpy() == pytest.approx([piece.mean() for piece in pieces], rel=0.01)
    assert epochs.bf_sd.to_numpy() == pytest.approx([piece.std() for piece in pieces], rel=0.02)
    assert epochs.bf_lf.notna().all()


@needs_data
def test_a_real_instruments_floor_is_no_flow():
    floor = nightpulse.read(DATA / "ldf" / "hand_no_signal.txt").channels["Channel 1"].samples[3000::50]
    assert analysed(np.tile(floor, 12)).tables["epochs"].bf_mean.isna().all()
