"""Which signal the breaths come from: the most direct one that shows breathing."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from nightpulse.analyses.breaths import direction
from nightpulse.analyses.breaths.direction import Direction, Pressure
from nightpulse.analyses.findings import NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.errors import InputError
from nightpulse.measures.breaths.cycles import Breaths, joined
from nightpulse.measures.breaths.from_pulse import breaths_from_pulse
from nightpulse.measures.breaths.from_signal import (
    breaths_in,
    find_breaths,
    rhythmic_stretches,
    sign_by_shape,
)
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.seat import split
from nightpulse.notes import Note, assumption, warning
from nightpulse.recording import Beats, Channel

ACCEPTS = v.SINUS
BREATHING_ROLES = ("pes", "flow", "thermistor", "airpack")  # best first
MIN_BREATHS = 3
MIN_COVERED_SHARE = 0.1
_NEARLY_BEST = 0.9
_CANNULA = re.compile(r"nas\w*[ _]?pres|can+ul|ptaf|\bp[ _]?flow|pneumotach", re.IGNORECASE)


class Source(NamedTuple):
    label: str
    kind: str  # a breathing role, "pulse" or "beats"
    breaths: Breaths
    direction: Direction | None = None  # of pressure, airflow and a thermistor

    @property
    def doubt(self) -> str:
        return self.direction.doubt if self.direction else ""


def first_usable(night: Night, notes: list[Note]) -> Source:
    refusals: list[Note] = []
    source = _first_usable(night, _candidates(night), refusals)
    if source is None:
        raise NotApplicable(
            " ".join(refusals) or "It needs oesophageal pressure, airflow, an air pack or a usable pulse."
        )
    source = _undoubted(night, source, None, refusals)
    notes += [
        assumption("breath_source", f"{refusal} The breaths come from {source.label!r}.")
        for refusal in refusals
    ]
    return _told(source, notes)


def usable_flow(night: Night, pes: Source, notes: list[Note]) -> Source | None:
    """A cannula's: a thermistor does not show how much air moves."""
    sure = pes.direction is not None and pes.direction.evidence == "shape"
    pressure = Pressure(pes.label, pes.breaths.sign, sure)
    first = _first_usable(night, _flows(night, pressure), notes)
    if first is None:
        return None
    refusals: list[Note] = []
    source = _undoubted(night, first, pressure, refusals)
    notes += [
        assumption("flow_source", f"{refusal} The flows come from {source.label!r}.") for refusal in refusals
    ]
    return _told(source, notes)


def _best_first(night: Night, *roles: str) -> list[str]:
    """Beside a cannula, a plain "Airflow" is often the thermistor."""
    channels = night.recording.with_role(*roles)
    return sorted(
        channels, key=lambda label: (roles.index(str(channels[label].role)), not _CANNULA.search(label))
    )


def _flows(night: Night, pressure: Pressure | None, after: str | None = None) -> _Candidates:
    labels = _best_first(night, "flow")
    for label in labels if after is None else labels[labels.index(after) + 1 :]:
        yield label, partial(_directed, night, label, pressure)


def _undoubted(night: Night, first: Source, pressure: Pressure | None, refusals: list[Note]) -> Source:
    """If `first` is in doubt, the next airflow that is not. Without one, `first` still times the breaths."""
    passed_over: list[Note] = []
    source: Source | None = first
    while source and source.doubt:
        passed_over.append(
            warning("flow_direction", f"Channel {source.label!r} is not used: {source.doubt}.")
        )
        source = _first_usable(night, _flows(night, pressure, after=source.label), passed_over)
    if source is None:
        return first
    refusals += passed_over
    return source


def _told(source: Source, notes: list[Note]) -> Source:
    if source.direction and source.direction.note:
        notes.append(source.direction.note)
    return source


def _directed(night: Night, label: str, pressure: Pressure | None = None) -> Source:
    """The breaths of a pressure, an airflow or a thermistor, where its quality allows."""
    channel = night.recording.channels[label]
    role, stretches = str(channel.role), rhythmic_stretches(channel)
    if role == "pes":
        way = direction.of_pressure(label, sign_by_shape(stretches, is_flow=False))
    elif role == "flow":
        way = direction.of_flow(night, label, sign_by_shape(stretches, is_flow=True), pressure)
    else:
        way = direction.of_thermistor(night, label)
    breaths = breaths_in(stretches, role, way.sign)
    kept = night.verdicts[label].allow(ACCEPTS, (breaths.start_s + breaths.end_s) / 2)
    return Source(label, role, joined([np.array(breaths[:-1])[:, kept]], way.sign), way)


def best_pulse(night: Night) -> str | None:
    """The first pulse wave with nearly the most usable time, so that a study's nights agree on one."""
    usable = {label: night.usable_ms[label] for label in night.pulse_channels if label in night.usable_ms}
    enough = _NEARLY_BEST * max(usable.values(), default=0)
    return next((label for label, time in usable.items() if time and time >= enough), None)


_Candidates = Iterator[tuple[str, Callable[[], Source]]]


def _candidates(night: Night) -> _Candidates:
    for label in _best_first(night, *BREATHING_ROLES):
        is_air_pack = night.recording.channels[label].role == "airpack"
        yield label, partial(_of_air_pack if is_air_pack else _directed, night, label)
    if (pulse := best_pulse(night)) is not None:
        yield pulse, partial(_inferred, pulse, night.beat_channels[pulse], night.sinus_beats[pulse])
    try:
        label, beats = night.best_beats
    except NotApplicable:
        return
    if label != pulse:
        yield label, partial(_inferred, label, None, beats)


def _of_air_pack(night: Night, label: str) -> Source:
    channel = night.recording.channels[label]
    # An air pack too slow to show a pulse is searched as it is.
    breaths = night.seat(label).breaths if channel.fs >= split.LOWEST_HZ else find_breaths(channel)
    return Source(label, "airpack", breaths)


def _inferred(label: str, channel: Channel | None, beats: Beats) -> Source:
    return Source(label, "beats" if channel is None else "pulse", breaths_from_pulse(channel, beats))


def _first_usable(night: Night, candidates: _Candidates, refusals: list[Note]) -> Source | None:
    start_s, end_s = night.span_s
    for label, find in candidates:
        try:
            source = find()
        except InputError as error:
            refusals.append(warning("no_breaths", f"Channel {label!r} gives no breaths: {error}"))
            continue
        breaths = source.breaths
        covered_s = np.sum(breaths.end_s - breaths.start_s)
        if len(breaths.start_s) >= MIN_BREATHS and covered_s >= MIN_COVERED_SHARE * (end_s - start_s):
            return source
        refusals.append(
            warning(
                "no_breaths",
                f"Channel {label!r} shows too little breathing ({len(breaths.start_s)} breaths).",
            )
        )
    return None
