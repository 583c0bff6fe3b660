"""Which frequency of a spectrum is the pulse's."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nightpulse.recording import Floats

BAND_HZ = (0.5, 4.0)
STEP_HZ = 1 / 32
# Half a hertz more on each side lets a peak at the band's edge be compared with its surroundings.
_REACH = 16
GRID_HZ = STEP_HZ * np.arange(round(BAND_HZ[1] / STEP_HZ) + _REACH + 1, dtype=np.float64)
IN_BAND = slice(_REACH, len(GRID_HZ) - _REACH)
# A peak's contrast is its height over the median of the surrounding hertz.
MIN_CONTRAST = 5.0
_CANDIDATE_CONTRAST, _FUNDAMENTAL_CONTRAST = 2.5, 4.0
# An irregular pulse makes a broad hill instead: well above the band's median and the dip below it.
_HILL_OVER_MEDIAN, _HILL_OVER_DIP = 10.0, 4.0
MIN_FUNDAMENTAL_SHARE = 0.1
_HARMONIC_TOLERANCE, NEAR_SHARE = 0.04, 0.2
# Noise reaches MIN_CONTRAST now and then. Where so few segments do, they must stand out far more.
_CHANCE_SHARE, _BEYOND_CHANCE_CONTRAST = 0.05, 15.0
# The paper's transform has 1024 points at 64 Hz, until a window outgrows that.
_PAPER_TRANSFORM_S = 16.0


def highest_hz(power: Floats, window_s: float) -> Floats:
    """The plain maximum of each row, among the paper's bins."""
    stride = 2 if window_s <= _PAPER_TRANSFORM_S else 1
    highest: Floats = GRID_HZ[IN_BAND][::stride][power[:, IN_BAND][:, ::stride].argmax(axis=1)]
    return highest


def highest_near_hz(power: Floats, rates_hz: Floats) -> Floats:
    """The maximum of each row within a fifth of its rate, or NaN if that lies outside the band."""
    near = np.abs(GRID_HZ[IN_BAND] - rates_hz[:, None]) <= NEAR_SHARE * rates_hz[:, None]
    return np.where(near.any(axis=1), GRID_HZ[IN_BAND][(power[:, IN_BAND] * near).argmax(axis=1)], np.nan)


def fundamental_hz(power: Floats) -> Floats:
    """Each row's highest peak, or the lower one of which that is a harmonic; NaN if none stands out."""
    peak_hz, height, contrast = _peaks(power)
    rows = np.arange(len(power))
    hill = (
        (height == height.max(axis=1, keepdims=True))
        & (height > _HILL_OVER_MEDIAN * np.median(height, axis=1, keepdims=True))
        & (height > _HILL_OVER_DIP * np.minimum.accumulate(height, axis=1))
    )
    contrast[hill] = np.maximum(contrast[hill], MIN_CONTRAST)
    top = np.where(contrast >= _CANDIDATE_CONTRAST, height, 0).argmax(axis=1)
    top_hz, top_height = peak_hz[rows, top], height[rows, top]
    found_hz, clearness = top_hz, contrast[rows, top]
    strong = (contrast >= _FUNDAMENTAL_CONTRAST) & (height >= MIN_FUNDAMENTAL_SHARE * top_height[:, None])
    for harmonic in (2, 3, 4):
        fits = strong & (np.abs(harmonic * peak_hz / top_hz[:, None] - 1) <= _HARMONIC_TOLERANCE)
        found_hz = np.where(fits.any(axis=1), peak_hz[rows, fits.argmax(axis=1)], found_hz)
    clear = clearness >= MIN_CONTRAST
    if clear.mean() < _CHANCE_SHARE:
        clear = clearness >= _BEYOND_CHANCE_CONTRAST
    return np.where(clear, found_hz, np.nan)


def _peaks(power: Floats) -> tuple[Floats, Floats, Floats]:
    """Frequency, height and contrast at each bin of the band; the contrast is 0 except at a peak."""
    power = np.maximum(power, np.finfo(float).tiny)
    around = sliding_window_view(power, 2 * _REACH + 1, axis=1)
    height = around[..., _REACH]
    is_peak = (height > around[..., _REACH - 1]) & (height >= around[..., _REACH + 1])
    near = around[is_peak]
    contrast, offset = np.zeros((2, *height.shape))
    contrast[is_peak] = near[:, _REACH] / np.median(near, axis=1)
    # The top of a Hamming window's lobe is nearly a parabola in the logarithm.
    left, right = np.log(near[:, [_REACH - 1, _REACH + 1]] / near[:, [_REACH]]).T
    offset[is_peak] = (left - right) / (2 * (left + right))
    return GRID_HZ[IN_BAND] + STEP_HZ * offset, height, contrast
