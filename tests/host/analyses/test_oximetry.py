import numpy as np
import pytest

import nightpulse
from nightpulse.hypnogram import Hypnogram
from nightpulse.recording import Channel, Recording
from nightpulse.report import render


def analysed(values, fs=1, stages=None):
    return nightpulse.analyze(Recording({"<S>": Channel(values, fs, "%", "spo2")}), stages, "oximetry")


def planted(depths, fs, rng):
    times, levels = [0, 40], [96, 96]
    for depth in depths:
        times += list(times[-1] + np.cumsum(rng.uniform([4, 8, 4, 10], [40, 15, 20, 90])))
        levels += [96 - depth, 96 - depth, 96, 96]
    return np.interp(np.arange(0, times[-1], 1 / fs), times, levels)


@pytest.mark.parametrize("fs", [0.25, 1, 3, 39.0625, 200])
@pytest.mark.parametrize("scale", [1, 0.01, 0.9995])
def test_planted_falls_are_counted_exactly(fs, scale):
    rng = np.random.default_rng(0)
    depths = rng.choice([1, 2, 3, 4, 6, 7, 15], 40)
    values = planted(depths, fs, rng).round()
    tables = analysed(values * scale, fs).tables
    assert list(tables["desaturations"].depth_pct) == list(depths[depths >= 3])
    row = tables["oximetry"].iloc[0]
    assert row.odi4_per_h == pytest.approx((depths >= 4).sum() * 3600 * fs / len(values))
    assert row.t90_s == pytest.approx((values < 90).sum() / fs)


@pytest.mark.parametrize(("fs", "noise"), [(0.25, 0.2), (1, 0.3), (1, 0.5), (25, 1)])
def test_noise_neither_adds_nor_splits_falls(fs, noise):
    rng = np.random.default_rng(1)
    depths = rng.choice([1, 5, 8], 60)
    values = planted(depths, fs, rng)
    row = analysed(values + rng.normal(0, noise, len(values)), fs).tables["oximetry"].iloc[0]
    assert row.desaturations_3 == row.desaturations_4 == (depths > 1).sum()


def test_probe_off_gaps_and_waking_count_nowhere():
    levels = [96, 91, 96, 0, 96, 127, 96, 60, 96, np.nan, 92, 92, 96, 89, 96]
    values = np.repeat(levels, 30)
    row = analysed(values).tables["oximetry"].iloc[0]
    assert (row.basis, row.desaturations_3, row.probe_off_s, row.gap_s) == ("valid recording", 2, 90, 30)
    results = analysed(values, stages=Hypnogram(["W"] * 3 + ["N2"] * 12))
    row = results.tables["oximetry"].iloc[0]
    assert (row.odi3_per_h, row.t90_s, row.median_depth_pct) == pytest.approx((15, 30, 7))
    page = render(results)
    assert "per hour of sleep" in page
    assert "<S>" not in page


def test_a_probe_that_was_never_on_gives_no_index():
    results = analysed(np.zeros(600))
    assert results.tables["oximetry"].odi3_per_h.isna().all()
    assert "There are no figures: no valid reading" in render(results)


def test_a_few_minutes_of_a_night_give_no_figures_but_a_short_recording_does():
    results = analysed(np.append(np.full(300, 95), np.zeros(7000)))
    summary = results.summary["analyses"]["oximetry"]["<S>"]
    assert (summary["rests_on_s"], summary["mean_pct"], summary["odi3_per_h"]) == (300, None, None)
    assert "needs 600 s" in summary["withheld"]
    assert "There are no figures: it would rest on 300 s" in render(results)
    summary = analysed(np.full(300, 95)).summary["analyses"]["oximetry"]["<S>"]
    assert (summary["mean_pct"], summary["withheld"]) == (95, None)


def test_an_oximeter_alone_needs_no_beats():
    channels = {"S": Channel(np.full(60, 95), 1, role="spo2"), "P": Channel(np.ones(3000), 50, role="ppg")}
    assert list(nightpulse.analyze(Recording(channels), only="oximetry").tables["quality"].channel) == ["S"]


def test_the_estimate_goes_on_through_an_irregular_rhythm_but_not_through_clipped_red():
    time_s = np.arange(15_000) / 50
    since_s = time_s[:, None] - np.random.default_rng(0).uniform(0.5, 1.2, 400).cumsum()
    pulse = -0.01 * (since_s.clip(0) / 0.12 * np.exp(1 - since_s.clip(0) / 0.12)).sum(axis=1)
    red = np.where(np.abs(time_s - 105) < 0.1, 9e4, 8e4 * (1 + 0.5 * pulse))
    infrared = Channel(1e5 * (1 + pulse), 50, role="ppg")
    recording = Recording({"r": Channel(red, 50, role="ppg_red", limits=(0, 9e4)), "i": infrared})
    results = nightpulse.analyze(recording, only="oximetry")
    windows = results.tables["spo2_uncalibrated"]
    assert results.summary["analyses"]["quality"]["i"]["share_pct"]["irregular"] > 70
    assert windows["empty"][10] == "clipped"
    assert windows.spo2_uncalibrated_pct.between(97.3, 97.7).sum() >= 26


def test_the_ratio_of_ratios_has_its_closed_form():
    pulse = np.sin(2 * np.pi * 1.13 * np.arange(3000) / 50)
    red, infrared = 8e4 * (1 + 0.006 * pulse), 1e5 * (1 + 0.01 * pulse)
    red[600] = np.nan
    red[1000:1500] -= 8e4
    red[1500:2000] = np.random.default_rng(0).normal(8e4, 300, 500)
    recording = Recording({"r": Channel(red, 50, role="ppg_red"), "i": Channel(infrared, 50, role="ppg")})
    options = {"oximetry": {"intercept": 105, "slope": -10, "quadratic": -20}}
    results = nightpulse.analyze(recording, only="oximetry", options=options)
    windows = results.tables["spo2_uncalibrated"]
    assert list(windows["empty"]) == ["", "gap", "no DC level", "poor pulse", "", ""]
    assert list(windows.spo2_uncalibrated_pct.dropna()) == pytest.approx([91.8] * 3, abs=0.01)
    for table in ("oximetry", "spo2_uncalibrated"):
        assert results.tables[table].channel.str.contains("uncalibrated").all()
    assert "Uncalibrated SpO2 estimate" in render(results)


@pytest.mark.parametrize("sway", [0.008, 0.05])
def test_movement_is_no_fall_in_the_estimate_but_a_desaturation_is(sway):
    time_s = np.arange(15_000) / 50
    pulse = 0.01 * np.sin(2 * np.pi * 1.13 * time_s)
    movement = sway * np.sin(2 * np.pi * 1.9 * time_s) * (time_s // 10 == 5)
    ratio = np.where(time_s // 20 == 10, 0.9, 0.5)
    red, infrared = 8e4 * (1 + ratio * pulse + movement), 1e5 * (1 + pulse + movement)
    recording = Recording({"r": Channel(red, 50, role="ppg_red"), "i": Channel(infrared, 50, role="ppg")})
    windows = nightpulse.analyze(recording, only="oximetry").tables["spo2_uncalibrated"]
    expected = np.full(30, 97.5)
    expected[5], expected[20:22] = np.nan, 87.5
    np.testing.assert_allclose(windows.spo2_uncalibrated_pct, expected, atol=0.01)
    assert windows["empty"][5] == "movement"
