"""Evenly spaced values as smooth functions of time, and band-limited noise to fill them with."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from nightpulse.recording import Floats


class Curve:
    """A cubic spline through values that start at time zero. It is mirrored beyond both ends."""

    def __init__(self, values: Floats, fs: float) -> None:
        # Seven digits are more than any sensor resolves, and halve the memory of a long night.
        self._coefficients = ndimage.spline_filter1d(values, mode="mirror").astype(np.float32)
        self._fs = fs

    def __call__(self, times_s: Floats) -> Floats:
        values = np.empty(len(times_s))
        positions = (times_s * self._fs)[np.newaxis]
        ndimage.map_coordinates(self._coefficients, positions, values, mode="mirror", prefilter=False)
        return values


def band_noise(rng: np.random.Generator, length: int, fs: float, band_hz: tuple[float, float]) -> Floats:
    """Gaussian noise with unit variance and a flat spectrum inside the band."""
    low, high = band_hz
    # Even a few seconds are cut from a stretch that is long enough to resolve the band.
    padded = fft.next_fast_len(max(length, round(20 * fs / (high - low))), real=True)
    frequencies = fft.rfftfreq(padded, 1 / fs)
    inside = (frequencies >= low) & (frequencies <= high)
    spectrum = fft.rfft(rng.standard_normal(padded)) * inside
    noise: Floats = fft.irfft(spectrum, padded)[:length] / np.sqrt(inside.mean())
    return noise
