"""Beats that keep to a clock: a fixed-rate pacemaker's, or a steady tone's from a sensor that is off."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.recording import Beats, Channel, Floats, Mask

SPANS_BEATS = (1, 2, 3, 4, 5, 6, 16)
BLOCK_BEATS, WINDOW_BLOCKS = 16, 8
ROUNDING_MS = 5.0  # of times stored at 100 Hz
SPREAD_RATIO = 1.4
_FEWEST_BLOCKS = 5
MOST_JITTER = 0.06  # of the interval
PULSE_OVERTONES, TONE_OVERTONES = 0.05, 0.01
_PHASES, _LEAST_PULSE_S = 8, 30


def too_steady(beats: Beats) -> Mask:
    """Where the time that some beats take varies by as much whatever their number.

    That is so of timing noise around a clock. A heart's changes add up over many beats, and breathing's
    cancel over a whole breath.
    """
    intervals = intervals_ms(beats)
    count, blocks = len(intervals), -(-len(intervals) // BLOCK_BEATS)
    window = min(blocks, WINDOW_BLOCKS)
    if window < _FEWEST_BLOCKS:
        return np.zeros(count, bool)
    padded = np.pad(intervals, (0, blocks * BLOCK_BEATS - count + max(SPANS_BEATS)), constant_values=np.nan)
    elapsed, lost = (np.append(0, np.cumsum(own)) for own in (np.nan_to_num(padded), np.isnan(padded)))

    def sums(values: Floats) -> Floats:
        return np.convolve(values.reshape(blocks, -1) @ np.ones(BLOCK_BEATS), np.ones(window), "valid")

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
    return np.asarray(np.convolve(steady, np.ones(window + 1)).repeat(BLOCK_BEATS)[:count] > 0)


def tones(channel: Channel, times_s: Floats, steady_s: Floats, pulsing_s: Floats) -> Floats:
    """The steady stretches whose wave is a plain sine, though the channel's pulse elsewhere is not."""

    def overtones(spans_s: Floats) -> float:
        """Their share of the power of the median cycle."""
        beats = np.concatenate(
            [np.arange(first, end - 1) for first, end in np.searchsorted(times_s, spans_s)]
        )
        phases_s = times_s[beats] + np.outer(np.arange(_PHASES) / _PHASES, np.diff(times_s)[beats])
        cycles = channel.samples.take(np.rint(phases_s * channel.fs).astype(int), mode="clip")
        cycles = cycles[:, np.isfinite(cycles).all(axis=0)]
        if not cycles.size:
            return np.nan
        power = np.abs(np.fft.rfft(np.median(cycles - cycles.mean(axis=0), axis=1))[1:]) ** 2
        return float(power[1:].sum() / power.sum()) if power.any() else np.nan

    if not len(steady_s) or np.diff(pulsing_s).sum() < _LEAST_PULSE_S:
        return steady_s[:0]
    if not overtones(pulsing_s) > PULSE_OVERTONES:
        return steady_s[:0]
    return steady_s[[overtones(span[None]) < TONE_OVERTONES for span in steady_s]]
