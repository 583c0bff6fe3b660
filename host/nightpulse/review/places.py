"""The places that deserve a look, worst first."""

from __future__ import annotations

from bisect import bisect, insort
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nightpulse.analyses.night import Night
from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.heart import Judged
from nightpulse.measures.quality.patterns import LEVEL_BEATS
from nightpulse.measures.series.running import running_median
from nightpulse.recording import Floats

# The ranks: what an edit can mend or what may mislead, then lost time, then beats that are only left out.
_MENDABLE, _LOST, _LEFT_OUT = range(3)
# A beat that still counts is suspect if the rhythm model doubts it this much, and it is this far out of turn.
SUSPECT_DOUBT, SUSPECT_DEPARTURE = 0.2, 0.15
_SAME_PLACE_BEATS = 2
_JOINED_S = 5.0  # lost stretches this close are one place


class Place(NamedTuple):
    rank: int
    badness: float  # within its rank: an interval's departure from the usual, or seconds lost
    channel: str
    start_s: float
    end_s: float
    at_s: float  # the likely false beat, or where one is likely missing
    why: str
    is_stretch: bool = False


def doubtful_places(night: Night) -> list[Place]:
    places = [place for label, judged in night.judged.items() for place in _of_beats(label, judged)]
    for label, verdicts in night.verdicts.items():
        # Red light's verdicts repeat the infrared's, and an air pack's cannot be overruled.
        if label in night.judged or night.recording.channels[label].role not in ("ppg_red", "airpack"):
            places += _of_stretches(label, verdicts, label in night.listed_beats)
    return list(_once(sorted(places, key=lambda place: (place.rank, -place.badness))))


def _once(places: list[Place]) -> Iterator[Place]:
    """A movement or a premature beat shows in every channel, and one look takes in all of them."""
    seen_s: dict[int, list[float]] = {_LOST: [], _LEFT_OUT: []}
    for place in places:
        if (own_s := seen_s.get(place.rank)) is not None:
            reach_s = (place.end_s - place.start_s) / 4
            if bisect(own_s, place.at_s + reach_s) > bisect(own_s, place.at_s - reach_s):
                continue
            insort(own_s, place.at_s)
        yield place


def _of_beats(label: str, judged: Judged) -> Iterator[Place]:
    times_s, faults = judged.normal.times_s, judged.faults
    lengths_s = np.diff(times_s, prepend=np.nan)
    usual_s = running_median(lengths_s, LEVEL_BEATS)
    departures = np.nan_to_num(np.abs(lengths_s / usual_s - 1))
    counted = np.isfinite(intervals_ms(judged.normal))
    # The rhythm model calls many such beats ectopic, which only the wave can settle.
    splitting = np.abs((lengths_s + np.roll(lengths_s, -1)) / usual_s - 1) < SUSPECT_DEPARTURE
    splitting &= np.maximum(np.roll(departures, 1), np.roll(departures, -2)) < 2 * SUSPECT_DEPARTURE  # no run
    kinds = {
        "a beat may be missing": (_MENDABLE, faults == "missed"),
        "this beat may be false": (_MENDABLE, splitting | (faults == "extra")),
        "this beat is out of turn, yet it counts as normal": (
            _MENDABLE,
            counted & (judged.doubt > SUSPECT_DOUBT) & (departures > SUSPECT_DEPARTURE),
        ),
        "this beat is left out as ectopic": (_LEFT_OUT, faults == "ectopic"),
        "this beat is left out as misshapen": (_LEFT_OUT, ~judged.heartbeats.good),
    }
    free = judged.verdicts.allow(v.SINUS, times_s)  # the others are met with their stretch
    for why, (rank, marks) in kinds.items():
        marked = np.flatnonzero(marks)
        for beat in marked[np.argsort(-departures[marked], kind="stable")].tolist():
            if free[beat]:
                free[max(0, beat - _SAME_PLACE_BEATS) : beat + _SAME_PLACE_BEATS + 1] = False
                start_s, at_s, end_s = times_s[np.clip([beat - 1, beat, beat + 1], 0, len(times_s) - 1)]
                if faults[beat] == "missed":
                    parts = max(2, round(np.nan_to_num(lengths_s[beat] / usual_s[beat])))
                    at_s, end_s = start_s + (at_s - start_s) / parts, at_s
                yield Place(rank, departures[beat], label, start_s, end_s, at_s, why)


def _of_stretches(label: str, verdicts: v.Verdicts, is_list: bool) -> Iterator[Place]:
    """Nothing can be done about lost samples, but a list's gap may be a pause."""
    doubted = [name for name in v.REASONS if name != v.GOOD and (is_list or name != v.MISSING)]
    for start_s, end_s in _joined(verdicts.spans(*doubted)).tolist():
        why = v.REASONS[verdicts.main_loss(set(v.REASONS) - set(doubted), [start_s, end_s])[0]]
        yield Place(_LOST, end_s - start_s, label, start_s, end_s, (start_s + end_s) / 2, why, True)


def _joined(spans_s: Floats) -> Floats:
    apart = spans_s[1:, 0] - spans_s[:-1, 1] > _JOINED_S
    return np.delete(spans_s.ravel(), 1 + np.flatnonzero(~apart.repeat(2))).reshape(-1, 2)
