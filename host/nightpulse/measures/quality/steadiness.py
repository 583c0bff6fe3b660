"""Beats that keep to a clock: a fixed-rate pacemaker's, or a steady tone's from a sensor that is off."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.recording import Beats, Channel, Floats, Mask

SPANS_BEATS = (1, 2, 3, 4, 5, 6, 16)
BLOCK_BEATS, WINDOW_BLOCKS = 16, 5
ROUNDING_MS = 5.0  # of times stored at 100 Hz
SPREAD_RATIO = 1.6
MOST_JITTER = 0.03  # of the interval
_STROKE_S = 0.08
_TONE_SKEW_SHARE = 1 / 3


def too_steady(beats: Beats) -> Mask:
    """Where the time that some beats take varies by as much whatever their number.

    That is so of timing noise around a clock. A heart's changes add up over many beats, and breathing's
    cancel over a whole breath.
    """
    intervals = intervals_ms(beats)
    count, blocks = len(intervals), -(-len(intervals) // BLOCK_BEATS)
    if blocks < WINDOW_BLOCKS:
        return np.zeros(count, bool)
    padded = np.pad(intervals, (0, blocks * BLOCK_BEATS - count + max(SPANS_BEATS)), constant_values=np.nan)
    elapsed, lost = (np.append(0, np.cumsum(own)) for own in (np.nan_to_num(padded), np.isnan(padded)))

    def sums(values: Floats) -> Floats:
        return np.convolve(values.reshape(blocks, -1) @ np.ones(BLOCK_BEATS), np.ones(WINDOW_BLOCKS), "valid")

    spreads, means = [], []
    for span in SPANS_BEATS:
        first, last = slice(blocks * BLOCK_BEATS), slice(span, span + blocks * BLOCK_BEATS)
        whole = lost[last] == lost[first]
        taken, number = (elapsed[last] - elapsed[first]) * whole, sums(whole.astype(float))
        number[number < 2 * BLOCK_BEATS] = np.nan
        means.append(sums(taken) / number)
        spreads.append(np.sqrt(np.abs(sums(taken * taken) / number - means[-1] ** 2)))
    steady = np.max(spreads, axis=0) < np.maximum(ROUNDING_MS, SPREAD_RATIO * np.min(spreads, axis=0))
    steady &= spreads[0] < MOST_JITTER * means[0]
    # The spans that begin in a window's last block reach over one more.
    return np.asarray(np.convolve(steady, np.ones(WINDOW_BLOCKS + 1)).repeat(BLOCK_BEATS)[:count] > 0)


def tones(channel: Channel, steady_s: Floats, pulsing_s: Floats) -> Floats:
    """The steady stretches that rise and fall alike, though the channel's pulse elsewhere rises faster."""

    def skewness(spans_s: Floats) -> float:
        step = max(1, round(_STROKE_S * channel.fs))
        spans = (spans_s * channel.fs).astype(int).clip(0)
        slopes = np.concatenate([np.diff(channel.samples[start:stop:step]) for start, stop in spans])
        slopes = slopes[np.isfinite(slopes)]
        slopes -= slopes.mean()
        return float(abs(np.mean(slopes**3)) / (np.mean(slopes**2) ** 1.5 or 1))

    if not len(steady_s) or np.diff(pulsing_s).sum() < 30:
        return steady_s[:0]
    limit = _TONE_SKEW_SHARE * skewness(pulsing_s)
    return steady_s[[span[1] - span[0] > 10 and skewness(span[None]) < limit for span in steady_s]]
