"""A scorer's apnoeas, hypopnoeas and arousals, as one table on the recording's time axis."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.analyses.night import Night
from nightpulse.errors import first_few
from nightpulse.formats.hypnograms.events import AROUSAL, BREATHING, OTHER, RERA, kinds_of, may_be_counted
from nightpulse.hypnogram import ASLEEP, DAY_S, EPOCH_S, UNKNOWN, Hypnogram
from nightpulse.measures.quality.verdicts import count_within
from nightpulse.notes import Note, fact, warning
from nightpulse.recording import Event, Floats, Mask

AROUSALS = (AROUSAL, RERA)
LONGEST_S = 600.0  # of one event; a longer mark is of a whole stretch
SAME_SHARE = 0.5
AROUSAL_REACH_S = 5.0
SETTINGS = {"longest_event_s": LONGEST_S, "same_event_share": SAME_SHARE, "arousal_reach_s": AROUSAL_REACH_S}
_MANY = 5
_ROUNDING_S = 1e-6
_COLUMNS = {"start_s": float, "duration_s": float, "kind": str, "label": str}
_LABELS_NAMED = 12


class _Mark(NamedTuple):
    vagueness: int
    row: int
    start_s: float
    end_s: float


def scored_events(night: Night, notes: list[Note]) -> tuple[pd.DataFrame, Hypnogram | None]:
    """From the hypnogram's file; if that has no breathing events or no arousals, from the recording's.

    Also gives the scored stages of the time that the events cover.
    """
    given = night.hypnogram.events if night.hypnogram else []
    marks = sorted(set(night.recording.events) - set(given))
    table, own = _table(given), _table(marks)
    for family in (BREATHING, AROUSALS):
        own = own[~own["kind"].isin(family)] if table["kind"].isin(family).any() else own
    # A recording's marks are mostly of other things, and one without a duration is a technician's remark.
    remarks, own = own[own["duration_s"] == 0], own[own["duration_s"] != 0]
    unknown = [e.text for e in given if not kinds_of(e.text)] + remarks["label"].tolist()
    unknown += [e.text for e in marks if not kinds_of(e.text) and (len(own) or may_be_counted(e.text))]
    notes += _not_understood(Counter(unknown))
    stages = night.scored
    if len(own):
        text = f"{len(own)} scored events are the recording's own annotations; the indices cover its span."
        notes.append(fact("recorded_events", text))
        stages = stages and _cropped(stages, night.span_s)
    table = _tidied(pd.concat([table, own]), notes)
    during = _stages(stages or Hypnogram([]), table)
    counted = np.isin(during, ASLEEP) & ~_with_own_arousal(table)
    source = stages.source if stages else ""
    return table.assign(stage=during, stage_source=source, counted=counted.astype(int)), stages


def spans_of(events: pd.DataFrame, kinds: tuple[str, ...]) -> Floats:
    """Rows of start and end."""
    own = events[events["kind"].isin(kinds)]
    return np.column_stack([own["start_s"], own["start_s"] + own["duration_s"]])


def breathing_within(night: Night, events: pd.DataFrame, starts_s: Floats, length_s: float) -> pd.Series:
    """1 or 0 for each stretch: whether an apnoea or hypopnoea has a part in it. Empty if nobody looked."""
    spans_s = spans_of(events, BREATHING)
    marked = count_within(spans_s, starts_s, starts_s + length_s) > 0
    looked = np.full(len(marked), len(spans_s) > 0)
    if night.scored:
        looked &= marked | (night.scored.stage_at(starts_s + length_s / 2) != UNKNOWN)
    return pd.Series(marked).astype("Int64").where(looked)


def _table(events: list[Event]) -> pd.DataFrame:
    rows = [(e.time_s, e.duration_s, kind, e.text) for e in events for kind in kinds_of(e.text)]
    return pd.DataFrame([row for row in rows if row[2] != OTHER], columns=list(_COLUMNS)).astype(_COLUMNS)


def _not_understood(counts: Counter[str]) -> Iterator[Note]:
    for telling in (True, False):
        own = sorted((-count, label) for label, count in counts.items() if may_be_counted(label) == telling)
        if own:
            listed = ", ".join(first_few([f"{label[:60]!r} ({-n})" for n, label in own], _LABELS_NAMED))
            text = f"These labels were not understood as events, and are in no index: {listed}."
            if telling:
                yield warning("unknown_events", f"{text} If they mark some, the indices are too low.")
            else:
                yield fact("unknown_events", text)


def _cropped(stages: Hypnogram, span_s: tuple[float, float]) -> Hypnogram:
    middles_s = stages.offset_s + EPOCH_S * (np.arange(len(stages.stages)) + 0.5)
    inside = (middles_s > span_s[0]) & (middles_s < span_s[1])
    return replace(stages, stages=np.where(inside, stages.stages, UNKNOWN).tolist())


def _tidied(table: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    table = table.sort_values(["start_s", "kind"], kind="stable", ignore_index=True)
    unfit = ~(table["duration_s"].between(0, LONGEST_S) & (table["start_s"].abs() < 30 * DAY_S))
    if unfit.any():
        text = f"{unfit.sum()} scored events are in no count: they last over 10 min or have no possible time."
        notes.append(warning("untimed_events", text))
    table = table[~unfit]
    # Events that are only placed in an epoch may well be two, so only those with a time of their own merge.
    timed = table[(table["duration_s"] > 0) & (not by_epoch(table["start_s"].to_numpy()))]
    twice = [row for family in (BREATHING, (AROUSAL,), (RERA,)) for row in _marked_twice(timed, family)]
    if twice:
        notes.append(fact("events_twice", f"{len(twice)} scored events overlap another, and count with it."))
    return table.drop(index=twice).reset_index(drop=True)


def by_epoch(starts_s: Floats) -> bool:
    """Whether these events begin only where epochs do, which their true starts would not."""
    return len(starts_s) >= _MANY and bool(np.all(np.round(starts_s - starts_s[0], 3) % EPOCH_S == 0))


def _marked_twice(table: pd.DataFrame, family: tuple[str, ...]) -> Iterator[int]:
    """Of two that share over half of the shorter, as on two channels, the one of the vaguer kind."""
    own = table[table["kind"].isin(family)]
    marks = list(map(_Mark, own["kind"].map(family.index), own.index, *spans_of(own, family).T))
    for place in range(1, len(marks)):
        earlier, later = pair = marks[place - 1 : place + 1]
        shared_s = min(earlier.end_s, later.end_s) - later.start_s
        if shared_s > SAME_SHARE * min(mark.end_s - mark.start_s for mark in pair):
            marks[place] = min(pair)  # the next is held against the one that stays
            yield max(pair).row


def _with_own_arousal(table: pd.DataFrame) -> Mask:
    """A RERA or an event "with arousal" stands for that arousal, unless the scorer marked it too."""
    starts_s, ends_s = spans_of(table, (*BREATHING, *AROUSALS)).T
    implied = table["kind"].isin(AROUSALS) & np.array(
        [kinds_of(x) != (AROUSAL,) for x in table["label"]], bool
    )
    beside = count_within(spans_of(table[~implied], (AROUSAL,)), starts_s, ends_s + AROUSAL_REACH_S) > 0
    return np.asarray(beside & implied.to_numpy(bool) & (ends_s > starts_s))


def _stages(stages: Hypnogram, table: pd.DataFrame) -> NDArray[np.str_]:
    """That at the start. An event that is partly in sleep, or an arousal that ends it, belongs to that."""
    starts_s, ends_s = spans_of(table, (*BREATHING, *AROUSALS)).T
    starts_s, ends_s = starts_s + _ROUNDING_S, ends_s - _ROUNDING_S
    other_s = np.where(table["kind"].isin(AROUSALS), starts_s - EPOCH_S, np.maximum(ends_s, starts_s))
    own, other = stages.stage_at(starts_s), stages.stage_at(other_s)
    return np.where(~np.isin(own, ASLEEP) & np.isin(other, ASLEEP), other, own)
