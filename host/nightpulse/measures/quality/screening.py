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

from nightpulse.measures.quality.patterns import LEVEL_BEATS, SPREAD_BEATS, Singles, departures, patterns
from nightpulse.recording import Beats, Floats, Mask

POSSIBLE_S = (0.2, 3.0)
FEWEST_INTERVALS = 10
ABRUPT_SHARE, ABRUPT_SCALES, ABRUPT_ODDS = 0.15, 4.0, 10.0
# The mean chance of fibrillation over this many beats: a stretch reaches the higher, and ends at the lower.
IRREGULAR_BEATS, IRREGULAR_CHANCE = 31, (0.4, 0.8)
SETTINGS = {
    "level_beats": LEVEL_BEATS,
    "spread_beats": SPREAD_BEATS,
    "abrupt": (ABRUPT_SHARE, ABRUPT_SCALES, ABRUPT_ODDS),
    "possible_s": POSSIBLE_S,
    "irregular_beats": IRREGULAR_BEATS,
    "irregular_chance": IRREGULAR_CHANCE,
}
FAULTS = ("missed", "extra", "ectopic")
_OUTPUTS = np.array(["", "ectopic", "extra", "missed"])
_NORMAL, _ECTOPIC, _EXTRA, _MISSED, _IRREGULAR = range(5)  # the network's outputs
_RUN_BEATS = 5
_BEATS_AT_ONCE = 2048  # stays in the processor's cache


class Screened(NamedTuple):
    """`beats` has the same times; extra and ectopic ones are not `good`, and a missed one is a gap."""

    beats: Beats
    faults: NDArray[np.str_]  # for each beat, one of FAULTS or ""; "missed" marks the beat after
    irregular: Mask  # where no beat is premature, as there is no rhythm to be early in
    doubt: Floats  # the model's chance that the beat is not normal


def screen(beats: Beats) -> Screened:
    intervals = np.diff(beats.times_s, prepend=np.nan)
    intervals[beats.after_gap] = np.nan
    too_short, too_long = intervals < POSSIBLE_S[0], intervals > POSSIBLE_S[1]
    intervals[too_short | too_long] = np.nan
    known = np.isfinite(intervals)
    choice, irregular = np.zeros(len(known), np.intp), np.zeros(len(known), bool)
    doubt = np.zeros(len(known))
    if known.sum() >= FEWEST_INTERVALS:
        inputs = patterns(intervals)
        chances = _chances(inputs)
        irregular = _irregular(chances[_IRREGULAR], known & beats.good)
        doubt[:] = 1 - chances[_NORMAL]
        choice = _faults(intervals, inputs, chances, known & ~irregular)
    choice[too_short], choice[too_long] = _EXTRA, _MISSED
    spoilt = (choice == _ECTOPIC) | (choice == _EXTRA)
    kept = Beats(beats.times_s, beats.good & ~spoilt, beats.after_gap | (choice == _MISSED))
    return Screened(kept, _OUTPUTS[choice], irregular, doubt)


def _faults(intervals: Floats, inputs: Singles, chances: Singles, judged: Mask) -> NDArray[np.intp]:
    """The likeliest fault of each beat that is more likely faulty than normal."""
    # The two halves of a split interval are short for a known reason.
    split = np.roll(chances[_EXTRA], 1) > 0.5
    split[2:] &= intervals[1:-1] + intervals[2:] < (1 + ABRUPT_SHARE) * intervals[:-2]
    judged = judged & ~split
    own, following, step = departures(inputs)
    limit, slowing = np.maximum(ABRUPT_SHARE, ABRUPT_SCALES * step), _fading(intervals)
    judged &= ~(np.roll(slowing, -1) & (own > -ABRUPT_SHARE / 2))  # on time, so it caused no pause
    early = (own < -limit) & judged
    faults = chances[_ECTOPIC:_IRREGULAR].copy()
    # An outlier that stays costs far more than a true one that goes, so it takes less to condemn it.
    faults[0, early & (chances[_EXTRA] < 0.5)] *= ABRUPT_ODDS
    faults[-1, slowing] = 0
    faulty = judged & (faults.sum(axis=0) > chances[_NORMAL])
    choice = np.where(faulty, _ECTOPIC + faults.argmax(axis=0), _NORMAL)
    # Near a premature beat, an early one belongs to its run, and one before a pause ends it.
    before_pause = (following > limit) & (own < limit) & judged & (np.roll(choice, -1) != _MISSED)
    near_one = np.convolve(choice == _ECTOPIC, np.ones(2 * _RUN_BEATS - 1), "same") > 0
    choice[(early | before_pause) & near_one & ~faulty] = _ECTOPIC
    return choice


def _fading(intervals: Floats) -> Mask:
    """A real slowing fades over some beats, whereas the interval after a missed beat is an ordinary one."""
    before, own, after = intervals[:-2], intervals[1:-1], intervals[2:]
    return np.pad((own < 1.9 * before) & (after > 1.15 * before) & (after < own / 1.15), 1)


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
