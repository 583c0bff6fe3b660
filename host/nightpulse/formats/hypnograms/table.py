"""Stages in text and spreadsheets: a table with times, or nothing but one stage after another."""

from __future__ import annotations

import re
from itertools import pairwise
from pathlib import Path

from nightpulse.formats.hypnograms.event_columns import add_column
from nightpulse.formats.hypnograms.names import is_event, is_placeholder, is_stage, plain, stage_named
from nightpulse.formats.hypnograms.scoring import Scoring, Unreadable
from nightpulse.formats.hypnograms.times import DATE, time_of_day_s, with_colons
from nightpulse.formats.hypnograms.timing import Timing
from nightpulse.formats.hypnograms.titles import without_titles
from nightpulse.formats.hypnograms.units import seconds_in
from nightpulse.formats.text.cells import Row, numbers_among, parse_number, read_timed_rows
from nightpulse.hypnogram import ESTIMATED
from nightpulse.notes import Note, assumption
from nightpulse.recording import Event

# The first that matches names a column.
_HEADINGS = {
    "other": r"sample|posi[tzc]|offset|prob|confid",
    "duration": r"dura|duree|dauer|duur|length",
    "end": r"\b(ends?|stop|until|fine?|final|ende|einde?|fim|slutt?|koniec)(time|zeit|tijd|tid)?\b",
    "onset": r"onset|start|begin|debut|anfang|ini[cz]io|time|zeit|heure|temps|\b[h]?ora|tijd|tie?mpo"
    r"|clock|^sec|^t$",
    "stage": r"stag|stad|fase|phase|etapa|h?[iy]pno|scor|sleep|schlaf|sonno",
    "label": r"even|ereignis|annot|label|descr|trial type|value|code",
    "epoch": r"epo[ckq]",
}
_SOURCE_HEADING = "stage source"
_NO_STAGES = "it holds no sleep stages such as W, N1 or REM. Give the scoring file."
_PACKED = re.compile(r"[WR?M0-9]{10,}")


def read_table_stages(path: Path) -> Scoring:
    scoring = Scoring([])
    rows, gives_ends = without_titles(read_timed_rows(path, scoring.notes), scoring)
    with_colons(rows)
    if rows and all(len(row.cells) == 1 and _PACKED.fullmatch(row.cells[0]) for row in rows):
        if len(rows) > 1:
            raise Unreadable(
                f"it seems to hold {len(rows)} nights, one a line. Save one line as its own file."
            )
        rows = [Row(rows[0].number, [letter]) for letter in rows[0].cells[0]]
    elif len(rows) == 1 and all(is_stage(cell) for cell in rows[0].cells) and len(rows[0].cells) > 3:
        rows = [Row(rows[0].number, [cell]) for cell in rows[0].cells]
    rows, headings = _split_header(rows)
    kinds = [next((kind for kind, words in _HEADINGS.items() if re.search(words, h)), "") for h in headings]
    columns = [[row.cells[i] if i < len(row.cells) else "" for row in rows] for i in range(len(headings))]
    if _SOURCE_HEADING in headings:
        source = headings.index(_SOURCE_HEADING)
        kinds[source] = "other"
        scoring.exported, scoring.estimated = True, ESTIMATED in map(plain, columns[source])
    staged = _stage_column(columns, kinds, headings, scoring.notes)
    kinds[staged] = "stage"
    _name_by_content(columns, kinds, headings)
    _find_ends(columns, kinds, headings, gives_ends)
    labels = _with_events(columns, kinds, staged)
    if stated := re.search(r"\b(\d\d?) ?(?:s|sec)\b", headings[staged]):
        scoring.entry_s = scoring.entry_s or float(stated[1])

    timed = next((columns[kinds.index(kind)] for kind in ("onset", "end", "epoch") if kind in kinds), None)
    if timed:  # rows with neither a time nor a stage are remarks
        kept = [i for i, label in enumerate(labels) if is_stage(label) or _is_time(timed[i])]
    else:  # an event takes no epoch's place
        kept = [i for i, label in enumerate(labels) if not is_event(label)]
        if len(kept) < len(labels):
            text = f"{len(labels) - len(kept)} events among the stages were not counted as epochs."
            scoring.notes.append(assumption("left_out", text))
    if not kept:
        raise Unreadable(_NO_STAGES)
    onsets_s, durations_s = Timing(
        [[column[i] for i in kept] for column in columns],
        kinds,
        headings,
        [rows[i].number for i in kept],
        [is_stage(labels[i]) for i in kept],
        scoring,
    ).spans()
    blank = rows[-1].number - rows[0].number + 1 - len(rows)
    if scoring.untimed and not timed and 0 < blank < len(rows) - 1:
        text = f"{blank} blank lines were not counted as epochs; write ? for an unscored one."
        scoring.notes.append(assumption("blank_lines", text))
    scoring.spans = [Event(t, labels[i], d) for i, t, d in zip(kept, onsets_s, durations_s, strict=True)]
    if scoring.untimed:  # An event is known to lie in its epoch, but not to fill it.
        scoring.spans = [s._replace(duration_s=0.0) if is_event(s.text) else s for s in scoring.spans]
    for place, heading in enumerate(headings):
        if place != staged and kinds[place] not in ("onset", "end", "duration", "epoch"):
            add_column(scoring, heading, kinds[place] == "label", [columns[place][i] for i in kept])
    return scoring


