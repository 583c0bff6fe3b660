"""What the rhythm model sees of each beat: the intervals beside it, and the minute around it.

All is in logarithms of intervals, so a pattern looks the same at any heart rate.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from nightpulse.measures.series.running import nearby
from nightpulse.recording import Floats

Singles = NDArray[np.float32]

LEVEL_BEATS = 11
SPREAD_BEATS = 61
_NEIGHBOURS, _STEPS = 7, 4  # on each side
_HOP = 8
_QUANTILES = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
_LAGS = (
    *range(1, 9),
    12,
    24,
)  # Breathing drifts out of step over the last two; bigeminy and trigeminy do not.
_CENTRE, _GAIN = 3.5, 4  # bring logarithms of steps, and departures from the level, near unit size
_TIMING = 0.004  # of an interval: smaller steps are rounding, and must not set the scale


def patterns(intervals_s: Floats) -> Singles:
    """A column a beat, from the interval that ends at each. NaN, for a gap, reads as an ordinary interval."""
    known = np.isfinite(intervals_s)
    logs = np.log(intervals_s[known].astype(np.float32))
    # The median of pairs does not flip between the two intervals of bigeminy.
    level = nearby((logs + np.append(logs[1:], logs[-1])) / 2, LEVEL_BEATS).astype(np.float32)
    place = np.maximum(np.cumsum(known) - 1, 0)
    context, level = _minutes(logs, level).T.take(place // _HOP, axis=1), level[place]
    filled = np.pad(level, _NEIGHBOURS, "edge")
    filled[_NEIGHBOURS:-_NEIGHBOURS][known] = logs
    around = sliding_window_view(filled, len(known))
    steps = np.diff(around[_NEIGHBOURS - _STEPS : _NEIGHBOURS + _STEPS + 1], axis=0)
    # A low quantile of the steps is their scale, so that frequent ectopy cannot raise its own threshold.
    steps /= np.exp(context[1] - _CENTRE)
    return np.vstack([np.clip(_GAIN * (around - level), -5, 5), np.arcsinh(steps) / 2, context, 3 * level])


def departures(inputs: Singles) -> tuple[Singles, Singles, Singles]:
    """From `patterns`: how far each beat's interval and the next lie above the level; the median step."""
    scale = np.exp(inputs[2 * _NEIGHBOURS + 1 + 2 * _STEPS + 2] - _CENTRE)
    return inputs[_NEIGHBOURS] / _GAIN, inputs[_NEIGHBOURS + 1] / _GAIN, scale


def _minutes(logs: Singles, level: Singles) -> Singles:
    """For every eighth interval: how large the steps around it are, and how well they repeat."""

    def windows(values: Singles) -> Singles:
        """Those at the ends reach further inwards."""
        size = min(SPREAD_BEATS, len(values))
        starts = np.arange(0, len(logs), _HOP) + (_HOP - size) // 2
        return np.asarray(sliding_window_view(values, size)[starts.clip(0, len(values) - size)])

    columns = []
    for lag, quantiles in ((1, _QUANTILES), (2, _QUANTILES[1:4]), (3, _QUANTILES[1:4])):
        ranked = np.sort(windows(np.abs(logs[lag:] - logs[:-lag])))
        columns.append(np.log(ranked[:, (quantiles * ranked.shape[1]).astype(int)] + _TIMING) + _CENTRE)
    # Clipped, so that a few premature beats do not hide the breathing.
    reach = 3 * np.exp(columns[0][:, 2:3] - _CENTRE)
    swings = np.clip(windows(logs - level), -reach, reach)
    swings -= swings.mean(axis=1, keepdims=True)
    size = swings.shape[1]
    power = np.einsum("ij,ij->i", swings, swings) + 1e-9
    repeats = [
        2 * np.einsum("ij,ij->i", swings[:, lag:], swings[:, :-lag]) / power * size / max(size - lag, 1)
        for lag in _LAGS
    ]
    return np.column_stack([*columns, *repeats])
