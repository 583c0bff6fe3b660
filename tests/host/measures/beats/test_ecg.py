import numpy as np
import pytest

import nightpulse
from nightpulse.errors import InputError
from nightpulse.measures.beats.ecg import ecg_polarity, ecg_polarity_and_beats
from nightpulse.recording import Channel
from support.shared_data import DATA, needs_data, scoring

WAVES = [(-0.17, 0.025, 0.15), (-0.03, 0.01, -0.15), (0, 0.012, 1), (0.03, 0.01, -0.15), (0.22, 0.04, 0.5)]


def ecg_beats(channel):
    return ecg_polarity_and_beats(channel)[1]


def ecg(fs, interval_s=0.9):
    """Eighty beats with baseline wander and noise, and the times of their R peaks."""
    rng = np.random.default_rng(0)
    peaks = np.cumsum(interval_s * rng.uniform(0.93, 1.07, 80))
    t = np.arange(int((peaks[-1] + 0.6) * fs)) / fs
    x = np.sin(t) + rng.normal(0, 0.01, len(t))
    for delay, width, height in WAVES:
        x += height * np.exp(-0.5 * ((t[:, None] - peaks - delay) / width) ** 2).sum(axis=1)
    return x, peaks


@pytest.mark.parametrize(
    ("fs", "gain", "interval_s"),
    [(64, 1, 0.9), (100, 1e-6, 0.9), (128, -1e4, 1.8), (250, 1, 0.34), (1000, -1, 0.9)],
)
def test_r_peaks_are_timed_between_samples_either_way_up(fs, gain, interval_s):
    x, peaks = ecg(fs, interval_s)
    channel = Channel(gain * x, fs)
    beats = ecg_beats(channel)
    assert ecg_polarity(channel) == np.sign(gain)
    np.testing.assert_allclose(beats.times_s, peaks, atol=0.002)
    assert beats.good[1:-1].all()


@pytest.mark.parametrize("filling", [np.nan, 0.0])
def test_no_beats_in_a_gap_or_flat_run(filling):
    x, peaks = ecg(250)
    start, stop = (250 * (peaks[[20, 40]] + 0.5)).astype(int)
    x[start:stop] = filling
    beats = ecg_beats(Channel(x, 250))
    np.testing.assert_allclose(beats.times_s, np.delete(peaks, slice(21, 41)), atol=0.002)
    assert np.flatnonzero(beats.after_gap).tolist() == [0, 21]


def test_a_ventricular_beat_is_not_good():
    x, peaks = ecg(250)
    since = np.arange(len(x)) / 250 - peaks[30]
    beats = ecg_beats(Channel(x - 90 * since * np.exp(-0.5 * (since / 0.035) ** 2), 250))
    assert np.flatnonzero(~beats.good).tolist() == [30]


@pytest.mark.parametrize("fs", [39.0625, 64, 125, 500])
def test_nothing_in_noise_hum_or_emptiness(fs):
    noise = np.random.default_rng(1).normal(size=int(600 * fs))
    hum = np.sin(2 * np.pi * 50 * np.arange(len(noise)) / fs) + noise / 100
    for samples in (noise, noise.cumsum(), hum, np.arange(9000) / 7, np.ones(9000), [np.nan], []):
        assert not len(ecg_beats(Channel(samples, fs)).times_s)


def test_too_low_a_rate_is_refused():
    with pytest.raises(InputError, match="sampling rate"):
        ecg_beats(Channel(np.ones(99), 10))


@needs_data
@pytest.mark.parametrize("record", ["03", "13", "21", "33"])
def test_real_ecg_with_tall_p_waves_inversion_tachycardia_or_ectopy(record):
    channel = nightpulse.read(DATA / f"bidmc/bidmc{record}.edf").channels["ECG II"]
    truth = np.loadtxt(DATA / f"bidmc/bidmc{record}.rpeaks.csv", delimiter=",", skiprows=1).T
    assert scoring().score_beats(ecg_beats(channel).times_s, *truth).f1 > 98
