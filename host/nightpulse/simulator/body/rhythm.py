"""Ectopic beats and fibrillation, planted in a sinus rhythm."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nightpulse.recording import Floats, Mask

# By pattern: the premature beats in a row, and the fewest and most beats from one such run to the next.
PATTERNS = {"ectopy": (1, 15, 35), "ectopic_pairs": (2, 20, 50), "bigeminy": (1, 2, 2)}
COUPLING = (0.6, 0.72)  # a premature interval, as a share of the one that was due
ECTOPIC_HEIGHT = (0.5, 0.7)
AFTER_PAUSE_HEIGHT = 1.15
FIBRILLATION_SPEED = 1.3  # times the sinus rate
FIBRILLATION_SPREAD = 0.22  # SD of the logarithm of an interval
REFRACTORY_S = 0.35


class Rhythm(NamedTuple):
    times_s: Floats
    heights: Floats  # of the pulses; 1 in sinus rhythm
    ectopic: Mask


def planted(sinus_s: Floats, spans: Mapping[str, Floats], rng: np.random.Generator) -> Rhythm:
    """`spans` are those of "fibrillation" and of each of `PATTERNS`. Beats outside them stay as they are."""
    times_s, heights = sinus_s.copy(), np.ones(len(sinus_s))
    for span_s in spans["fibrillation"]:
        first, end = np.searchsorted(times_s, span_s)
        if end - first > 2:
            intervals_s = _fibrillating(times_s[first:end], rng)
            # The longer the heart has filled, the stronger its pulse.
            filled = np.minimum((intervals_s / intervals_s.mean()) ** 0.7, 1.3) / FIBRILLATION_SPEED**0.5
            beats_s = times_s[first] + np.cumsum(intervals_s)
            times_s = np.concatenate([times_s[: first + 1], beats_s, times_s[end:]])
            heights = np.concatenate([heights[: first + 1], filled, heights[end:]])
    ectopic = np.zeros(len(times_s), bool)
    for name, (run, fewest, most) in PATTERNS.items():
        for span_s in spans[name]:
            beat, end = np.searchsorted(times_s, span_s)
            beat += 1
            while beat + run < end:
                # The sinus node keeps its own time, so a full pause follows.
                due_s = times_s[beat] - times_s[beat - 1]
                own = slice(beat, beat + run)
                times_s[own] = times_s[beat - 1] + np.cumsum(due_s * rng.uniform(*COUPLING, run))
                heights[own], heights[beat + run] = rng.uniform(*ECTOPIC_HEIGHT, run), AFTER_PAUSE_HEIGHT
                ectopic[own] = True
                beat += rng.integers(fewest, most + 1)
    return Rhythm(times_s, heights, ectopic)


def _fibrillating(sinus_s: Floats, rng: np.random.Generator) -> Floats:
    """Independent intervals that lead from the first of these beats to the last."""
    count = round(FIBRILLATION_SPEED * (len(sinus_s) - 1))
    length_s = sinus_s[-1] - sinus_s[0]
    intervals_s = np.maximum(length_s / count * rng.lognormal(0, FIBRILLATION_SPREAD, count), REFRACTORY_S)
    return np.asarray(intervals_s * length_s / intervals_s.sum())
