import numpy as np
import pytest
import pywt

import nightpulse
from nightpulse.errors import InputError
from nightpulse.measures.beats.paper import filters
from nightpulse.measures.beats.paper.rules import replace_ectopic
from nightpulse.measures.beats.paper.steps import paper_beats, paper_epochs
from nightpulse.recording import Channel
from support.shared_data import DATA, needs_data, scoring

FS = 39.0625


def pulse(seconds, fs=FS):
    """A pulse of about 1 Hz that breathing modulates; it peaks where `cycles` is whole."""
    t = np.arange(int(seconds * fs)) / fs
    return 50 + np.cos(2 * np.pi * cycles(t)) + np.random.default_rng(0).normal(0, 0.03, len(t))


def cycles(t):
    return t + 0.04 * np.sin(2 * np.pi * 0.23 * t) + 0.5


def reasons(samples):
    epochs = paper_epochs(Channel(samples, FS), np.arange(0, len(samples) / FS - 89, 90))
    return {index: epoch.rejected for index, epoch in enumerate(epochs) if epoch.rejected}


def test_wavelet_filter_is_levels_4_and_5_of_sym4():
    x = np.random.default_rng(1).normal(size=2048)
    _, level_5, level_4, *_ = pywt.mra(x, "sym4", level=5, transform="swt")
    np.testing.assert_allclose(filters.wavelet_details(x, 250), level_4 + level_5, atol=1e-9)


@pytest.mark.parametrize("fs", [FS, 1000])
@pytest.mark.parametrize("edge_hz", [0.5, 2.9297])
def test_pulse_filter_halves_a_sine_at_its_edges(fs, edge_hz):
    sine = np.sin(2 * np.pi * edge_hz * np.arange(120 * fs) / fs)
    middle = slice(int(40 * fs), int(80 * fs))
    np.testing.assert_allclose(filters.pulse_wave(sine, fs)[middle], sine[middle] / 2, atol=1e-3)


def test_findpeaks_follows_matlab():
    wave = np.array([9, 0, 3, 0, 2, 0, 1, 1, 1, 0, 9.0])
    assert filters.findpeaks(wave).tolist() == [2, 4, 6]
    assert filters.findpeaks(wave, distance=2).tolist() == [2, 6]
    assert filters.findpeaks(wave, height=2).tolist() == [2]


@pytest.mark.parametrize(
    ("index", "means"), [(0, {0: 825, 1: 835}), (4, {4: 840, 5: 737.5}), (9, {9: 865})], ids=str
)
def test_ectopic_intervals_take_the_mean_of_four_neighbours(index, means):
    intervals = 800.0 + 10 * np.arange(10)
    intervals[index] = 390
    mended, replaced = replace_ectopic(intervals)
    intervals[list(means)] = list(means.values())
    assert (mended.tolist(), replaced) == (intervals.tolist(), len(means))


def test_ectopic_rule_stops_at_a_gap():
    assert replace_ectopic(np.array([600.0] * 8 + [np.nan] + [1000.0] * 8))[1] == 0


@pytest.mark.parametrize("fs", [25, FS, 1000])
@pytest.mark.parametrize("polarity", [1, -1])
def test_peaks_at_any_rate(fs, polarity):
    times = paper_beats(Channel(polarity * pulse(200, fs), fs, polarity=polarity)).times_s
    np.testing.assert_allclose(cycles(times[5:-5]), np.arange(6, 196), atol=0.035)


def test_a_clean_night_is_kept_whole():
    assert reasons(pulse(8 * 3600)) == {}


def test_each_rule_rejects_its_own_epoch():
    x, epoch = pulse(60 * 90), int(90 * FS)
    x[10 * epoch + 500 : 10 * epoch + 3000] += 30 * np.hanning(2500)
    x[20 * epoch + 500 : 20 * epoch + 900] += 3 * np.hanning(400) * np.sin(2 * np.pi * np.arange(400) / FS)
    x[30 * epoch + 99 : 31 * epoch] = np.random.default_rng(2).normal(50, 1, epoch - 99)
    x[40 * epoch + 500 : 40 * epoch + 1500] = 50
    assert reasons(x) == {
        10: "extreme raw amplitude",
        20: "extreme pulse amplitude",
        30: "over 10 % wrong peaks",
        40: "gap or flat signal",
    }


def test_a_night_of_noise_is_rejected():
    assert len(reasons(np.random.default_rng(3).normal(size=int(3600 * FS)))) == 40


def test_no_interval_crosses_a_gap():
    x = pulse(90)
    x[1000:1100] = np.nan
    (epoch,) = paper_epochs(Channel(x, FS), [0])
    (gap,) = np.flatnonzero(np.isnan(epoch.intervals_ms))
    assert epoch.beats_s[gap] < 1000 / FS < 1100 / FS < epoch.beats_s[gap + 1]
    assert not epoch.rejected


@pytest.mark.parametrize("samples", [[], [1.0], np.ones(4000), np.full(4000, np.nan), np.arange(4000) / 7])
def test_nothing_in_an_empty_signal(samples):
    channel = Channel(samples, FS)
    assert not len(paper_beats(channel).times_s)
    assert paper_epochs(channel, [0])[0].rejected
    assert paper_epochs(channel, []) == []


def test_too_low_a_rate_is_refused():
    with pytest.raises(InputError, match="sampling rate"):
        paper_beats(Channel(np.ones(99), 1))


@needs_data
@pytest.mark.parametrize("label", ["Pleth", "ECG II"])
def test_a_real_recording(label):
    channel = nightpulse.read(DATA / "bidmc/bidmc09.edf").channels[label]
    truth = np.loadtxt(DATA / "bidmc/bidmc09.rpeaks.csv", delimiter=",", skiprows=1).T
    assert scoring().score_beats(paper_beats(channel).times_s, *truth).f1 > 99


def test_an_epoch_read_at_half_its_rate_is_rejected():
    t = np.arange(int(90 * FS)) / FS
    alternating = np.cos(2 * np.pi * 2.2 * t) + 0.1 * np.cos(2 * np.pi * 1.1 * t)
    assert len(paper_beats(Channel(alternating, FS)).times_s) == pytest.approx(99, abs=2)
    assert reasons(alternating) == {0: "over 10 % wrong peaks"}
