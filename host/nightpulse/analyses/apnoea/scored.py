"""A scorer's apnoeas, hypopnoeas and arousals, as one table on the recording's time axis."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.analyses.night import Night
from nightpulse.errors import first_few
from nightpulse.formats.hypnograms.events import AROUSAL, BREATHING, OTHER, RERA, kinds_of, may_be_counted
from nightpulse.hypnogram import ASLEEP, DAY_S, EPOCH_S, UNKNOWN
from nightpulse.notes import Note, fact, warning
from nightpulse.recording import Event, Floats, Mask

AROUSALS = (AROUSAL, RERA)
LONGEST_S = 600.0  # of one event; a longer mark is of a whole stretch
SAME_S = 1.0  # marks whose starts and ends are this close are of one event, on two channels
RERA_REACH_S = 5.0
SETTINGS = {"longest_event_s": LONGEST_S, "same_event_s": SAME_S, "rera_reach_s": RERA_REACH_S}
_COLUMNS = {"start_s": float, "duration_s": float, "kind": str, "label": str}
_LABELS_NAMED = 12


def scored_events(night: Night, notes: list[Note]) -> pd.DataFrame:
    """From the hypnogram's file; if that has no breathing events or no arousals, from the recording's."""
    given = night.hypnogram.events if night.hypnogram else []
    files = [_table(given), _table(night.recording.events)]
    parts = []
    for family in (BREATHING, AROUSALS):
        first, second = (own[own["kind"].isin(family)] for own in files)
        parts.append(first if len(first) else second)
    table = pd.concat(parts).sort_values(["start_s", "kind"], kind="stable", ignore_index=True)
    # A recording's own marks are mostly of other things, unless it holds a scoring.
    marks = night.recording.events
    marks = marks if len(files[1]) else [event for event in marks if may_be_counted(event.text)]
    notes += _not_understood([*given, *(set(marks) - set(given))])
    unfit = ~(table["duration_s"].between(0, LONGEST_S) & (table["start_s"].abs() < 30 * DAY_S))
    if unfit.any():
        text = f"{unfit.sum()} scored events are in no count: they last over 10 min or have no possible time."
        notes.append(warning("untimed_events", text))
    table = table[~unfit]
    if (twice := _marked_twice(table)).any():
        notes.append(fact("events_twice", f"{twice.sum()} scored events are marked twice, and count once."))
    table = table[~twice].reset_index(drop=True)
    stages = _stages(night, table)
    counted = np.isin(stages, ASLEEP) & ~_with_own_arousal(table)
    source = night.scored.source if night.scored else ""
    return table.assign(stage=stages, stage_source=source, counted=counted.astype(int))


def spans_of(events: pd.DataFrame, kinds: tuple[str, ...]) -> Floats:
    """Rows of start and end."""
    own = events[events["kind"].isin(kinds)]
    return np.column_stack([own["start_s"], own["start_s"] + own["duration_s"]])


def touched(spans_s: Floats, starts_s: Floats, ends_s: Floats) -> Mask:
    """For each stretch, whether a part of some event lies in it. One without a duration is an instant."""
    begun = np.searchsorted(np.sort(spans_s[:, 0]), ends_s)
    over_s = np.sort(np.maximum(spans_s[:, 1], np.nextafter(spans_s[:, 0], np.inf)))
    return np.asarray(begun > np.searchsorted(over_s, starts_s, side="right"))


def _table(events: list[Event]) -> pd.DataFrame:
    rows = [(e.time_s, e.duration_s, kind, e.text) for e in events for kind in kinds_of(e.text)]
    return pd.DataFrame([row for row in rows if row[2] != OTHER], columns=list(_COLUMNS)).astype(_COLUMNS)


def _not_understood(events: list[Event]) -> Iterator[Note]:
    counts = Counter(event.text for event in events if not kinds_of(event.text))
    for telling in (True, False):
        own = sorted((-count, label) for label, count in counts.items() if may_be_counted(label) == telling)
        if own:
            listed = ", ".join(first_few([f"{label[:60]!r} ({-n})" for n, label in own], _LABELS_NAMED))
            text = f"These labels were not understood as events, and are in no index: {listed}."
            if telling:
                yield warning("unknown_events", f"{text} If they mark some, the indices are too low.")
            else:
                yield fact("unknown_events", text)


def _marked_twice(table: pd.DataFrame) -> pd.Series:
    """Events that are only placed in an epoch have no duration, and may well be two."""
    steps = table.assign(end_s=table["start_s"] + table["duration_s"]).groupby("kind")[["start_s", "end_s"]]
    return (steps.diff().abs() <= SAME_S).all(axis=1) & (table["duration_s"] > SAME_S)


def _with_own_arousal(table: pd.DataFrame) -> Mask:
    """Some scorers mark a RERA and its arousal, and others the RERA alone."""
    starts_s, ends_s = spans_of(table, (*BREATHING, *AROUSALS)).T
    beside = touched(spans_of(table, (AROUSAL,)), starts_s, ends_s + RERA_REACH_S)
    return beside & (table["kind"] == RERA).to_numpy(bool)


def _stages(night: Night, table: pd.DataFrame) -> NDArray[np.str_]:
    """That at the start. An event that is partly in sleep, or an arousal that ends it, belongs to that."""
    if night.scored is None:
        return np.full(len(table), UNKNOWN)
    starts_s, ends_s = spans_of(table, (*BREATHING, *AROUSALS)).T
    other_s = np.where(table["kind"].isin(AROUSALS), starts_s - EPOCH_S, np.maximum(ends_s - 1e-6, starts_s))
    own, other = night.scored.stage_at(starts_s + 1e-6), night.scored.stage_at(other_s + 1e-7)
    return np.where(~np.isin(own, ASLEEP) & np.isin(other, ASLEEP), other, own)
