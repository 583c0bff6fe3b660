"""The waveform's features for staging, on signals with known answers."""

import numpy as np
import pandas as pd
import pytest

from nightpulse.analyses.steps import judged_night
from nightpulse.measures.quality.verdicts import painted
from nightpulse.measures.staging.blood_flow import blood_flow_features
from nightpulse.recording import Channel, Recording
from support.signals.staged_nights import FS, night

STARTS_S = 30.0 * np.arange(40)


def features(samples, fs=FS, **stated):
    return blood_flow_features(Channel(samples, fs, role="ppg", **stated), STARTS_S, painted(0, 1200, []))


def judged_features(samples, **stated):
    channel = Channel(samples, FS, role="ppg", **stated)
    return blood_flow_features(channel, STARTS_S, judged_night(Recording({"x": channel})).verdicts["x"])


@pytest.mark.parametrize("fs", [25, 39.0625, 256])
def test_a_change_shows_by_its_size_in_the_centred_window(fs):
    t = np.arange(round(1200 * fs)) / fs
    changed = (t >= 300) & (t < 450)
    pulse = np.where(changed, 2, 1) * np.sin(2 * np.pi * t)
    table = features(50 + pulse, fs, polarity=1)
    np.testing.assert_allclose(table["pulse_amplitude"][9:16], np.log([1, 2, 2, 2, 2, 2, 1]), atol=0.04)
    variances = np.array([1, 2, 3, 4, 4, 4, 3, 2, 1])
    np.testing.assert_allclose(table["bf_sd"][8:17], np.log(variances) / 2, atol=0.01)

    slow = np.where(changed, 0.9, 0.3) * np.sin(2 * np.pi * 0.1 * t) + 0.3 * np.sin(2 * np.pi * 0.25 * t)
    table = features(50 + pulse + slow, fs, polarity=1)
    assert table["bf_lf_hf"][12] == pytest.approx(np.log(9), abs=0.15)
    assert table["bf_lfn"][12] == pytest.approx(0.9 - 0.5, abs=0.03)


@pytest.mark.parametrize("gain", [1e-6, 40, -1, -0.01])
def test_gain_and_polarity_change_nothing(gain):
    pulse = night(1)[2]
    pulse = pulse * (1 + 0.05 * np.sin(np.arange(len(pulse)) / 5000))
    expected = features(pulse)
    assert expected["bf_mean"].std() > 0.1
    pd.testing.assert_frame_equal(features(gain * pulse), expected, atol=1e-6)


@pytest.mark.parametrize("lost", [np.nan, np.inf, 0.0, "noise"])
def test_a_gap_or_a_sensor_that_is_off_is_empty(lost):
    pulse = night(2)[2]
    pulse[300 * FS : 450 * FS] = np.random.default_rng(0).normal(0, 1, 150 * FS) if lost == "noise" else lost
    table = judged_features(pulse, polarity=1)
    assert np.flatnonzero(table["pulse_amplitude"].isna()).tolist() == [10, 11, 12, 13, 14]
    assert np.flatnonzero(table["bf_hfn"].isna()).tolist() == [0, *range(9, 16)]


@pytest.mark.parametrize("samples", [[], np.ones(10), np.ones(30_000), np.full(30_000, np.nan)])
def test_no_signal_gives_empty_rows(samples):
    table = judged_features(samples) if len(samples) > 10 else features(samples)
    assert len(table) == len(STARTS_S)
    assert table.isna().all(axis=None)