def _with_events(columns: list[list[str]], kinds: list[str], staged: int) -> list[str]:
    """Each row's label. RemLogic writes the current stage beside an event too, with the event's duration."""
    labels = columns[staged]
    for events in (column for i, column in enumerate(columns) if kinds[i] == "label"):
        same = [
            stage_named(a) == stage_named(b) for a, b in zip(events, labels, strict=True) if stage_named(a)
        ]
        if len(same) > 1 and sum(same) > 0.9 * len(same):
            pairs = zip(events, labels, strict=True)
            return [label if is_stage(event) or is_placeholder(event) else event for event, label in pairs]
    return labels


def _find_ends(columns: list[list[str]], kinds: list[str], headings: list[str], gives_ends: bool) -> None:
    """Find end times under other headings: "offset" beside "onset", or a "duration" that only grows."""
    for i, column in enumerate(columns):
        if "end" in kinds or not (gives_ends or kinds[i] == "duration" or "offset" in headings[i]):
            continue
        values = numbers_among(column)
        if len(values) < len(column) * 0.9 or any(b <= a for a, b in pairwise(values)):
            continue
        if kinds[i] == "other":
            ends = "onset" in kinds and "duration" not in kinds and "sample" not in headings[i]
        else:
            alone = not {"onset", "epoch"} & set(kinds) and len(values) > 5
            ends = kinds[i] != "stage" and (gives_ends or alone)
        if ends:
            kinds[i] = "end"


def _falls(column: list[str]) -> bool:
    return any(after < before for before, after in pairwise(numbers_among(column)))


def _is_time(cell: str) -> bool:
    return seconds_in(cell, None) is not None or time_of_day_s(cell) is not None


def _split_header(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """The rows of data, and each column's heading with its unit."""
    widths = sorted(sum(map(bool, row.cells)) for row in rows)
    usual = widths[len(widths) // 2] if rows else 0

    def is_data(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        known = [is_stage(cell) or _is_time(cell) for cell in filled]
        named = any(stage_named(cell) not in (None, "?") for cell in row.cells[1:])
        if len(filled) == 1:
            return (usual == 1 or (named and len(row.cells) == usual)) and (
                is_stage(filled[0]) or filled[0] in ("A", "M")
            )
        titled = re.search("|".join(_HEADINGS.values()) + "|:$", plain(filled[0])) and not known[0]
        return any(known) and not titled and (sum(known) > 1 or known[0] or len(filled) >= usual > 2 - named)

    first = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        raise Unreadable(_NO_STAGES)
    headings = [""] * max(len(row.cells) for row in rows[first:])
    for row in reversed(rows[max(first - 2, 0) : first]):
        if sum(map(bool, row.cells)) >= min(usual, 2) and len(row.cells) >= usual - 1:
            cells = [plain(cell).replace("_", " ") for cell in row.cells] + [""] * len(headings)
            headings = [f"{cell} {below}".strip() for cell, below in zip(cells, headings, strict=False)]
            if any(re.search(words, cell) for words in _HEADINGS.values() for cell in cells):
                break
    return rows[first:], headings


def _stage_column(columns: list[list[str]], kinds: list[str], headings: list[str], notes: list[Note]) -> int:
    free = [i for i, kind in enumerate(kinds) if kind in ("stage", "label", "") and any(columns[i])]
    named = {i: sum(stage_named(cell) not in (None, "?") for cell in columns[i]) for i in free}
    choices = [i for i in free if named[i] > max(named.values()) / 2]
    if not choices:
        coded = [i for i in free if sum(map(is_stage, columns[i])) > len(columns[i]) / 2]
        choices = [i for i in coded if kinds[i] == "stage"] or [i for i in coded if kinds[i] == "label"]
        choices = choices or [i for i in free if kinds[i]][:1] or free[-1:]
    if not choices and len(columns) > 1:
        raise Unreadable("no column holds sleep stages. Head the right one 'stage'.")
    if not choices and kinds == ["epoch"] and len(set(columns[0])) == len(columns[0]) > 5:
        raise Unreadable("it only numbers the epochs. Add a column headed 'stage'.")
    choices = sorted(choices, key=lambda i: kinds[i] != "stage") or [0]
    if len(choices) > 1:
        name = headings[choices[0]] or choices[0] + 1
        text = f"Several columns of the hypnogram hold stages; column {name!r} was used."
        notes.append(assumption("column", text))
    return choices[0]


def _name_by_content(columns: list[list[str]], kinds: list[str], headings: list[str]) -> None:
    """Find the times in columns whose headings do not tell."""
    for i, column in enumerate(columns):
        if kinds[i] == "onset" and not _is_time(column[0]) and DATE.search(column[0]):
            kinds[i] = "other"  # "Start date"
        elif kinds[i] == "onset" and headings[i].startswith("sec") and "onset" in kinds[:i]:
            if "duration" not in kinds and _falls(column):  # "seconds" beside a start
                kinds[i] = "duration"
        elif kinds[i] in ("", "epoch") and time_of_day_s(column[0]) is not None:
            kinds[i] = "end" if "onset" in kinds else "onset"
    for i, column in enumerate(columns):
        values = numbers_among(column)
        if kinds[i] or len(values) < len(column) * 0.9 or (headings[i] and "onset" in kinds):
            continue
        steps = [after - before for before, after in pairwise(values)]
        rises = bool(steps) and min(steps) >= 0 and max(steps) > 0
        if rises and values[0] in (0, 1) and steps.count(1) > len(steps) / 2:
            kinds[i] = "epoch"
        elif rises and "onset" not in kinds:
            kinds[i] = "onset"
        elif not headings[i] and "onset" in kinds[:i] and not {"duration", "end"} & set(kinds):
            onsets = [parse_number(cell) for cell in columns[kinds.index("onset")]]
            if len(values) > 1 and values[0] == onsets[1] and values[-2] == onsets[-1] and rises:
                kinds[i] = "end"
            elif min(values) > 0:
                kinds[i] = "duration"
