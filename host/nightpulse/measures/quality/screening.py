"""Missed, extra and ectopic beats, recognised by the pattern that each leaves in the intervals.

Size alone marks nothing: sleep, apnoea and deep breathing move the interval by far more than 20 %.
A fault is abrupt on both sides, and is judged against how much the intervals around it vary.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.series.running import running_median
from nightpulse.recording import Beats, Floats, Mask

LEVEL_BEATS = 11
SPREAD_BEATS = 61
MISSED_OVER_NEIGHBOURS = 1.6
MISSED_OVER_LEVEL = 1.9
EXTRA_PAIR_OVER_NEIGHBOURS = 1.3
ECTOPIC_SPREADS = 4.0
# The upper limit keeps frequent ectopic beats from hiding in the spread that they cause themselves.
ECTOPIC_DROP = (0.12, 0.35)
POSSIBLE_S = (0.2, 3.0)
SETTINGS = {
    "level_beats": LEVEL_BEATS,
    "spread_beats": SPREAD_BEATS,
    "missed_over_neighbours": MISSED_OVER_NEIGHBOURS,
    "missed_over_level": MISSED_OVER_LEVEL,
    "extra_pair_over_neighbours": EXTRA_PAIR_OVER_NEIGHBOURS,
    "ectopic_spreads": ECTOPIC_SPREADS,
    "ectopic_drop": ECTOPIC_DROP,
    "possible_s": POSSIBLE_S,
}
FAULTS = ("missed", "extra", "ectopic")


class Screened(NamedTuple):
    """`beats` has the same times; extra and ectopic ones are not `good`, and a missed one is a gap."""

    beats: Beats
    faults: NDArray[np.str_]  # for each beat, one of FAULTS or ""; "missed" marks the beat after


def screen(beats: Beats) -> Screened:
    """Judge beats by their times alone, so that detected and listed ones are treated alike."""
    intervals = np.diff(beats.times_s, prepend=np.nan)
    intervals[beats.after_gap] = np.nan
    level = running_median(intervals, LEVEL_BEATS)
    extra = _extra(intervals, level)
    intervals[extra | _earlier(extra, 1)] = np.nan
    missed = _missed(intervals, level)
    intervals[missed] = np.nan
    ectopic = _ectopic(intervals, level)
    return Screened(
        Beats(beats.times_s, beats.good & ~extra & ~ectopic, beats.after_gap | missed),
        np.select([missed, extra, ectopic], FAULTS, ""),
    )


def _extra(intervals: Floats, level: Floats) -> Mask:
    """Beats whose two intervals add up to one."""
    pair = intervals + _beside(intervals, 1, np.nan)
    around = (_beside(intervals, -1, level) + _beside(intervals, 2, level)) / 2
    # A neighbour that is itself two intervals long would make any pair look short.
    splits = pair < EXTRA_PAIR_OVER_NEIGHBOURS * np.minimum(around, 1.15 * level)
    best = (pair <= _beside(pair, -1, np.inf)) & (pair < _beside(pair, 1, np.inf))
    # A very early ectopic beat makes a short pair too, but a pause follows it.
    pause = _beside(intervals, 2, level) - level > 2 * ECTOPIC_DROP[0] * level
    early = _beside(intervals, 1, level) < intervals
    extra: Mask = splits & best & ~(pause & early & (intervals > (1 - ECTOPIC_DROP[0]) * level))
    return extra | ((intervals < POSSIBLE_S[0]) & ~_earlier(extra, 1))


def _missed(intervals: Floats, level: Floats) -> Mask:
    before, after = _beside(intervals, -1, level), _beside(intervals, 1, level)
    # A real slowing fades over a few beats, and the pause after a premature beat is long only beside it.
    premature = (before < (1 - ECTOPIC_DROP[0]) * level) & (before < (1 - ECTOPIC_DROP[0]) * after)
    around = np.maximum(before, after)
    alone = (intervals > MISSED_OVER_NEIGHBOURS * around) & (intervals > 1.35 * level)
    abrupt = intervals > MISSED_OVER_NEIGHBOURS * np.minimum(before, after)
    doubled = (intervals > MISSED_OVER_LEVEL * level) & abrupt & ~premature
    missed: Mask = alone | doubled | (intervals > POSSIBLE_S[1])
    return missed


def _ectopic(intervals: Floats, level: Floats) -> Mask:
    """Beats that come abruptly early, alone or in twos, after which the interval springs back."""
    before, after = _beside(intervals, -1, level), _beside(intervals, 1, level)
    spread = running_median(np.abs(np.diff(intervals, prepend=np.nan)), SPREAD_BEATS)
    limit = np.clip(ECTOPIC_SPREADS * spread, ECTOPIC_DROP[0] * before, ECTOPIC_DROP[1] * before)
    early = before - intervals > limit
    single = early & (after - intervals > limit)
    # Twos need a real pause after them, or the trough of a deep breath would pass for one.
    pause = _beside(intervals, 2, np.nan)
    double = early & (before - after > limit) & (pause - before > limit / 2) & (level - after > limit)
    # A beat placed late lengthens one interval by what it takes from the next.
    late = single & (before - _beside(intervals, -2, level) > limit) & ~_earlier(single, 2)
    ectopic: Mask = (single & ~late) | np.append(late[1:], False)[: len(late)] | double | _earlier(double, 1)
    return ectopic


def _beside(values: Floats, step: int, otherwise: Floats | float) -> Floats:
    """The value `step` places on, or `otherwise` where there is none."""
    moved = np.pad(values, abs(step), constant_values=np.nan)[abs(step) + step :][: len(values)]
    return np.where(np.isnan(moved), otherwise, moved)


def _earlier(marks: Mask, steps: int) -> Mask:
    """Whether the beat `steps` before is marked."""
    return np.pad(marks, (steps, 0))[: len(marks)]
