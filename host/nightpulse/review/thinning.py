"""No more points than a view has room for, and still every minimum, maximum and gap."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from nightpulse.recording import Channel, Floats, Mask

_BLOCK = 64  # samples


class Envelope:
    """A channel's extremes by block, so that a view of the whole night need not read every sample."""

    def __init__(self, channel: Channel) -> None:
        samples, self._fs = channel.samples, channel.fs
        self._samples = np.where(np.isinf(samples), np.nan, samples) if np.isinf(samples).any() else samples
        self._blocks = _extremes(*self._unblocked(slice(None)), np.arange(0, len(samples), _BLOCK))

    def between(self, start_s: float, end_s: float, columns: int) -> tuple[Floats, Floats]:
        """Times and values, with NaN for a gap. A point beyond each end lets the line reach the edge."""
        bounds = math.floor(start_s * self._fs), math.ceil(end_s * self._fs) + 1
        first, end = (min(max(index, 0), len(self._samples)) for index in bounds)
        size = (end - first) // columns
        if size < 3:
            return np.arange(first, end) / self._fs, self._samples[first:end]
        unit = _BLOCK if size >= 8 * _BLOCK else 1
        size //= unit
        # Columns begin on multiples of their size, or the picture would flicker as it pans.
        part = slice(first // unit // size * size, -(-end // unit))
        lows, highs, gaps = self._blocks if unit > 1 else self._unblocked(part)
        if unit > 1:
            lows, highs, gaps = lows[part], highs[part], gaps[part]
        firsts = np.arange(0, len(lows), size)
        lows, highs, gaps = _extremes(lows, highs, gaps, firsts)
        times_s = (part.start + firsts + size / 2) * unit / self._fs
        shown = np.column_stack([np.ones((len(gaps), 2), bool), gaps]).ravel()
        values = np.column_stack([lows, highs, np.full(len(gaps), np.nan)]).ravel()
        return times_s.repeat(3)[shown], values[shown]

    def _unblocked(self, part: slice) -> tuple[Floats, Floats, Mask]:
        return self._samples[part], self._samples[part], np.isnan(self._samples[part])


def _extremes(
    lows: Floats, highs: Floats, gaps: Mask, firsts: NDArray[np.intp]
) -> tuple[Floats, Floats, Mask]:
    return (
        np.fmin.reduceat(lows, firsts),
        np.fmax.reduceat(highs, firsts),
        np.logical_or.reduceat(gaps, firsts),
    )


def thinned(times_s: Floats, series: list[Floats], columns: int) -> list[Floats]:
    """The times and each series of values at them; of many, only the lowest and highest of each column."""
    if len(times_s) <= 2 * columns:
        return [times_s, *series]
    edges_s = np.linspace(times_s[0], times_s[-1], columns, endpoint=False)
    firsts = np.unique(np.searchsorted(times_s, edges_s))
    extremes = ([np.fmin.reduceat(own, firsts), np.fmax.reduceat(own, firsts)] for own in series)
    return [times_s[firsts].repeat(2), *(np.column_stack(own).ravel() for own in extremes)]
