import numpy as np
import pytest
from scipy import signal

import nightpulse
from nightpulse.measures.pulsation.peak import GRID_HZ
from nightpulse.measures.pulsation.spectrogram import FREQUENCIES_HZ, pulsation, smoothed, welch
from nightpulse.recording import Channel, Recording
from nightpulse.report import render
from support.signals.pulse_trains import NOISES, sensor_noise


def phase(bpm, seconds, fs):
    return 2 * np.pi * bpm / 60 * np.arange(int(seconds * fs)) / fs


def test_welch_matches_scipy():
    rows = 5 + np.random.default_rng(0).normal(size=(3, 3600))
    _, expected = signal.welch(rows, 64, np.hamming(800), noverlap=400, nfft=2048)
    np.testing.assert_allclose(welch(rows, 64)[:, 1:], expected[:, 1 : len(GRID_HZ)], rtol=1e-8)


@pytest.mark.parametrize("fs", [10, 25, 50.03, 64, 125, 256])
def test_a_sweep_is_tracked_and_its_power_kept(fs):
    turn = 2 * np.pi * np.cumsum(np.linspace(40, 130, int(3600 * fs))) / 60 / fs
    found = pulsation(Channel(1e5 + np.sin(turn), fs))
    centres_s = (found.edges_s[1:] + found.edges_s[:-1]) / 2
    np.testing.assert_allclose(found.apf_bpm, 40 + centres_s / 40, atol=0.1)
    np.testing.assert_allclose(np.trapezoid(found.power[20:], FREQUENCIES_HZ), 0.5, rtol=0.02)


@pytest.mark.parametrize("bpm", [42, 61, 88, 115])
def test_a_harmonic_misleads_only_the_paper_method(bpm):
    turn = phase(bpm, 120, 64)
    channel = Channel(np.minimum(np.sin(turn) + 2 * np.sin(2 * turn + 1), 1.5), 64)
    np.testing.assert_allclose(pulsation(channel).apf_bpm, bpm, atol=0.5)
    np.testing.assert_allclose(pulsation(channel, "paper").apf_bpm, round(2 * bpm / 3.75) * 3.75)


@pytest.mark.parametrize("kind", NOISES)
def test_noise_has_no_frequency(kind):
    assert np.isnan(pulsation(Channel(sensor_noise(kind, 500_000), 50)).apf_bpm).all()


def test_unusable_segments_are_empty_with_a_reason():
    wave = np.sin(phase(70, 150, 50))
    wave[2000], wave[3000:4500], wave[4500:6000] = np.nan, 3, sensor_noise("white", 1500)
    results = nightpulse.analyze(Recording({"<i>": Channel(wave, 50, role="ppg")}), only="pulsation")
    rows = results.tables["pulsation"]
    assert list(rows["empty"]) == ["", "gap in the recording", "flat signal", "too many doubtful beats", ""]
    np.testing.assert_allclose(rows["apf_bpm"], [70, np.nan, np.nan, np.nan, 70], atol=0.1)
    assert any("fewer segments" in note for note in results.notes)
    assert "Median 70.0 beats/min" in render(results)


def test_a_burst_of_movement_is_empty_but_a_change_of_rate_or_strength_is_not():
    wave = np.sin(phase(70, 600, 50))
    wave[6000:7500] += 4 * np.sin(phase(165, 30, 50))
    wave[12_000:13_500] = np.sin(phase(100, 30, 50))
    wave[21_000:22_500] *= 3
    rows = nightpulse.analyze(Recording({"p": Channel(wave, 50, role="ppg")}), only="pulsation").tables[
        "pulsation"
    ]
    assert {index: why for index, why in enumerate(rows["empty"]) if why} == {4: "movement"}
    np.testing.assert_allclose(rows["apf_bpm"][[4, 8, 14]], [np.nan, 100, 70], atol=0.1)


def test_smoothing_spans_25_points_and_stops_at_a_gap():
    curve = np.r_[np.zeros(30), 25, np.zeros(30), np.nan, 7]
    np.testing.assert_allclose(smoothed(curve), np.r_[np.zeros(18), np.ones(25), np.zeros(18), np.nan, 7])


def test_the_example_is_the_raw_wave_of_a_typical_segment():
    wave = np.sin(np.concatenate([phase(bpm, 30, 50) for bpm in (60, 90, 72)]))
    wave += np.random.default_rng(0).normal(0, 0.01, len(wave))
    results = nightpulse.analyze(Recording({"a": Channel(wave, 50, "V", "ppg")}), only="pulsation")
    shown = results.plot_data["pulsation_segment"]
    assert set(shown["segment"]) == {2}
    assert shown["time_s"].iloc[0] == 60
    assert shown["value"].tolist() == wave[3000:].tolist()
