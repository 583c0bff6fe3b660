"""The annotations in which our exports keep what EDF has no field for: gaps, beats and channel facts.

"BAD_" and "@@label" are MNE's conventions for stretches to skip and for marks on one channel.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.recording import Beats, Event, Floats, PulseBeats, checked_rate

GAP = "BAD_gap"
PADDING = "BAD_padding"  # fills the last data record after the signal's end
SIMULATED = "Simulated, not recorded: "
ON_CHANNEL = "@@"
RATE_TOLERANCE = 1e-4  # how far the rate in the header may be from the described one
_DESCRIPTION = "Channel "
_OF_PULSE = "Beats of a pulse"
# (good, after a gap): text
_BEAT_TEXTS = {
    (True, False): "Beat",
    (False, False): "Beat (doubtful)",
    (True, True): "Beat (first)",
    (False, True): "Beat (first, doubtful)",
}
_BEAT_FLAGS = {text: flags for flags, text in _BEAT_TEXTS.items()}


class Calibration(NamedTuple):
    """From stored whole numbers to physical values."""

    gain: float
    shift: float
    base: float

    def physical(self, digital: ArrayLike) -> Floats:
        values = np.add(digital, self.shift, dtype=np.float64)
        values *= self.gain
        values += self.base
        return values


class Description(NamedTuple):
    """All facts of a channel, with more digits and letters than the header has room for."""

    label: str
    unit: str
    fs: float
    role: str | None
    polarity: int | None
    limits: tuple[float, float] | None
    resolution: float | None
    calibration: Calibration
    ranges: tuple[float, ...]  # the header's, to tell whether this still belongs to it


@dataclass
class Marks:
    """A file's annotations, sorted by meaning. Keys are header labels; "" stands for all signals."""

    simulated: str = ""  # what the simulator was playing
    events: list[Event] = field(default_factory=list)
    beats: dict[str, Beats] = field(default_factory=dict)
    descriptions: dict[str, Description] = field(default_factory=dict)
    stretches: dict[tuple[str, str], list[Event]] = field(default_factory=lambda: defaultdict(list))

    def gaps_and_padding(self, label: str, fs: float) -> Iterator[list[slice]]:
        """The samples of one signal that are marked as GAP, and those marked as PADDING."""
        for kind in (GAP, PADDING):
            marks = self.stretches[kind, ""] + self.stretches[kind, label]
            yield [slice(*(max(round(s * fs), 0) for s in (at, at + length))) for at, _, length in marks]


def description_mark(header_label: str, description: Description) -> Event:
    facts = json.dumps(
        {"signal": header_label, **description._asdict()}, separators=(",", ":"), default=float
    )
    return Event(0.0, _DESCRIPTION + facts.replace("@", r"\u0040"))


def beat_marks(label: str, beats: Beats) -> list[Event]:
    kind = [Event(0.0, _OF_PULSE + ON_CHANNEL + label)] if isinstance(beats, PulseBeats) else []
    return kind + [
        Event(time_s, _BEAT_TEXTS[good, after_gap] + ON_CHANNEL + label)
        for time_s, good, after_gap in zip(*(column.tolist() for column in beats), strict=True)
    ]


def event_mark(event: Event) -> Event:
    """An event that reads like one of our marks gets a leading space, which reading strips again."""
    return event if parse_marks([event]).events else event._replace(text=" " + event.text)


def parse_marks(annotations: list[Event]) -> Marks:
    """Sort the annotations of one of our exports."""
    marks = Marks()
    beats = defaultdict(list)
    of_pulse = set()
    for annotation in annotations:
        kind, separator, label = annotation.text.partition(ON_CHANNEL)
        if kind in (GAP, PADDING):
            marks.stretches[kind, label].append(annotation)
        elif separator and kind in _BEAT_FLAGS:
            beats[label].append((annotation.time_s, *_BEAT_FLAGS[kind]))
        elif separator and kind == _OF_PULSE:
            of_pulse.add(label)
        elif annotation.text.startswith(SIMULATED):
            marks.simulated = annotation.text.removeprefix(SIMULATED)
        elif described := _parse_description(annotation.text):
            marks.descriptions.update(described)
        else:
            marks.events.append(annotation)
    for label, rows in beats.items():
        full_label = marks.descriptions[label].label if label in marks.descriptions else label
        columns = map(np.array, zip(*rows, strict=True))
        marks.beats[full_label] = PulseBeats(*columns) if label in of_pulse else Beats(*columns)
    return marks


def _parse_description(text: str) -> dict[str, Description]:
    if not text.startswith(_DESCRIPTION + "{"):
        return {}
    try:
        facts = json.loads(text.removeprefix(_DESCRIPTION))
        facts["calibration"] = Calibration(*map(float, facts["calibration"]))
        facts["limits"] = facts["limits"] and tuple(facts["limits"])
        facts["ranges"] = tuple(facts["ranges"])
        facts["fs"] = checked_rate(facts["fs"])
        return {facts["signal"]: Description(*(facts[name] for name in Description._fields))}
    except (ValueError, TypeError, KeyError):
        return {}  # it stays visible as an event, and the header describes the signal
