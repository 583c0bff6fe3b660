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
    levels = [np.median(rows, axis=1) for rows in blocks]
    heights = [np.where(np.ptp(rows, axis=1) > 0, np.ptp(signal.detrend(rows), axis=1), 0) for rows in blocks]
    centre = np.median(np.concatenate(levels))
    scale = _typical_height(heights, [rows.shape[1] for rows in blocks])

    results = []
    for stretch, rows, level, height in zip(stretches, blocks, levels, heights, strict=True):
        level = ndimage.median_filter((level - centre) / scale, BASELINE_BLOCKS, mode="nearest")
        height = ndimage.median_filter(height / scale, HEIGHT_BLOCKS, mode="mirror")
        positions = (np.arange(len(stretch)) + 0.5) / rows.shape[1] - 0.5
        shrink = np.interp(positions, np.arange(len(rows)), np.maximum(height / HEIGHT_LIMIT, 1))
        baseline = (
            interpolate.PchipInterpolator(np.arange(len(rows)), level)(positions) if len(rows) > 1 else level
        )
        pulse = ((stretch - centre) / scale - baseline) / shrink
        pulse += np.clip(baseline, -DRIFT_LIMIT, DRIFT_LIMIT)
        results.append(np.clip(pulse, -OUTLIER_LIMIT, OUTLIER_LIMIT))
    return results


def _blocks(stretch: Floats, fs: float) -> Floats:
    """Rows of `BLOCK_S`, or a single shorter one."""
    size = min(len(stretch), round(BLOCK_S * fs))
    return stretch[: len(stretch) // size * size].reshape(-1, size)


def _typical_height(heights: list[Floats], block_sizes: list[int]) -> float:
    """The median over time, so that scraps between gaps count for little and flat blocks for nothing."""
    every = np.concatenate(heights)
    weights = np.repeat(block_sizes, [len(height) for height in heights]) * (every > 0)
    if not weights.any():
        return 1.0
    return float(np.quantile(every, 0.5, weights=weights, method="inverted_cdf"))
