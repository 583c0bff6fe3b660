"""The manifest: a table with a row a night, checked whole before any work."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from nightpulse.errors import InputError, Mistakes, first_few
from nightpulse.formats.text.cells import Row, parse_number, read_delimited, split_rows
from nightpulse.formats.text.decoding import without_invisible
from nightpulse.formats.text.numbers import table_marks, thousands_note, ungrouped
from nightpulse.notes import Note, warning
from nightpulse.study.inputs import Inputs, Reading, identity, located

REQUIRED = ("participant", "recording")
KNOWN = (*REQUIRED, "hypnogram", "pvt", "edits", "group", *Reading._fields)
# A covariate that has the name of a column of nights.csv gets a prefix.
_TAKEN = ("night", "status", "reason", "note", "duration_s", "simulated", "stage_source", "folder")
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", ".", "-", "\u2013", "\u2014", "?")
_MISTAKES_SHOWN = 100


@dataclass(frozen=True)
class Entry:
    night: int  # the row that a spreadsheet shows
    participant: str
    group: str
    inputs: Inputs
    pvt: Path | None
    cells: Mapping[str, str]  # as written, by column


@dataclass
class Manifest:
    path: Path
    entries: list[Entry]
    nights: pd.DataFrame  # as `Cohort.nights`, with every row
    covariates: tuple[str, ...]
    notes: list[Note]


def read_manifest(path: str | os.PathLike[str], defaults: Reading | None = None) -> Manifest:
    """All mistakes come in one InputError. `defaults` serve where a row's own cell is blank."""
    source = Path(path)
    notes: list[Note] = []
    header, rows, separator = _table(source, notes)
    columns = [_column(cell) for cell in header.cells]
    mistakes = [(header.number, text) for text in _header_mistakes(columns)]
    entries = []
    for row in rows:
        entry, own = _entry(row, columns, source.absolute().parent, defaults or Reading())
        entries.append(entry)
        mistakes += [(row.number, text) for text in own]
    mistakes += _clashes(entries)
    if mistakes:
        mistakes.sort(key=lambda mistake: mistake[0])
        lines = first_few([f"Row {number}: {text}" for number, text in mistakes], _MISTAKES_SHOWN)
        raise Mistakes(f"{source} needs correcting before anything is analysed.", *lines)
    if not entries:
        raise InputError(f"{source} lists no night. Add a row for each, with its participant and recording.")
    return _manifest(source, entries, columns, separator, notes)


def _table(path: Path, notes: list[Note]) -> tuple[Row, list[Row], str]:
    """The header, the rows under it, and the separator, which the header settles: cells may hold any."""
    text, likeliest, declared = read_delimited(path, notes=notes, headings=REQUIRED)
    first = 0 if declared else 1  # Excel shows no row for a `sep=` line
    best: tuple[int, list[Row], str] = (-1, [], likeliest)
    for separator in dict.fromkeys([likeliest, *",;\t|"]):
        # A cell with a line break takes two lines of the file but one row of a spreadsheet.
        numbered = enumerate(split_rows(text, separator, path), first)
        rows = [Row(n, [without_invisible(cell).strip() for cell in row.cells]) for n, row in numbered]
        rows = [row for row in rows if any(row.cells)]
        for index, row in enumerate(rows[:50]):
            found = len({_column(cell) for cell in row.cells} & set(REQUIRED))
            if found > best[0]:
                best = (found, rows[index:], separator)
    if not best[1]:
        raise InputError(f"{path} is empty. Give a table with the columns participant and recording.")
    header, *rows = best[1]
    return header, [row for row in rows if row.cells != header.cells and not _is_comment(row)], best[2]


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(row.cells[1:])


def _column(cell: str) -> str:
    key = re.sub(r"[\s-]+", "_", cell.casefold())
    return key if key in KNOWN else unicodedata.normalize("NFC", cell)


def _header_mistakes(columns: list[str]) -> Iterator[str]:
    for name in REQUIRED:
        if name not in columns:
            found = ", ".join(repr(column[:40]) for column in columns[:20])
            yield f"there is no column {name!r}; the header has {found}. Add or rename it."
    folded = [column.casefold() for column in columns if column]
    for name in dict.fromkeys(name for name in folded if folded.count(name) > 1):
        yield f"two columns are named {name!r}. Rename one."


