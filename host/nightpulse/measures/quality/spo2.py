"""The verdicts on an oximeter's readings, and on the red light beside an infrared pulse wave.

A reading lasts from one change of the trace to the next, so no rule depends on the rate it was stored at.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nightpulse.measures.quality import signal
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.series.live_signal import runs
from nightpulse.recording import Channel, Floats, Mask

# Oximeters write 0, 127 and the like while the probe is off.
RANGE_PCT = (50.0, 100.0)
JUMP_PCT, JUMP_PCT_PER_S, ARTEFACT_S = 10.0, 4.0, 30.0
# A trace has settled if it moves by less than this within a little over the slowest oximeter's update.
SETTLED_PCT, SETTLED_S = 2.0, 6.0
SCALING_PCT = 0.06
_AROUND_S = np.arange(1.0, 121.0)
_OVERSHOOT_PCT = 4.0  # of a true rise to 100 %, once interpolated


class _Readings(NamedTuple):
    levels: Floats
    edges_s: Floats  # one more than there are levels

    def backwards(self) -> _Readings:
        return _Readings(self.levels[::-1], -self.edges_s[::-1])

    def steep(self) -> Floats:
        """The sign of each step that is faster than blood can change, else 0."""
        steps, held_s = np.diff(self.levels), np.diff(self.edges_s)[:-1]
        steps[np.maximum(self.levels[1:], self.levels[:-1]) > RANGE_PCT[1]] = 0  # a code is no level
        return np.where(np.abs(steps) > np.minimum(JUMP_PCT, JUMP_PCT_PER_S * held_s), np.sign(steps), 0)


def per_cent(channel: Channel) -> Floats:
    """The samples in per cent, free of what scaling and interpolation added to whole numbers."""
    samples = channel.samples
    low, high = RANGE_PCT
    as_fraction = np.count_nonzero((samples > 0.5) & (samples < 0.998))
    scale = 100 if as_fraction > np.count_nonzero((samples >= low) & (samples <= high)) else 1
    count = scale * (channel.resolution or 0)
    error = max(SCALING_PCT, 0.51 * count if count < 0.5 else 0)
    values = np.where(np.isfinite(samples), scale * samples.clip(-1e3, 1e3), np.nan)
    valid = values[(values >= low - error) & (values <= high + 2 * error)]
    # Most oximeters give whole numbers, which EDF's scaling turns into 92.951 and the like.
    whole = np.count_nonzero(np.abs(valid - valid.round()) > error) <= 0.01 * len(valid)
    interpolated = not whole and _dwells_on_whole_numbers(valid)
    near = np.abs(values - values.round()) <= (error if whole else SCALING_PCT)
    values = np.where(near | interpolated, values.round(), values.round(2))
    values[(values > high) & (values <= high + (_OVERSHOOT_PCT if interpolated else 2 * error))] = high
    values[(values < low) & (values >= low - error)] = low
    return values


def _dwells_on_whole_numbers(valid: Floats) -> bool:
    """Away from its usual level, which may be whole by chance."""
    away = valid[np.abs(valid - np.median(valid)) > 0.5]
    tenths = np.bincount(np.round(10 * away).astype(int) % 10, minlength=10)
    return bool(tenths[0] > 3 * tenths[2:9].max())


def judge_spo2(channel: Channel, span_s: tuple[float, float]) -> v.Verdicts:
    values = per_cent(channel)
    same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    firsts = np.flatnonzero(np.append(True, ~same)[: len(values)])
    readings = _Readings(values[firsts], np.append(firsts, len(values)) / channel.fs)
    levels, (low, high) = readings.levels, RANGE_PCT
    lost = (levels < low) | (levels > high) | _dips(readings)
    ended = lost | np.isnan(levels)  # readers turn the codes of a table into gaps
    off = lost | _edges(readings, ended) | _edges(readings.backwards(), ended[::-1])[::-1]
    off_s = np.vstack([readings.edges_s[runs(off)], *_ramps(readings, off)])
    return v.painted(*span_s, [*signal.dead(channel, np.inf), (v.PROBE_OFF, off_s)])


def out_of_range(channel: Channel) -> Floats:
    """Rows of start and end for the values that are no saturation."""
    values = per_cent(channel)
    return runs((values < RANGE_PCT[0]) | (values > RANGE_PCT[1])) / channel.fs


def _dips(readings: _Readings) -> Mask:
    """A jump down and soon a jump back, to well below the falls around it.

    An oximeter that updates seldom shows true falls as jumps too, but those come among their like.
    """
    (levels, edges_s), steep = readings, readings.steep()
    down, up = (
        rows[np.abs(levels[rows[:, 1]] - levels[rows[:, 0]]) > JUMP_PCT]
        for rows in (runs(steep < 0), runs(steep > 0))
    )
    marks = np.zeros(len(levels), bool)
    for (top, bottom), following in zip(down, np.searchsorted(up[:, 0], down[:, 1]), strict=True):
        if following < len(up):
            rise, back = up[following]
            brief = edges_s[rise + 1] - edges_s[bottom] <= ARTEFACT_S + 1e-6
            if brief and abs(levels[back] - levels[top]) <= SETTLED_PCT:
                times_s = np.append(edges_s[top + 1] - _AROUND_S, edges_s[back] + _AROUND_S)
                around = levels[np.searchsorted(edges_s[1:-1], times_s, side="right")]
                usual_low = np.quantile(np.append(around[around >= RANGE_PCT[0]], levels[top]), 0.25)
                marks[top + 1 : back] = np.min(levels[top + 1 : back]) < usual_low - JUMP_PCT
    return marks


def _edges(readings: _Readings, lost: Mask) -> Mask:
    """What interpolation leaves after each lost stretch: a steep slope, and then perhaps ringing."""
    (levels, edges_s), steep = readings, readings.steep()
    steps = np.diff(levels)
    turns = np.flatnonzero(steps[1:] * steps[:-1] < 0) + 1
    rings = (np.abs(np.diff(levels[turns])) >= SETTLED_PCT) & (np.diff(edges_s[turns + 1]) <= SETTLED_S)
    marks = np.zeros(len(levels), bool)
    for first in runs(lost)[:, 1].tolist():
        end, way = first, np.nan_to_num(np.sign(steps[first - 1]), nan=1) if first < len(levels) else 0
        # A probe that comes loose may hold a false low reading for a while, but no false high one.
        until_s = edges_s[first] + (ARTEFACT_S if way > 0 else SETTLED_S)
        while end < len(steep) and steep[end] == way and edges_s[end + 1] <= until_s:
            end += 1
        turn = int(np.searchsorted(turns, first))
        if turn < len(turns) and edges_s[turns[turn] + 1] - edges_s[first] <= SETTLED_S:
            while turn < len(rings) and rings[turn]:
                turn += 1
                end = max(end, turns[turn] + 1)
        marks[first:end] = True
    return marks


def _ramps(readings: _Readings, off: Mask) -> Iterator[tuple[float, float]]:
    """The rise as a probe locks on. At the start or after a gap, where it may be true, only a large one."""
    levels, edges_s = readings
    ahead = levels[np.searchsorted(edges_s[:-1], edges_s[:-1] + SETTLED_S, side="right") - 1]
    settled = np.flatnonzero(~(ahead - levels >= SETTLED_PCT))
    for start, first in [(0, 0), *runs(off | np.isnan(levels)).tolist()]:
        before = levels[start:first]
        # A true fall that passes out of range stays near it, and its recovery is no ramp.
        out_of_range = np.any(before < RANGE_PCT[0]) and np.all(before > RANGE_PCT[0] / 2)
        if first < len(levels) and not out_of_range:
            end = settled[np.searchsorted(settled, first)]
            if off[start:first].any() or levels[end] - levels[first] > JUMP_PCT:
                yield edges_s[first], edges_s[end]


def judge_red(red: Channel, infrared: v.Verdicts, span_s: tuple[float, float]) -> v.Verdicts:
    """Red light has its own gaps and clipping. The pulse and the movement are those of the infrared."""
    shared = infrared.layers(*v.REASONS)
    return v.painted(*span_s, [*signal.dead(red), (v.CLIPPED, signal.clipped(red)), *shared])
