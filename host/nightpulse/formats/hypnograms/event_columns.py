"""Events and positions that a table of stages keeps in columns of their own."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby

from nightpulse.formats.hypnograms.events import OTHER, kinds_of, may_be_counted, position_named
from nightpulse.formats.hypnograms.names import is_stage
from nightpulse.formats.hypnograms.scoring import Scoring
from nightpulse.formats.text.cells import parse_number
from nightpulse.hypnogram import EPOCH_S
from nightpulse.notes import assumption
from nightpulse.recording import Event


def add_column(scoring: Scoring, heading: str, of_labels: bool, cells: list[str]) -> None:
    """`cells` stand beside the scoring's spans. A scorer's initials or a diagnosis must pass for no event."""
    if re.search(r"posi[tzc]|\blage\b", heading):
        scoring.events += _position_changes(scoring.spans, cells)
    elif may_be_counted(heading) and all(parse_number(cell) is not None for cell in cells if cell):
        text = f"The hypnogram's column {heading[:40]!r} holds numbers, so it was not read as events."
        scoring.notes.append(assumption("unknown_events", text))
    elif (of_labels or may_be_counted(heading) or not heading) and len(set(cells)) > 1:
        scoring.events += _events(scoring.spans, cells)


def _position_changes(spans: list[Event], cells: list[str]) -> Iterator[Event]:
    rows = sorted((span.time_s, cell) for span, cell in zip(spans, cells, strict=True) if cell)
    for name, run in groupby(rows, key=lambda row: position_named(row[1])):
        yield Event(next(run)[0], f"position {name or 'unknown'}")


def _events(spans: list[Event], cells: list[str]) -> Iterator[Event]:
    """Beside a stage, the row's duration is the epoch's. Beside "apnoea", a cell may give its type."""
    for span, cell in zip(spans, cells, strict=True):
        own = set(kinds_of(span.text))
        if cell != span.text and (own <= {OTHER} or (own == {"apnoea"} and span.duration_s)):
            duration_s = 0.0 if is_stage(span.text) and not span.duration_s % EPOCH_S else span.duration_s
            for label in map(str.strip, re.split("[,;]", cell)):
                if kinds_of(label) != (OTHER,) and parse_number(label) is None:
                    yield Event(span.time_s, label, duration_s)
