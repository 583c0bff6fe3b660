"""The parts of a signal that can hold beats: neither missing nor stuck at one value."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nightpulse.recording import Floats, Mask

FLAT_S = 2.0
SHORTEST_S = 2.0


def runs(mask: Mask) -> NDArray[np.intp]:
    """A row of (start, stop) for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def live_samples(samples: Floats, fs: float) -> Mask:
    """False in gaps and flat runs."""
    live = np.isfinite(samples)
    repeats = runs(samples[1:] == samples[:-1])
    for start, stop in repeats[repeats[:, 1] - repeats[:, 0] >= FLAT_S * fs]:
        live[start : stop + 1] = False
    return live


def live_spans(samples: Floats, fs: float) -> list[tuple[int, int]]:
    """Start and stop of each stretch of 2 s or more between gaps and flat runs."""
    spans = runs(live_samples(samples, fs))
    return [(start, stop) for start, stop in spans[spans[:, 1] - spans[:, 0] >= SHORTEST_S * fs].tolist()]