def _entry(row: Row, columns: list[str], folder: Path, defaults: Reading) -> tuple[Entry, list[str]]:
    cells = dict.fromkeys([*KNOWN, *columns], "") | dict(zip(columns, row.cells, strict=False))
    cells |= {name: "" for name in KNOWN[2:] if cells[name].casefold() in _MISSING}
    mistakes = [
        f"the {name} is blank. Fill it in." for name in REQUIRED if name in columns and not cells[name]
    ]
    if any(row.cells[len(columns) :]):
        mistakes.append("it has more cells than the header. Name the column, or quote a cell with a comma.")
    files: dict[str, Path] = {}
    reading = defaults
    for name in ("recording", "hypnogram", "pvt", "edits", *Reading._fields):
        try:
            if cells[name] and name in Reading._fields:
                reading = reading.with_setting(name, cells[name])
            elif cells[name]:
                files[name] = located(cells[name], folder, name)
        except InputError as error:
            mistakes.append(str(error))
    inputs = Inputs(files.get("recording", Path()), files.get("hypnogram"), reading, files.get("edits"))
    participant, group = (unicodedata.normalize("NFC", cells[name]) for name in ("participant", "group"))
    return Entry(row.number, participant, group, inputs, files.get("pvt"), cells), mistakes


def _clashes(entries: list[Entry]) -> Iterator[tuple[int, str]]:
    recordings: dict[object, Entry] = {}
    grouped: dict[str, Entry] = {}
    spellings: dict[tuple[str, str], tuple[str, int]] = {}
    for entry in entries:
        row = entry.night
        if entry.inputs.recording.name:
            first = recordings.setdefault(identity(entry.inputs.recording), entry)
            if first is not entry:
                name = entry.cells["recording"]
                yield row, f"{name} is the same recording as in row {first.night}. Keep one."
        if entry.participant and entry.group:
            first = grouped.setdefault(entry.participant, entry)
            if first.group.casefold() != entry.group.casefold():
                both = f"{entry.group!r} here and {first.group!r} in row {first.night}"
                yield row, f"participant {entry.participant} is in group {both}. Give a person one group."
        for name, text in (("participant", entry.participant), ("group", entry.group)):
            spelled, where = spellings.setdefault((name, text.casefold()), (text, row))
            if spelled != text:
                yield row, f"the {name} {text!r} is written {spelled!r} in row {where}. Use one spelling."


def _manifest(
    path: Path, entries: list[Entry], columns: list[str], separator: str, notes: list[Note]
) -> Manifest:
    groups = {entry.participant: entry.group for entry in entries if entry.group}
    nights = pd.DataFrame(
        [(e.night, e.participant, e.cells["recording"], groups.get(e.participant, "")) for e in entries],
        columns=["night", "participant", "recording", "group"],
    )
    marks = table_marks((list(entry.cells.values()) for entry in entries), separator)
    if any(entry.cells.get("") for entry in entries):
        notes.append(warning("left_out", "A column of the manifest has no name, so it was not used."))
    notes += _shared_edits(entries)
    for column in columns:
        if column and column not in KNOWN:
            name = column
            while name.casefold() in _TAKEN or (name != column and name in columns):
                name = f"manifest_{name}"
            nights[name] = _covariate(column, entries, marks, path, notes)
    return Manifest(path, entries, nights, tuple(nights.columns[4:]), notes)


def _shared_edits(entries: list[Entry]) -> Iterator[Note]:
    """Edits are times in one recording, but a cell is easily copied down."""
    rows: dict[str, list[str]] = {}
    for entry in entries:
        if entry.inputs.edits:
            rows.setdefault(os.path.realpath(entry.inputs.edits), []).append(str(entry.night))
    for same in rows.values():
        if len(same) > 1:
            yield warning("shared_edits", f"Rows {', '.join(same)} name the same edits file. Check them.")


def _covariate(
    column: str, entries: list[Entry], marks: set[str], path: Path, notes: list[Note]
) -> pd.Series:
    given = {i: e.cells[column] for i, e in enumerate(entries) if e.cells[column].casefold() not in _MISSING}
    numbers = {i: number for i, text in given.items() if (number := parse_number(text)) is not None}
    if len(numbers) == len(given):
        if plain := ungrouped(given.values(), marks, path):
            numbers |= {i: float(plain[text]) for i, text in given.items() if text in plain}
            notes.append(thousands_note(plain).within(f"Covariate {column!r}"))
        return pd.Series([numbers.get(i, np.nan) for i in range(len(entries))], dtype=float)
    if len(numbers) >= len(given) / 2:
        odd = next(i for i in given if i not in numbers)
        text = (
            f"The covariate {column!r} was read as text, because row {entries[odd].night} holds "
            f"{given[odd]!r}. If it is meant to be numbers, correct or empty that cell."
        )
        notes.append(warning("text_covariate", text))
    return pd.Series([given.get(i, np.nan) for i in range(len(entries))], dtype=object)
