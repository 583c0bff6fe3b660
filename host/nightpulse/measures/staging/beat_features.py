"""What only single beats show: breathing in the intervals, and how regular it is."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nightpulse.measures.staging.context import in_context, smooth
from nightpulse.measures.staging.windows import around, autocorrelation, correlation, mean, skewness
from nightpulse.recording import Floats

GRID_HZ = 2
_PER_EPOCH = 30 * GRID_HZ
_WINDOW = 64 * GRID_HZ
_BREATHING_HZ = (0.15, 0.5)
_TINY = 1e-9


def beat_columns(log_interval: Floats) -> dict[str, Floats]:
    """Columns per epoch from the logarithm of the beat interval at 2 Hz."""
    hz, power = _spectra(log_interval)

    def band(low: float, high: float) -> Floats:
        total: Floats = power[:, (hz >= low) & (hz < high)].sum(axis=1)
        return np.log(total)

    inside = (hz >= _BREATHING_HZ[0]) & (hz < _BREATHING_HZ[1])
    # Without the tilt, the tail of the slow waves would often pass for the breathing peak.
    breathing = power[:, inside] * hz[inside] ** 2
    breathing /= breathing.sum(axis=1, keepdims=True)
    peak_hz = (breathing**3 @ hz[inside]) / (breathing**3).sum(axis=1)
    lasting = np.column_stack([smooth(column, 2) for column in breathing.T])
    shapes = {
        "lf/hf": band(0.04, 0.15) - band(*_BREATHING_HZ),
        "vlf/lf": band(0.01, 0.05) - band(0.05, 0.15),
        "sharpness": np.log((breathing**2).sum(axis=1)),
        "lasting": np.log((lasting**2).sum(axis=1)),
        "wander": np.log(np.abs(peak_hz - smooth(peak_hz, 2)) + 0.003),
    }
    sizes = {"hf": band(*_BREATHING_HZ), "lf": band(0.05, 0.15), "fast": band(0.4, 0.7), "breath_hz": peak_hz}
    shapes |= _breath_shapes(log_interval)
    columns: dict[str, Floats] = {}
    for name, values in (shapes | sizes).items():
        columns |= in_context(name, values)
    for name, values in shapes.items():
        columns[f"{name}.plain"] = smooth(values, 3)
    return {f"beat.{name}": values for name, values in columns.items()}


def _breath_shapes(log_interval: Floats) -> dict[str, Floats]:
    """How evenly the breaths come, and whether their depth follows the slow swings, as it does in apnoea."""
    breaths = smooth(log_interval - smooth(log_interval, 2.5), 0.7)
    depth = np.log(smooth(breaths**2, 5) + 1e-7) / 2
    steps = np.diff(smooth(log_interval, 2), prepend=np.nan)
    lengths, changes = _breath_lengths(breaths)
    return {
        "repeat": autocorrelation(around(breaths, _PER_EPOCH, 3))[:, 4:14].max(axis=1),
        "abrupt": skewness(around(steps, _PER_EPOCH, 3)),
        "coupling": correlation(around(depth, _PER_EPOCH, 4), around(log_interval, _PER_EPOCH, 4)),
        "shallowest": np.fmin.reduce(around(depth, _PER_EPOCH, 1), axis=1),
        "length": mean(around(lengths, _PER_EPOCH, 1)),
        "uneven": mean(around(np.log(changes + 0.03), _PER_EPOCH, 1)),
    }


def _breath_lengths(breaths: Floats) -> tuple[Floats, Floats]:
    """At each sample, the log length of its breath and how far that is from the one before."""
    rises = np.flatnonzero((breaths[:-1] < -_TINY) & (breaths[1:] >= -_TINY))
    times = rises + (breaths[rises] + _TINY) / (breaths[rises] - breaths[rises + 1])
    whole = np.diff(np.cumsum(np.isnan(breaths))[rises]) == 0
    lengths = np.full(len(times) + 1, np.nan)
    lengths[1:-1] = np.where(whole, np.log(np.diff(times) / GRID_HZ), np.nan)
    breath = np.searchsorted(times, np.arange(len(breaths)))
    return lengths[breath], np.abs(np.diff(lengths, prepend=np.nan))[breath]


def _spectra(series: Floats) -> tuple[Floats, Floats]:
    """Power in the 64 s around each epoch; unknown where under half of that is known."""
    padded = np.pad(series, (_WINDOW - _PER_EPOCH) // 2, constant_values=np.nan)
    slow = smooth(padded, 12 * GRID_HZ)
    windows = sliding_window_view(padded - slow, _WINDOW)[::_PER_EPOCH]
    taper = np.hanning(_WINDOW) ** 0.5
    known = np.isfinite(windows) @ taper**2 / np.sum(taper**2)
    power = np.abs(np.fft.rfft(np.nan_to_num(windows) * taper, 2 * _WINDOW)) ** 2 + _TINY
    hz = np.fft.rfftfreq(2 * _WINDOW, 1 / GRID_HZ).astype(np.float64)
    return hz, power / np.where(known > 0.5, known, np.nan)[:, None]
