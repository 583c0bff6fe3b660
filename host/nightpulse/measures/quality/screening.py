"""Each beat's class from the intervals alone, so that detected and listed beats are treated alike.

A small network, trained by `make rhythm`, knows each fault by its pattern. Size alone marks nothing: sleep,
apnoea and deep breathing move the interval by far more than 20 %.
"""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.quality.patterns import LEVEL_BEATS, SPREAD_BEATS, Singles, patterns
from nightpulse.recording import Beats, Floats, Mask

POSSIBLE_S = (0.2, 3.0)
FEWEST_INTERVALS = 10
# The mean chance of fibrillation over this many beats: a stretch reaches the higher, and ends at the lower.
IRREGULAR_BEATS, IRREGULAR_CHANCE = 31, (0.4, 0.8)
SETTINGS = {
    "level_beats": LEVEL_BEATS,
    "spread_beats": SPREAD_BEATS,
    "possible_s": POSSIBLE_S,
    "irregular_beats": IRREGULAR_BEATS,
    "irregular_chance": IRREGULAR_CHANCE,
}
FAULTS = ("missed", "extra", "ectopic")
_OUTPUTS = np.array(["", "ectopic", "extra", "missed"])  # and a fifth for fibrillation
_BEATS_AT_ONCE = 2048  # stays in the processor's cache


class Screened(NamedTuple):
    """`beats` has the same times; extra and ectopic ones are not `good`, and a missed one is a gap."""

    beats: Beats
    faults: NDArray[np.str_]  # for each beat, one of FAULTS or ""; "missed" marks the beat after
    irregular: Mask  # where no beat is premature, as there is no rhythm to be early in


def screen(beats: Beats) -> Screened:
    intervals = np.diff(beats.times_s, prepend=np.nan)
    intervals[beats.after_gap] = np.nan
    too_short, too_long = intervals < POSSIBLE_S[0], intervals > POSSIBLE_S[1]
    intervals[too_short | too_long] = np.nan
    known = np.isfinite(intervals)
    choice, irregular = np.zeros(len(known), np.intp), np.zeros(len(known), bool)
    if known.sum() >= FEWEST_INTERVALS:
        chances = _chances(patterns(intervals))
        irregular = _irregular(chances[4], known & beats.good)
        faulty = (chances[1:4].sum(axis=0) > chances[0]) & known & ~irregular
        choice[faulty] = 1 + chances[1:4, faulty].argmax(axis=0)
    choice[too_short], choice[too_long] = 2, 3
    spoilt = (choice == 1) | (choice == 2)
    kept = Beats(beats.times_s, beats.good & ~spoilt, beats.after_gap | (choice == 3))
    return Screened(kept, _OUTPUTS[choice], irregular)


@cache
def _layers() -> list[tuple[Singles, Singles]]:
    model = json.loads(Path(__file__).with_name("rhythm.json").read_bytes())
    return [
        (np.array(own["weights"], np.float32).T.copy(), np.array(own["bias"], np.float32)[:, None])
        for own in model["layers"]
    ]


def _chances(inputs: Singles) -> Singles:
    """A row a class, a column a beat."""
    scores = []
    for first in range(0, inputs.shape[1], _BEATS_AT_ONCE):
        values = inputs[:, first : first + _BEATS_AT_ONCE]
        for depth, (weights, bias) in enumerate(_layers()):
            values = weights @ (np.maximum(values, 0, out=values) if depth else values)
            values += bias
        scores.append(values)
    joined = np.hstack(scores)
    odds: Singles = np.exp(joined - joined.max(axis=0))
    odds /= odds.sum(axis=0)
    return odds


def _irregular(chance: Singles, telling: Mask) -> Mask:
    """Doubtful beats have no vote: noise is irregular too."""
    from scipy import ndimage

    if not telling.any():
        return telling
    mean: Floats = ndimage.uniform_filter1d(chance[telling], IRREGULAR_BEATS)
    low, high = IRREGULAR_CHANCE
    stretch = np.cumsum(mean <= low)
    found = (mean > low) & np.isin(stretch, stretch[mean > high])
    return np.asarray(found[np.maximum(np.cumsum(telling) - 1, 0)])
