"""Detrended fluctuation analysis (Peng and others, 1995), with a window at every position."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nightpulse.recording import Floats

# In beats. The usual 16 to 64 would leave 90 s at 45 bpm with hardly more than one window.
SHORT_SCALES = (4, 5, 6, 7, 8, 9, 10, 11)
LONG_SCALES = (12, 14, 17, 20, 23, 27, 32)
MIN_WINDOWS = 8


def scaling_exponents(rows: Floats, scales: Sequence[int]) -> Floats:
    """The slope of log fluctuation on log scale for each row. Windows that hold a NaN are left out.

    NaN for a row that does not vary, or has fewer than MIN_WINDOWS windows at any scale.
    """
    if rows.shape[1] < max(scales):
        return np.full(len(rows), np.nan)
    log_fluctuations = np.log([_mean_square(rows, scale) for scale in scales]) / 2
    log_scales = np.log(scales) - np.log(scales).mean()
    slopes: Floats = log_scales @ log_fluctuations / (log_scales @ log_scales)
    return slopes


def _mean_square(rows: Floats, scale: int) -> Floats:
    # Summing a window and removing its straight line are both linear, so one matrix does both. The first
    # value only shifts the sum, and subtracting it from the rest only tilts it.
    line = np.linalg.qr(np.vander(np.arange(float(scale)), 2))[0]
    to_residuals = np.tri(scale).T @ (np.eye(scale) - line @ line.T)
    windows = sliding_window_view(rows, scale, axis=1)
    residuals = (windows - windows[..., :1]).reshape(-1, scale) @ to_residuals
    squares = np.einsum("ij,ij->i", residuals, residuals).reshape(len(rows), -1)
    count, total = np.isfinite(squares).sum(axis=1), np.nansum(squares, axis=1)
    mean: Floats = np.where((count >= MIN_WINDOWS) & (total > 0), total, np.nan) / (count * scale)
    return mean
