"""Lomb-Scargle power spectral densities on one frequency grid, and the powers in their bands.

Each function takes a row an epoch, with NaN for what is missing. Only the mean is removed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.recording import Floats

STEP_HZ = 0.0025
FREQUENCIES_HZ: Floats = np.arange(1, 201) / round(1 / STEP_HZ)
FREQUENCIES_HZ.flags.writeable = False
# The peaks of a longer stretch are narrower than the grid's step.
LONGEST_S = 1 / STEP_HZ
LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.4)
BREATHING_HZ = (0.2, 0.3)
# Missing samples spread a sine's peak. The density is scaled by the area that stays this near to it.
_PEAK_HALF_WIDTH_HZ = 0.08
_BINS = len(FREQUENCIES_HZ)
_FINE_BINS = 20  # divides _BINS
_SAMPLES_AT_ONCE = 512
_RESAMPLED_HZ = 4
_WELCH_S = 300

Complexes = NDArray[np.complex128]


class Bands(NamedTuple):
    lf_hz: tuple[float, float] = LF_HZ
    hf_hz: tuple[float, float] = HF_HZ

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> Bands:
        return cls(**{name: settings[name] for name in cls._fields if name in settings})

    @property
    def frequencies_hz(self) -> Floats:
        return frequencies_hz(self.hf_hz[1])

    def total_power(self, spectrum: Floats) -> float:
        """Of LF and HF together."""
        return float(band_power(spectrum, self.lf_hz) + band_power(spectrum, self.hf_hz))

    @property
    def hold_breathing(self) -> bool:
        """Whether 0.2-0.3 Hz is a part of HF."""
        return self.hf_hz[0] <= BREATHING_HZ[0] and self.hf_hz[1] >= BREATHING_HZ[1]


ADULT = Bands()


def frequencies_hz(highest_hz: float) -> Floats:
    """The usual grid, lengthened where it would not reach 0.1 Hz beyond this."""
    bins = _FINE_BINS * math.ceil(round((highest_hz + 0.1) / STEP_HZ / _FINE_BINS, 6))
    return np.arange(1, max(bins, _BINS) + 1) / round(1 / STEP_HZ)


def uneven_spectra(times_s: Floats, values: Floats, rates_hz: Floats, bins: int = _BINS) -> Floats:
    """Densities of values at any times; zero above half of each row's mean rate, where aliases lie."""
    known = np.isfinite(values)
    turn = np.exp(2j * np.pi * STEP_HZ * np.where(known, times_s, 0))
    # Bin 20 a + b turns by (turn ** 20) ** a * turn ** b, so the sums of all bins are a product of matrices.
    fine = _powers(turn, turn, _FINE_BINS)
    coarse = _powers(known.astype(complex), fine[:, -1], 2 * bins // _FINE_BINS)
    window = (coarse @ fine.swapaxes(1, 2)).reshape(len(values), -1)
    weighted = coarse[:, : bins // _FINE_BINS] * _centred(values)[:, None]
    sums = (weighted @ fine.swapaxes(1, 2)).reshape(len(values), -1)
    return _density(sums, window, known.sum(axis=1), rates_hz)


def even_spectra(samples: Floats, fs: float, bins: int = _BINS) -> Floats:
    """The same densities for evenly spaced samples, where all rows share their sines."""
    known = np.isfinite(samples)
    # Most epochs have no gap, and so the same window.
    patterns = [row.tobytes() for row in known]
    example = {pattern: row for row, pattern in enumerate(patterns)}
    place = {pattern: index for index, pattern in enumerate(example)}
    windows = _fourier_sums(known[list(example.values())].astype(float), fs, 2 * bins)
    window = windows[[place[pattern] for pattern in patterns]]
    sums = _fourier_sums(_centred(samples), fs, bins)
    return _density(sums, window, known.sum(axis=1), np.full(len(samples), fs))


def resampled_spectra(times_s: Floats, values: Floats, bins: int = _BINS) -> Floats:
    """Densities in the manner of Kubios: a cubic spline at 4 Hz, then Welch's method. Rows have no gaps."""
    from scipy.interpolate import CubicSpline
    from scipy.signal import welch

    densities = []
    for times, row, known in zip(times_s, values, np.isfinite(values), strict=True):
        grid_s = np.arange(times[known][0], times[known][-1], 1 / _RESAMPLED_HZ)
        even = CubicSpline(times[known], row[known])(grid_s)
        segment = min(len(even), _WELCH_S * _RESAMPLED_HZ)
        density = welch(even, _RESAMPLED_HZ, "hann", segment, nfft=round(_RESAMPLED_HZ / STEP_HZ))[1]
        densities.append(density[1 : bins + 1])
    return np.array(densities)


def band_power(spectra: Floats, band_hz: tuple[float, float]) -> Floats:
    """The area under each spectrum between two frequencies of the grid."""
    return np.asarray(np.trapezoid(spectra[..., _within(band_hz)], dx=STEP_HZ))


def band_measures(spectra: Floats, bands: Bands = ADULT) -> dict[str, Floats]:
    """LF, HF, their shares and ratio, 0.2-0.3 Hz as a share of HF, and where HF is highest."""
    lf, hf = band_power(spectra, bands.lf_hz), band_power(spectra, bands.hf_hz)
    positive_hf = np.where(hf > 0, hf, np.nan)
    in_hf = _within(bands.hf_hz)
    return {
        "lf": lf,
        "hf": hf,
        "lfn": lf / (lf + positive_hf),
        "hfn": hf / (lf + positive_hf),
        "lf_hf": lf / positive_hf,
        "pow_02_03": band_power(spectra, BREATHING_HZ) / (positive_hf if bands.hold_breathing else np.nan),
        "peak_hz": np.where(hf > 0, bands.frequencies_hz[in_hf][spectra[:, in_hf].argmax(axis=1)], np.nan),
    }


def _within(band_hz: tuple[float, float]) -> slice:
    return slice(round(band_hz[0] / STEP_HZ) - 1, round(band_hz[1] / STEP_HZ))


def _centred(rows: Floats) -> Floats:
    known = np.isfinite(rows)
    centred = np.where(known, rows, 0)
    centred -= centred.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)
    centred *= known
    return centred


def _powers(first: Complexes, factor: Complexes, count: int) -> Complexes:
    """`first` times each power of `factor` from 0 on, along a new middle axis."""
    powers = np.empty((len(first), count, first.shape[1]), complex)
    powers[:, 0] = first
    for power in range(1, count):
        np.multiply(powers[:, power - 1], factor, out=powers[:, power])
    return powers


@lru_cache(maxsize=2)
def _phasors(fs: float, bins: int) -> Complexes:
    """A row for each sample of a block. Every batch needs the same."""
    turns = np.arange(_SAMPLES_AT_ONCE)[:, None] * (STEP_HZ * np.arange(1, bins + 1) / fs)
    return np.asarray(np.exp(2j * np.pi * turns))


def _fourier_sums(rows: Floats, fs: float, bins: int) -> Complexes:
    angles = 2j * np.pi * STEP_HZ * np.arange(1, bins + 1) / fs
    basis = _phasors(fs, bins).view(float)
    sums = np.zeros((len(rows), bins), complex)
    for start in range(0, rows.shape[1], _SAMPLES_AT_ONCE):
        block = rows[:, start : start + _SAMPLES_AT_ONCE]
        sums += (block @ basis[: block.shape[1]]).view(complex) * np.exp(start * angles)
    return sums


def _density(sums: Complexes, window: Complexes, counts: NDArray[np.intp], rates_hz: Floats) -> Floats:
    """From the Fourier sums of the values, and those of the sampling times up to twice the frequency."""
    n = counts[:, None].astype(float)
    doubled = window[:, 1::2]
    shifted = sums * np.exp(-0.5j * np.angle(doubled))  # Lomb's shift makes sine and cosine orthogonal.
    cosine_norm = (n + np.abs(doubled)) / 2
    sine_norm = np.maximum(n - cosine_norm, 1e-9 * n)
    explained = shifted.real**2 / cosine_norm + shifted.imag**2 / sine_norm
    near_peak = np.abs(window[:, : round(_PEAK_HALF_WIDTH_HZ / STEP_HZ)]) ** 2
    peak_area = STEP_HZ * (n**2 + 2 * near_peak.sum(axis=1, keepdims=True))
    hertz = np.arange(1, sums.shape[1] + 1) / round(1 / STEP_HZ)
    return np.where(rates_hz[:, None] / 2 >= hertz, explained * n / peak_area, 0.0)
