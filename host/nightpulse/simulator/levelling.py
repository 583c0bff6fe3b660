"""Brings a pulse of any unit, offset and drift to a height of about 1, near zero.

An ordinary signal is only shifted and scaled. Just the drift and the growth that no sensor's range
could hold are taken out, slowly, so that the pulse keeps its shape and its timing.
"""

from __future__ import annotations

import numpy as np
from scipy import interpolate, ndimage, signal

from nightpulse.recording import Floats

BLOCK_S = 2.0  # holds a whole pulse from 30 bpm up
BASELINE_BLOCKS = 5
HEIGHT_BLOCKS = 15
# In typical pulse heights:
DRIFT_LIMIT = 1.0
HEIGHT_LIMIT = 2.5
OUTLIER_LIMIT = 20.0


def levelled(stretches: list[Floats], fs: float) -> list[Floats]:
    """Level the gap-free stretches of one signal. They share one scale and one zero, and nothing else."""
    blocks = [_blocks(stretch, fs) for stretch in stretches]
    levels = [_tapered_means(rows) for rows in blocks]
    heights = [np.where(np.ptp(rows, axis=1) > 0, np.ptp(signal.detrend(rows), axis=1), 0) for rows in blocks]
    centre = np.median(np.concatenate(levels))
    scale = _typical_height(heights, [rows.shape[1] for rows in blocks])

    results = []
    for stretch, rows, level, height in zip(stretches, blocks, levels, heights, strict=True):
        level = ndimage.median_filter((level - centre) / scale, BASELINE_BLOCKS, mode="nearest")
        height = ndimage.median_filter(height / scale, HEIGHT_BLOCKS, mode="mirror")
        positions = (np.arange(len(stretch)) + 0.5) / rows.shape[1] - 0.5
        shrink = np.interp(positions, np.arange(len(rows)), np.maximum(height / HEIGHT_LIMIT, 1))
        # Turned down rather than clipped: clipping would make a sudden step of a steep drift.
        kept = level / np.maximum(ndimage.maximum_filter1d(abs(level), HEIGHT_BLOCKS) / DRIFT_LIMIT, 1)
        pulse = ((stretch - centre) / scale - _between(level, positions)) / shrink + _between(kept, positions)
        results.append(np.clip(pulse, -OUTLIER_LIMIT, OUTLIER_LIMIT))
    return results


def _between(values: Floats, positions: Floats) -> Floats:
    """A smooth line through one value a block, which does not ring at a step."""
    if len(values) == 1:
        return np.full(len(positions), values[0])
    line: Floats = interpolate.PchipInterpolator(np.arange(len(values)), values)(positions)
    return line


def _blocks(stretch: Floats, fs: float) -> Floats:
    """Rows of `BLOCK_S`, or a single shorter one."""
    size = min(len(stretch), round(BLOCK_S * fs))
    return stretch[: len(stretch) // size * size].reshape(-1, size)


def _tapered_means(rows: Floats) -> Floats:
    """A plain mean or median would keep the part of a pulse that a block happens to cut off."""
    means: Floats = np.average(rows, axis=1, weights=np.hanning(rows.shape[1] + 2)[1:-1])
    return means


def _typical_height(heights: list[Floats], block_sizes: list[int]) -> float:
    """The median over time, so that scraps between gaps count for little and flat blocks for nothing."""
    every = np.concatenate(heights)
    weights = np.repeat(block_sizes, [len(height) for height in heights]) * (every > 0)
    if not weights.any():
        return 1.0
    return float(np.quantile(every, 0.5, weights=weights, method="inverted_cdf"))
