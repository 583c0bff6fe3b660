"""What the edits did: their table, their counts, their marks in other tables, and what a user is told."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.analyses.edits.matching import channels_meant, editable
from nightpulse.analyses.night import Night, Outcome
from nightpulse.edits import ACCEPT, ADD, COLUMNS, EXCLUDE, REMOVE, Edit
from nightpulse.measures.beats import placing
from nightpulse.measures.quality.edits.beats import ADDED
from nightpulse.measures.quality.verdicts import count_within, painted
from nightpulse.notes import Note, warning
from nightpulse.recording import Floats

TABLE = "edits_applied"  # not "edits": the user's own file may lie in the folder of results
_MARKS = {EXCLUDE: "excluded", ACCEPT: "accepted"}
_NOT_ANALYSED = "no analysis of this run uses the channel"
_TOLD = 20
_MISPLACED_S = 0.02


def outcomes(night: Night) -> Iterator[tuple[Edit, str, Outcome]]:
    """Each edit with its channel's label. One for every channel comes once for each that it changed."""
    for edit in night.edits.rows if night.edits else ():
        labels = channels_meant(night, edit)
        own = [(label, night.edited[label].outcomes[edit]) for label in labels if label in night.edited]
        applied = [(label, outcome) for label, outcome in own if not outcome.why_not]
        for label, outcome in applied or own[:1] or [(edit.channel, Outcome(_why_unused(night, labels)))]:
            yield edit, label, outcome


def _why_unused(night: Night, labels: list[str]) -> str:
    if not labels:
        return f"it names no single channel; the labels are {', '.join(map(repr, editable(night)))}"
    channel = night.recording.channels.get(labels[0])
    if channel and channel.role in (None, "magnetic"):
        return f"{labels[0]!r} has {'no verdicts' if channel.role else 'no role'}"
    return _NOT_ANALYSED


def table(night: Night) -> pd.DataFrame:
    rows = [
        (
            *(edit.line, label, edit.action, edit.start_s, np.nan if edit.of_a_beat else edit.end_s),
            *(int(not outcome.why_not), outcome.beat_s, outcome.why_not),
        )
        for edit, label, outcome in outcomes(night)
    ]
    return pd.DataFrame(rows, columns=["line", *COLUMNS, "applied", "beat_s", "reason"])


def counts(night: Night, labels: Iterable[str]) -> dict[str, Any]:
    """Edits that undo each other count for nothing, and stretches that overlap count once."""
    channels = [night.edited[label] for label in labels if label in night.edited]
    done = [edit.action for one in channels for edit, own in one.outcomes.items() if not own.why_not]
    added = sum(int(np.count_nonzero(one.marks == ADDED)) for one in channels)
    taken_back = done.count(ADD) - added
    own: dict[str, Any] = {"added_beats": added, "removed_beats": done.count(REMOVE) - taken_back}
    for action, name in _MARKS.items():
        spans_s = painted(*night.span_s, [(action, one.decided.spans(action)) for one in channels]).spans(
            action
        )
        own |= {f"{name}_stretches": len(spans_s), f"{name}_s": float(np.diff(spans_s).sum())}
    return own


def summary(night: Night) -> dict[str, Any] | None:
    """Of all channels; None if no edits were given."""
    if night.edits is None:
        return None
    return {
        "given": len(night.edits.rows),
        "not_applied": len(unmatched(night)),
        **counts(night, night.edited),
    }


def stretch_marks(night: Night, label: str, times_s: Floats) -> NDArray[np.str_]:
    """For each time: "excluded", "accepted" or ""."""
    decided = night.edited[label].decided.at(times_s) if label in night.edited else np.full(len(times_s), "")
    return np.select([decided == action for action in _MARKS], list(_MARKS.values()), "")


def beat_marks(night: Night, label: str) -> NDArray[np.str_]:
    marks = stretch_marks(night, label, night.judged[label].normal.times_s)
    own = night.edited[label].marks if label in night.edited else marks
    return np.where(own == "", marks, own)


def edits_within(night: Night, label: str, from_s: Floats, to_s: Floats) -> NDArray[np.intp]:
    """How many of a channel's applied edits lie in, or reach into, each of these stretches."""
    own = night.edited[label].outcomes if label in night.edited else {}
    spans_s = [(edit.start_s, edit.end_s) for edit, outcome in own.items() if not outcome.why_not]
    return count_within(np.reshape(spans_s, (-1, 2)), from_s, to_s)


def unmatched(night: Night) -> list[str]:
    """A sentence for each edit that changed nothing, though it should have."""
    return [
        f"{night.edits.where(edit.line)}: {edit.action} at {edit.start_s:.10g} s in {edit.channel!r} "
        f"was not applied: {outcome.why_not}."
        for edit, _, outcome in outcomes(night)
        if night.edits and outcome.why_not not in ("", _NOT_ANALYSED)
    ]


def notes(night: Night) -> Iterator[Note]:
    yield from night.edits.notes if night.edits else ()
    for kind, told in (("edit_unmatched", unmatched(night)), ("edit_misplaced", list(_misplaced(night)))):
        yield from (warning(kind, text) for text in told[:_TOLD])
        if more := len(told[_TOLD:]):
            yield warning(kind, f"Likewise {more} more edits; {TABLE}.csv lists all.")
    for label, edited in night.edited.items():
        if edited.faults_accepted:
            yield warning(
                "faults_accepted",
                f"In the accepted stretches of {label!r}, {edited.faults_accepted} of the beats looked "
                "ectopic, extra or next to a missed one. They now count as normal, in variability too.",
            )


def _misplaced(night: Night) -> Iterator[str]:
    """A time typed to a tenth of a second can double an epoch's RMSSD."""
    for edit, label, outcome in outcomes(night):
        channel = night.beat_channels.get(label)
        if night.edits and night.method == "default" and channel and edit.action == ADD and outcome.beat_s:
            point_s = placing.timing_point(channel, outcome.beat_s, placing.CLEAR)
            if point_s and not placing.timing_point(channel, outcome.beat_s, reach_s=_MISPLACED_S):
                yield (
                    f"{night.edits.where(edit.line)}: the beat was added at {edit.start_s:.10g} s, "
                    f"but the detector would time that wave at {point_s:.3f} s."
                )
