"""From a table's text to named columns: the fast parse of the rows below the headings."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.errors import InputError
from nightpulse.formats.roles import guess_role
from nightpulse.formats.table.headings import MISSING, first_data_row, is_value, read_headings, stated_rate
from nightpulse.formats.text.cells import SAMPLE_CHARACTERS, Row, parse_number, read_delimited, split_rows
from nightpulse.formats.text.numbers import (
    could_be_grouped,
    decimal_marks,
    table_marks,
    thousands_note,
    ungrouped,
)
from nightpulse.formats.text.units import split_unit
from nightpulse.notes import Note, assumption, fact, warning
from nightpulse.recording import Floats

_MAX_COLUMNS = 1000
_HEART = re.compile(r"(?i)^(hr|pr|bpm|puls|heart)")
_BEAT_LIST = re.compile(r"(?i)beat|peak|interval|^(rri?|ibi|nni?)(?![a-z])")


@dataclass
class Column:
    name: str  # empty in a table without headings
    unit: str
    values: Floats  # NaN where a cell holds no number
    stamps: pd.Series[str] | None = None  # the cells of a column of clock times or dates
    is_text: bool = False

    @property
    def words(self) -> str:
        """'ElapsedTime_ms' becomes 'elapsed time ms'."""
        return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", self.name).lower()))


@dataclass
class Table:
    path: Path
    columns: list[Column]
    first_line: int
    notes: list[Note]
    has_empty_columns: bool = False
    stated_fs: float | None = None  # from the lines above the data
    renamed: dict[str, str] = field(default_factory=dict)  # channels' labels, by heading


def read_columns(path: Path) -> Table:
    """Every column that holds something. Blank rows inside the data are kept, as NaN."""
    notes: list[Note] = []
    text, separator, _ = read_delimited(path, numeric_dates=True, notes=notes)
    sample = text if len(text) <= SAMPLE_CHARACTERS else text[: text.rfind("\n", 0, SAMPLE_CHARACTERS) + 1]
    if listed := _single_line(text):
        text, separator = listed, "\t"
        sample = text[:SAMPLE_CHARACTERS]
    rows = [row for row in split_rows(sample, separator, path) if any(row.cells)]
    first = first_data_row(rows, path)
    width = max(len(row.cells) for row in rows[first:])
    if width > _MAX_COLUMNS:
        raise InputError(f"{path} has {width} columns. Save it with a column a signal and a row a sample.")
    headings, first_line = read_headings(rows[:first], rows[first:], separator, notes)
    width = max(width, len(headings))
    comma = any(re.fullmatch(r"[+-]?\d+,\d+", cell) for row in rows[first:] for cell in row.cells)
    data = text.encode().split(b"\n", first_line - 1)[-1].rstrip(b"\n")
    if len(rows) > first + 2 and separator != " " and not text.endswith("\n"):
        end = data.rfind(b"\n")
        if data.count(separator.encode(), end) < min(len(row.cells) for row in rows[first:-1]) - 1:
            data = data[:end]
            notes.append(warning("left_out", "The last line is cut off and was left out."))
    if len(rows) > first + 10 and data.count(b"\n") == 2 * data.count(b"\n\n") and b"\n\n\n" not in data:
        data = data.replace(b"\n\n", b"\n")
        text = "Every other line is blank: that was taken as double spacing, not as gaps."
        notes.append(assumption("blank_lines", text))
    del text
    frame = _parse(data, separator, width, comma and separator != ",", path)
    headings += [("", "")] * (width - len(headings))
    if doubtful := [place for place in range(width) if _may_be_grouped(frame[place], rows[first:], place)]:
        written = _parse(data, separator, width, False, path, as_text=doubtful)
        known_marks = table_marks((row.cells for row in rows[first:]), separator)
        for place in doubtful:
            name = headings[place][0]
            cells, unit = _without_units(written[place].str.strip(), name, path)
            is_beats = _BEAT_LIST.search(name) if name else _beat_like(frame[place])
            # 1,012 is the same interval in seconds or in milliseconds, so there is nothing to refuse.
            marks = known_marks or ({",", "."} if is_beats else set())
            if plain := ungrouped(cells.dropna().unique().tolist(), marks, path):
                frame[place] = cells.map(plain).fillna(cells)
                headings[place] = (name, unit or headings[place][1])
                notes.append(thousands_note(plain))
    del data
    table = Table(path, [], first_line, notes, stated_fs=stated_rate(rows[:first], separator))
    empty = []
    for position, (name, unit) in enumerate(headings):
        cells = frame.iloc[:, position]
        column = _column(name, unit, cells, table) if cells.notna().any() else None
        if column and (column.stamps is not None or column.is_text or np.isfinite(column.values).any()):
            table.columns.append(column)
        elif name:
            empty.append(name)
    if empty:
        notes.append(fact("left_out", f"These columns hold no values: {', '.join(empty)}."))
    if not table.columns:
        raise InputError(f"{path} holds no rows of numbers. Export it again.")
    table.has_empty_columns = bool(empty)
    return table


def _single_line(text: str) -> str | None:
    """A list of numbers on one line, turned into a column."""
    line = text.strip()
    if "\n" in line:
        return None
    words = re.split(r",?\s+|;\s*" if re.search(r"[\s;]", line) else ",", line.rstrip(",;"))
    return "\n".join(words) if all(parse_number(word) is not None for word in words[:50]) else None


def _may_be_grouped(parsed: pd.Series[Any], sample: list[Row], place: int) -> bool:
    """Whether a column must be read again as text, to look for thousands marks. Most need not."""
    cells = {row.cells[place] for row in sample if place < len(row.cells)}
    if parsed.dtype.kind != "f":
        return parsed.dtype.kind == "O" and any(
            parse_number(split_unit(cell)[0]) is not None for cell in cells
        )
    return not decimal_marks(cells) and (any(map(could_be_grouped, cells)) or bool((parsed % 1 > 0).any()))


def _beat_like(parsed: pd.Series[Any]) -> bool:
    """Whether numbers without a heading could be beat times or intervals in seconds."""
    return parsed.dtype.kind == "f" and (parsed.dropna().is_monotonic_increasing or parsed.median() < 2.5)


def _parse(
    data: bytes, separator: str, width: int, decimal_comma: bool, path: Path, as_text: Sequence[int] = ()
) -> pd.DataFrame:
    try:
        # Mixed columns are sorted out later.
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            return pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                names=range(width),
                decimal="," if decimal_comma else ".",
                skip_blank_lines=False,
                skipinitialspace=True,
                dtype=dict.fromkeys(as_text, str),
                engine="c",
            )
    except (ValueError, OverflowError) as error:
        raise irregular_table(path, error, "the first row of numbers") from None


def _without_units(cells: pd.Series[str], name: str, path: Path) -> tuple[pd.Series[str], str]:
    """Cells such as `96 %` as plain numbers, and the unit that they share."""
    split = {cell: split_unit(str(cell).strip()) for cell in cells.dropna().unique()}
    units = {unit.lower(): unit for _, unit in split.values() if unit}
    if len(units) > 1:
        mixed = " and ".join(units.values())
        raise InputError(f"{path}: {name or 'a column'} mixes the units {mixed}. Use one throughout.")
    return cells.map({cell: parts[0] for cell, parts in split.items()}), next(iter(units.values()), "")


def _column(name: str, unit: str, cells: pd.Series[str], table: Table) -> Column:
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(dtype=np.float64, copy=True)
        values[np.isinf(values)] = np.nan
        return Column(name, unit, values)
    head = [str(cell).strip() for cell in cells.dropna().head(50)]
    if sum(is_value(cell) and parse_number(split_unit(cell)[0]) is None for cell in head) > len(head) / 2:
        return Column(name, unit, np.full(len(cells), np.nan), stamps=cells.astype("str").str.strip())
    cells, in_cells = _without_units(cells, name, table.path)
    unit = in_cells or unit
    codes, distinct = pd.factorize(cells)
    texts = [str(cell).strip() for cell in distinct]
    numbers = [parse_number(text) for text in texts]
    values = np.array([*numbers, None], dtype=np.float64)[codes]
    is_word = [
        number is None and text.lower() not in MISSING for number, text in zip(numbers, texts, strict=True)
    ]
    words = np.flatnonzero(np.array([*is_word, False])[codes])
    count = np.isfinite(values).sum()
    # An oximeter may say "no finger" for most of a night.
    if len(words) >= max(count, 1) and not (count and (guess_role(name, np.inf) or _HEART.search(name))):
        return Column(name, unit, values, is_text=True)
    if len(words):
        text = (
            f"{len(words)} cells of {name or 'a column'} hold no number and are gaps; the first is "
            f"{texts[codes[words[0]]][:40]!r} on line {table.first_line + words[0]}."
        )
        table.notes.append(warning("gap", text))
    return Column(name, unit, values)


def irregular_table(path: Path, error: Exception, counted_from: str) -> InputError:
    """The parser's complaint, whose line numbers begin at `counted_from`."""
    cause = str(error).rpartition("error: ")[2].strip()
    return InputError(
        f"{path} is not a regular table ({cause}, counting from {counted_from}). "
        "Give every row the same columns."
    )
