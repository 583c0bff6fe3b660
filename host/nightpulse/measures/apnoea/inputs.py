"""What the networks see: the intervals and the saturation at 2 Hz, each against its own surroundings.

A stored model was trained on exactly these columns, so a change here needs `make apnoea`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.staging.context import smooth
from nightpulse.measures.staging.features import log_rate_of
from nightpulse.recording import Beats, Floats

GRID_HZ = 2
STEP_S = 30  # of the networks' outputs
PER_STEP = STEP_S * GRID_HZ
HEART = ("swing", "relative swing", "breathing", "level", "unknown")
OXYGEN = ("swing", "relative swing", "quick swing", "level", "unrest", "known")
COLUMNS = (*(f"heart {name}" for name in HEART), *(f"spo2 {name}" for name in OXYGEN))
UNKNOWN_BEATS, KNOWN_SPO2 = COLUMNS.index("heart unknown"), COLUMNS.index("spo2 known")
NOTHING_KNOWN = np.eye(len(COLUMNS), dtype=np.float32)[UNKNOWN_BEATS]  # a row
# SDs of the Gaussians that give a level, a usual swing and a usual level.
LEVEL_S, USUAL_SWING_S, USUAL_LEVEL_S = 40, 1200, 2400


def network_inputs(beats: Beats, spo2_pct: Floats | None, first_s: float, steps: int) -> NDArray[np.float32]:
    """A row a sample and a column for each of `COLUMNS`. `spo2_pct` has a reading a second from time zero."""
    grid_s = first_s + (np.arange(steps * PER_STEP) + 0.5) / GRID_HZ
    inputs = np.zeros((len(grid_s), len(COLUMNS)), np.float32)
    inputs[:, : len(HEART)] = _of_heart(-log_rate_of(beats, grid_s))
    if spo2_pct is not None and len(spo2_pct):
        on_grid = np.interp(grid_s, np.arange(len(spo2_pct)), spo2_pct, left=np.nan, right=np.nan)
        inputs[:, len(HEART) :] = _of_oxygen(on_grid)
    return inputs


def shares(inputs: NDArray[np.float32]) -> tuple[Floats, Floats]:
    """Of the minute from each step on, how much has beats, and how much SpO2."""
    halves = inputs[:, [UNKNOWN_BEATS, KNOWN_SPO2]].reshape(-1, PER_STEP, 2).mean(axis=1, dtype=np.float64)
    unknown, with_spo2 = (halves + np.vstack([halves[1:], [1, 0]])).T / 2
    return 1 - unknown, with_spo2


def _of_heart(log_interval: Floats) -> Floats:
    level = _slow(log_interval, LEVEL_S)
    swing = log_interval - level
    breathing = swing - smooth(swing, 1.25 * GRID_HZ)
    usual_swing, usual_breathing = (_slow(np.abs(own), USUAL_SWING_S) + 0.002 for own in (swing, breathing))
    sizes = [swing / 0.04, swing / usual_swing, breathing / usual_breathing]
    sizes.append((level - _slow(log_interval, USUAL_LEVEL_S)) / 0.04)
    return _bounded(sizes, np.isnan(log_interval))


def _of_oxygen(spo2_pct: Floats) -> Floats:
    level = _slow(spo2_pct, LEVEL_S)
    swing = spo2_pct - level
    usual_swing, known = _slow(np.abs(swing), USUAL_SWING_S) + 0.3, np.isfinite(spo2_pct)
    sizes = [swing / 1.5, swing / usual_swing, spo2_pct - smooth(spo2_pct, 6 * GRID_HZ)]
    sizes += [(level - _slow(spo2_pct, USUAL_LEVEL_S)) / 1.5, np.log(usual_swing)]
    return _bounded([np.where(known, own, 0) for own in sizes], known)


def _bounded(sizes: list[Floats], mark: NDArray[np.bool_]) -> Floats:
    """Large values grow only as their logarithm, and an unknown one is the usual one."""
    return np.column_stack([*np.nan_to_num(np.arcsinh(sizes)), mark])


def _slow(values: Floats, sigma_s: float) -> Floats:
    """A Gaussian mean of the known values, taken over blocks as it changes slowly."""
    from scipy.ndimage import gaussian_filter1d

    size = PER_STEP if sigma_s > 4 * STEP_S else PER_STEP // 6
    blocks = values.reshape(-1, size)
    total, count = (
        gaussian_filter1d(own.sum(axis=1, dtype=float), sigma_s * GRID_HZ / size, mode="constant")
        for own in (np.nan_to_num(blocks), np.isfinite(blocks))
    )
    middles = (np.arange(len(blocks)) + 0.5) * size - 0.5
    return np.asarray(np.interp(np.arange(len(values)), middles, total / np.where(count, count, np.nan)))
