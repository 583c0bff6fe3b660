"""When each upstroke happened, to a fraction of a sample."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.beats.pulse.slope import Singles, Slope
from nightpulse.recording import Floats, Mask

BLUR_S = 0.028  # more, and the tail of the beat before would shift a fast pulse's upstroke
OFFSETS_S = 0.02 * np.arange(-6, 7)
FLANK_HEIGHT = 0.7
LARGEST_PULL_S = 0.04  # so that the time stays on its upstroke
PULL_ROUNDS = 3


def centred(slope: Slope, blurred: Singles, times_s: Floats) -> Floats:
    """The centre of each squared slope peak, which is steadier than its summit when the top is broad.

    Drift stays in `blurred`: removing it would let each beat move its neighbours.
    """
    weights = slope.at(blurred, times_s + OFFSETS_S[:, None])
    np.square(np.maximum(weights, 0, out=weights), out=weights)
    centres_s: Floats = times_s + np.einsum("o,ob->b", OFFSETS_S, weights) / (weights.sum(axis=0) + 1e-20)
    return centres_s


def between_flanks(slope: Slope, blurred: Singles, times_s: Floats) -> Floats:
    """Midway between the flanks of each slope peak, out of reach of the noise at its foot.

    A peak without flanks keeps its time.
    """
    step_s, reach = 0.02, 9
    around = slope.at(blurred, times_s + step_s * np.arange(-reach, reach + 1)[:, None])
    around -= FLANK_HEIGHT * around[reach]
    beats = np.arange(len(times_s))
    flanks = []
    for side in (around[reach:], around[reach::-1]):
        outside = (side <= 0).argmax(axis=0)
        above, below = side[outside - 1, beats], side[outside, beats]
        flanks.append(outside + below / np.where(outside > 0, above - below, np.nan))
    centres_s: Floats = times_s + np.nan_to_num(step_s * (flanks[0] - flanks[1]) / 2)
    return centres_s


def evened(times_s: Floats, misshapen: Mask) -> Floats:
    """A misshapen upstroke's centre is a poor guide, so its time leans to the middle of its neighbours."""
    inner = np.flatnonzero(misshapen[1:-1]) + 1
    own_s, times_s = times_s[inner], times_s.copy()
    for _ in range(PULL_ROUNDS):
        middle_s = (times_s[inner - 1] + times_s[inner + 1]) / 2
        times_s[inner] = middle_s.clip(own_s - LARGEST_PULL_S, own_s + LARGEST_PULL_S)
    return times_s
