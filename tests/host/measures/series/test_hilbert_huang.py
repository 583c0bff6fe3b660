import tracemalloc

import numpy as np
import pytest

from nightpulse import InputError, eemd, hilbert_spectrum, marginal_spectrum

FS = 100
T = np.arange(20 * FS) / FS
FAST, SLOW = 2 * np.sin(2 * np.pi * 12 * T), 3 * np.sin(2 * np.pi * 2 * T)


def ridge_hz(spectrum):
    return spectrum.frequency_hz[spectrum.power.argmax(axis=0)]


@pytest.mark.parametrize("bin_hz", [0.5, 2])
def test_each_tone_puts_half_its_squared_amplitude_in_its_bin_and_the_trend_none(bin_hz):
    hz, power = marginal_spectrum(FAST + SLOW + 50 + T, FS, bin_hz=bin_hz)
    np.testing.assert_allclose(power, 2 * (hz == 12) + 4.5 * (hz == 2), atol=0.1)


def test_a_tone_that_the_ensemble_splits_over_two_modes_keeps_its_power():
    wave = np.sin(2 * np.pi * 5 * T)
    modes = eemd(wave, 20)
    assert modes[:-1].var(axis=1).sum() < 0.45
    hz, power = marginal_spectrum(wave, FS, modes, bin_hz=1)
    assert power[hz == 5] == pytest.approx(0.5, rel=0.05)


def test_a_swelling_chirp_is_followed_in_frequency_and_power():
    # Finely sampled, as peaks that fall between samples ripple the envelopes.
    time = np.arange(8000) / 400
    spectrum = hilbert_spectrum(
        (1 + time / 10) * np.sin(2 * np.pi * (2 * time + time**2 / 4)), 400, bin_hz=0.1
    )
    inner = (spectrum.time_s > 2) & (spectrum.time_s < 18)
    time_s = spectrum.time_s[inner]
    np.testing.assert_allclose(ridge_hz(spectrum)[inner], 2 + time_s / 2, atol=0.07)
    np.testing.assert_allclose(spectrum.power.sum(axis=0)[inner], (1 + time_s / 10) ** 2 / 2, rtol=0.03)


def test_three_stitched_waves_are_parted_in_time_and_frequency():
    time = np.arange(600) / 200
    wave = np.sin(2 * np.pi * np.repeat([8, 6, 5], 200) * time)
    spectrum = hilbert_spectrum(wave, 200, bin_hz=0.5, max_hz=12, step_s=0.1)
    np.testing.assert_array_equal(ridge_hz(spectrum).reshape(3, 10)[:, 1:-1].T, [[8, 6, 5]] * 8)
    hz, power = marginal_spectrum(wave, 200, bin_hz=0.5, max_hz=12)
    np.testing.assert_allclose(power, np.isin(hz, [8, 6, 5]) / 6, atol=0.025)


def test_the_power_of_noise_adds_up_to_its_variance():
    noise = np.random.default_rng(0).normal(0, 3, 20_000)
    assert marginal_spectrum(noise, 1).power.sum() == pytest.approx(9, rel=0.1)


def test_a_gap_is_empty_and_does_not_dilute_the_mean():
    wave = np.where((T >= 5) & (T < 10), np.nan, FAST + 100 * (T >= 10))
    spectrum = hilbert_spectrum(wave, FS, step_s=5)
    np.testing.assert_allclose(spectrum.time_s, [2.495, 7.495, 12.495, 17.495])
    np.testing.assert_allclose(spectrum.power.sum(axis=0), [2, np.nan, 2, 2], rtol=0.02)
    assert marginal_spectrum(wave, FS).power.sum() == pytest.approx(2, rel=0.02)


def test_power_above_the_highest_frequency_is_left_out():
    assert marginal_spectrum(FAST + SLOW, FS, max_hz=6).power.sum() == pytest.approx(4.5, rel=0.03)


@pytest.mark.parametrize("wave", [np.ones(50), np.arange(50)])
def test_what_does_not_oscillate_has_no_power(wave):
    assert not hilbert_spectrum(wave, 1).power.any()


@pytest.mark.filterwarnings("ignore")
def test_the_marginal_spectrum_of_given_modes_is_that_of_the_emd_package():
    peer = pytest.importorskip("emd")
    wandering = (2 + np.sin(T)) * np.sin(2 * np.pi * 10 * T + 20 * np.sin(T / 2))
    modes = np.array([wandering, SLOW, 0 * T])
    hz, power = marginal_spectrum(modes.sum(axis=0), FS, modes, bin_hz=1, max_hz=20)
    _, their_hz, amplitude = peer.spectra.frequency_transform(modes[:2].T, FS, "hilbert")
    _, squares = peer.spectra.hilberthuang(their_hz, amplitude, np.append(hz, 21) - 0.5, mode="power")
    np.testing.assert_allclose(power, squares / len(T) / 2, atol=0.06)


def test_a_night_takes_memory_by_its_samples_not_by_its_modes_or_bins():
    night = np.random.default_rng(0).standard_normal(8 * 3600 * 4)
    hilbert_spectrum(FAST, FS)
    tracemalloc.start()
    try:
        spectrum = hilbert_spectrum(night, 4)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert spectrum.power.shape[1] <= 1000
    assert peak < 40 * night.nbytes


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"x": []}, "too short"),
        ({"x": T * np.nan}, "too short"),
        ({"x": [FAST, SLOW]}, "one series"),
        ({"x": "wave"}, "real numbers"),
        ({"x": FAST * 1j}, "complex"),
        ({"x": np.append(FAST, np.inf)}, "infinite"),
        *[({"fs": fs}, "fs is") for fs in (0, np.nan, "100", None)],
        ({"max_hz": 51}, "half the sampling rate"),
        ({"bin_hz": 60}, "bin_hz is"),
        ({"bin_hz": 1e-7}, "cells"),
        ({"modes": FAST}, "modes has shape"),
        ({"modes": [SLOW, 0 * T]}, "do not add up"),
    ],
)
@pytest.mark.parametrize("spectrum", [hilbert_spectrum, marginal_spectrum])
def test_mistakes_are_named(spectrum, given, words):
    with pytest.raises(InputError, match=words):
        spectrum(**{"x": FAST, "fs": FS} | given)
