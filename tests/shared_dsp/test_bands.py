import numpy as np
import pytest
from scipy import signal

from nightpulse_dsp.features import BANDS
from support.board.features import FS, counts, features_of, sine, times

EDGES = [(0.04, 0.15), (0.15, 0.4), (0.2, 0.3)]


def bands(wave):
    (values,) = features_of(wave)[BANDS]
    return values


@pytest.mark.parametrize("hz", [0.065, 0.1, 0.125, 0.175, 0.225, 0.275, 0.33, 0.375])
def test_a_sine_gives_half_its_squared_amplitude_in_its_own_bands(hz):
    shares = bands(200_000 + sine(hz, 1000))[2:5] / (1000**2 / 2)
    assert shares == pytest.approx([float(low < hz < high) for low, high in EDGES], abs=0.005)


@pytest.mark.parametrize("fold_hz", [FS / 16 * multiple for multiple in range(1, 9)])
@pytest.mark.parametrize("offset_hz", [-0.39, -0.25, -0.1, 0.1, 0.39])
def test_the_pulse_does_not_alias_into_the_bands(fold_hz, offset_hz):
    assert bands(sine(fold_hz + offset_hz, 130_000))[2:5].max() < 1e-7 * 130_000**2 / 2


def test_drift_is_not_lf_power():
    assert bands(1000 * times(90))[2:5].max() < 0.1


def test_noise_has_the_band_powers_of_scipys_periodogram():
    wave = counts(np.random.default_rng(1).normal(0, 5000, len(times(90))))
    # The filters' run-in takes 1.4 s off each end.
    hz, density = signal.periodogram(wave[50:-58], FS, "hann", nfft=4096, detrend="linear")
    below_edges = np.interp(EDGES, hz + hz[1] / 2, np.cumsum(density) * hz[1])
    assert bands(wave)[2:5] == pytest.approx(np.diff(below_edges).ravel(), rel=0.005)


@pytest.mark.parametrize(("low", "high"), [(-131_072, 131_072), (262_140, 262_144), (0, 262_144)])
def test_mean_and_sd_are_exact(low, high):
    wave = np.random.default_rng(2).integers(low, high, len(times(90)))
    assert bands(wave)[:2] == pytest.approx([wave.mean(), wave.std(ddof=1)], rel=1e-12)


@pytest.mark.parametrize("hz", np.linspace(0.5, 4, 12))
def test_pulsation_is_found_beside_harmonics_and_deep_breathing(hz):
    wave = sine(hz, 1000) + sine(2 * hz, 700) + sine(3 * hz, 400) + sine(0.3, 10_000)
    assert bands(wave)[5] == pytest.approx(hz, abs=0.002)


def test_filter_droop_does_not_favour_the_slower_pulsation():
    assert bands(sine(3.9, 1000) + sine(1, 850))[5] == pytest.approx(3.9, abs=0.002)


def test_a_flat_line_has_no_power_and_no_pulsation():
    np.testing.assert_array_equal(bands(77 + 0 * times(90)), [77, 0, 0, 0, 0, np.nan])
