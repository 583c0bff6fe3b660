"""Adding and removing beats.

A false or missing beat misleads the judgement of those around it, so these are judged again by the same
rules. An added beat that comes early is then ectopic, and a removed true one leaves no double interval.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.quality import heart, screening
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.heart import Judged
from nightpulse.recording import Beats, Floats, Mask

ADDED, AFTER_REMOVED = "added", "after removed"
REACH_BEATS = 38  # on each side: as far as the rhythm model looks


class Corrected(NamedTuple):
    beats: Beats  # as the detector or the file would have given them
    judged: Judged
    marks: NDArray[np.str_]  # for each beat: ADDED, AFTER_REMOVED or ""


def corrected(
    judged: Judged, beats: Beats, removed: Collection[int], added_s: Sequence[float], has_waveform: bool
) -> Corrected:
    """`removed` are indices into `beats`, of which `judged` is the judgement."""
    if not (removed or added_s):
        return Corrected(beats, judged, np.full(len(beats.times_s), ""))
    kept = np.delete(np.arange(len(beats.times_s)), list(removed))
    places = np.searchsorted(beats.times_s[kept], sorted(added_s))

    def carried(values: NDArray[Any], of_added: Any) -> NDArray[Any]:
        return np.insert(values[kept], places, of_added)

    times_s, added = carried(beats.times_s, sorted(added_s)), carried(np.zeros_like(beats.good), True)
    after_removed = v.overlapping(np.repeat(beats.times_s[sorted(removed)], 2).reshape(-1, 2), times_s)
    after_added = np.append(False, added[:-1])[: len(added)]
    new = added | after_added | after_removed  # of the interval that ends at each beat
    if has_waveform:
        broken = v.overlapping(judged.verdicts.spans(v.MISSING, v.FLAT), times_s)
    else:  # A list's own gap lasts until a beat is put in it.
        gaps_s = np.repeat(beats.times_s[beats.after_gap], 2).reshape(-1, 2)
        broken = v.overlapping(gaps_s, times_s) & ~after_added
    after_gap = np.where(new, broken, carried(beats.after_gap, False))
    beats = Beats(times_s, carried(beats.good, True), after_gap)
    anew = _judged_anew(beats, carried(judged.sound, True), added, judged.verdicts, has_waveform)

    near = np.convolve(np.pad(new, REACH_BEATS), np.ones(2 * REACH_BEATS + 1), "valid")[: len(new)] > 0

    def spliced(old: NDArray[Any], own: NDArray[Any]) -> NDArray[Any]:
        return np.where(near, own, carried(old, old.dtype.type()))

    heartbeats, normal = (
        Beats(times_s, spliced(old.good, own.good), spliced(old.after_gap, own.after_gap))
        for old, own in ((judged.heartbeats, anew.heartbeats), (judged.normal, anew.normal))
    )
    verdicts = judged.verdicts.replaced(heart.spans_of(times_s, near, to_ends=True), anew.verdicts)
    faults, doubt = spliced(judged.faults, anew.faults), spliced(judged.doubt, anew.doubt)
    marks = np.select([added, after_removed], [ADDED, AFTER_REMOVED], "")
    return Corrected(beats, Judged(normal, heartbeats, faults, verdicts, doubt, anew.sound), marks)


def _judged_anew(beats: Beats, sound: Mask, added: Mask, before: v.Verdicts, has_waveform: bool) -> Judged:
    screened = screening.screen(beats)
    # The user has said that it is a heartbeat.
    screened = screened._replace(
        faults=np.where(added & (screened.faults == "extra"), "ectopic", screened.faults)
    )
    lost = before.layers(*v.NO_SIGNAL)
    dead = before.layers(v.MISSING, v.FLAT) if has_waveform else []
    heartbeats = heart.heartbeats_of(screened, sound)
    pulsing: tuple[str, Floats] = (v.GOOD, heart.pulsing(heartbeats, before.span_s, has_waveform))
    return heart.with_rhythm(v.painted(*before.span_s, [*dead, pulsing, *lost]), None, screened, sound)
