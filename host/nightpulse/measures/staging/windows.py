"""Measures of a finely sampled series in a window around each epoch."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nightpulse.recording import Floats

TINY = 1e-10  # keeps a series that does not vary from being divided by zero


def around(series: Floats, per_epoch: int, epochs: int) -> Floats:
    """A row per epoch with the samples of so many epochs centred on it. `per_epoch` is even."""
    padded = np.pad(series, (epochs - 1) * per_epoch // 2, constant_values=np.nan)
    return sliding_window_view(padded, epochs * per_epoch)[::per_epoch]


def mean(rows: Floats) -> Floats:
    """Of each row's known values."""
    count = np.isfinite(rows).sum(axis=1)
    means: Floats = np.nansum(rows, axis=1) / np.where(count, count, np.nan)
    return means


def skewness(rows: Floats) -> Floats:
    """About zero."""
    return mean(rows * rows * rows) / (mean(rows * rows) + TINY) ** 1.5


def correlation(first: Floats, second: Floats) -> Floats:
    first, second = first - mean(first)[:, None], second - mean(second)[:, None]
    return mean(first * second) / np.sqrt((mean(first**2) + TINY) * (mean(second**2) + TINY))


def autocorrelation(rows: Floats) -> Floats:
    """Of each row, by lag from zero; unknown where under a third of the row is known."""
    length = rows.shape[1]
    sums = np.fft.irfft(np.abs(np.fft.rfft(np.nan_to_num(rows), 2 * length)) ** 2)[:, :length]
    enough = np.isfinite(rows).mean(axis=1, keepdims=True) >= 1 / 3
    return np.where(enough, sums / (sums[:, :1] + TINY), np.nan)
