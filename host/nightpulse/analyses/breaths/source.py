"""Which signal the breaths come from: the most direct one that shows breathing."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from nightpulse.analyses.findings import NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.errors import InputError
from nightpulse.measures.breaths.cycles import Breaths, joined
from nightpulse.measures.breaths.from_pulse import breaths_from_pulse
from nightpulse.measures.breaths.from_signal import find_breaths
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.seat import split
from nightpulse.notes import Note, assumption, warning
from nightpulse.recording import Channel, Floats

ACCEPTS = v.SINUS
BREATHING_ROLES = ("pes", "flow", "airpack")  # best first
MIN_BREATHS = 3
MIN_COVERED_SHARE = 0.1
_NEARLY_BEST = 0.9


class Source(NamedTuple):
    label: str
    kind: str  # a breathing role, "pulse" or "beats"
    breaths: Breaths


def first_usable(night: Night, notes: list[Note]) -> Source:
    refusals: list[Note] = []
    source = _first_usable(night, _candidates(night), refusals)
    if source is None:
        raise NotApplicable(
            " ".join(refusals) or "It needs oesophageal pressure, airflow, an air pack or a usable pulse."
        )
    notes += [
        assumption("breath_source", f"{refusal} The breaths come from {source.label!r}.")
        for refusal in refusals
    ]
    return source


def usable_flow(night: Night, efforts: Breaths, notes: list[Note]) -> Source | None:
    candidates: _Candidates = (
        (label, "flow", partial(_inflows, channel, efforts))
        for label, channel in night.recording.with_role("flow").items()
    )
    return _first_usable(night, candidates, notes)


def _inflows(flow: Channel, efforts: Breaths) -> Breaths:
    """Air moves inwards while the pressure falls, which shows its sign better than the flow's shape can."""

    def flow_at(times_s: Floats) -> Floats:
        index = (times_s * flow.fs).astype(int)
        return np.asarray(flow.samples[index[index < flow.length]])

    falling = flow_at((efforts.start_s + 3 * efforts.inspiration_end_s) / 4)
    rising = flow_at((efforts.inspiration_end_s + efforts.end_s) / 2)
    sign = -1 if np.nansum(np.sign(falling[: len(rising)] - rising)) < 0 else 1
    breaths = find_breaths(Channel(sign * flow.samples, flow.fs, flow.unit, flow.role))
    if breaths.sign < 0:
        raise InputError("its shape and the pressure disagree on which direction is inspiration.")
    return breaths


def best_pulse(night: Night) -> str | None:
    """The first pulse wave with nearly the most usable time, so that a study's nights agree on one."""
    usable = {label: night.usable_ms[label] for label in night.pulse_channels if label in night.usable_ms}
    enough = _NEARLY_BEST * max(usable.values(), default=0)
    return next((label for label, time in usable.items() if time and time >= enough), None)


_Candidates = Iterator[tuple[str, str, Callable[[], Breaths]]]


def _candidates(night: Night) -> _Candidates:
    for label, channel in night.recording.with_role(*BREATHING_ROLES).items():
        # An air pack too slow to show a pulse is searched as it is.
        if channel.role == "airpack" and channel.fs >= split.LOWEST_HZ:
            yield label, "airpack", partial(_seated_breaths, night, label)
        else:
            yield label, str(channel.role), partial(find_breaths, channel)
    if (pulse := best_pulse(night)) is not None:
        yield (
            pulse,
            "pulse",
            partial(breaths_from_pulse, night.beat_channels[pulse], night.sinus_beats[pulse]),
        )
    try:
        label, beats = night.best_beats
    except NotApplicable:
        return
    if label != pulse:
        yield label, "beats", partial(breaths_from_pulse, None, beats)


def _seated_breaths(night: Night, label: str) -> Breaths:
    return night.seat(label).breaths


def _first_usable(night: Night, candidates: _Candidates, refusals: list[Note]) -> Source | None:
    start_s, end_s = night.span_s
    for label, kind, find in candidates:
        try:
            breaths = find()
        except InputError as error:
            refusals.append(warning("no_breaths", f"Channel {label!r} gives no breaths: {error}"))
            continue
        if kind in ("pes", "flow"):
            kept = night.verdicts[label].allow(ACCEPTS, (breaths.start_s + breaths.end_s) / 2)
            breaths = joined([np.array(breaths[:-1])[:, kept]], breaths.sign)
        covered_s = np.sum(breaths.end_s - breaths.start_s)
        if len(breaths.start_s) >= MIN_BREATHS and covered_s >= MIN_COVERED_SHARE * (end_s - start_s):
            return Source(label, kind, breaths)
        refusals.append(
            warning(
                "no_breaths",
                f"Channel {label!r} shows too little breathing ({len(breaths.start_s)} breaths).",
            )
        )
    return None
