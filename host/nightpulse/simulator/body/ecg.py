"""An ECG, or any other train of like waves, at given beat times."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from nightpulse.recording import Floats

_P_R_S_T = ((0.1, -0.16, 0.025), (1, 0, 0.011), (-0.2, 0.03, 0.01), (0.25, 0.26, 0.05))


def beat_shapes(beats_s: Floats, time_s: Floats, bumps: Iterable[tuple[float, float, float]]) -> Floats:
    """Gaussians of (height, delay, width) after each beat."""
    after = np.clip(np.searchsorted(beats_s, time_s), 1, len(beats_s) - 1)
    ages_s = time_s - beats_s[np.stack([after - 1, after])]
    waves = np.zeros_like(ages_s)
    for height, delay, width in bumps:
        waves += height * np.exp(-0.5 * ((ages_s - delay) / width) ** 2)
    wave: Floats = waves.sum(axis=0)
    return wave


def ecg_mv(beats_s: Floats, time_s: Floats) -> Floats:
    return beat_shapes(beats_s, time_s, _P_R_S_T)
