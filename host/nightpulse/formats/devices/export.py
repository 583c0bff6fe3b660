"""A device's text export: the lines on top, which each layout reads its own way, and the columns below."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from itertools import dropwhile, islice
from pathlib import Path

import numpy as np
import pandas as pd

from nightpulse.errors import InputError
from nightpulse.formats.table.columns import Column, Table, irregular_table
from nightpulse.formats.table.headings import MISSING, is_value
from nightpulse.formats.text.cells import Row, parse_number, read_delimited, split_rows
from nightpulse.formats.text.numbers import (
    could_be_grouped,
    decimal_marks,
    table_marks,
    thousands_note,
    ungrouped,
)
from nightpulse.notes import fact, warning
from nightpulse.recording import Floats

_TOP_CHARACTERS, _TOP_ROWS, _MAX_COLUMNS = 200_000, 2000, 1000
_NO_READING = ("nan", "n/a", "--")
_UNIT_IN_NAME = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")


class Export:
    """`rows` are the first rows that are not blank."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.text, self.separator, _ = read_delimited(path)
        rows = split_rows(self.text[:_TOP_CHARACTERS], self.separator, path)
        self.rows = list(islice((row for row in rows if any(row.cells)), _TOP_ROWS))

    def find(self, pattern: str) -> int | None:
        """The index of the first row that has such a cell."""
        has = re.compile(pattern, re.IGNORECASE).search
        return next((index for index, row in enumerate(self.rows) if any(map(has, row.cells))), None)

    def headed_table(self, pattern: str) -> Table | None:
        """The columns under the first row that has such a heading. Units are taken from brackets."""
        if (index := self.find(pattern)) is None:
            return None
        headings = [
            (match[1], match[2]) if (match := _UNIT_IN_NAME.fullmatch(cell)) else (cell, "")
            for cell in self.rows[index].cells
        ]
        return self.table(index + 1, headings)

    def table(self, first: int, headings: Sequence[tuple[str, str]]) -> Table:
        """The columns from the row of this index on, with a (name, unit) for each."""
        sample = list(dropwhile(_is_wording, self.rows[first:]))
        if not sample:
            raise InputError(f"{self.path} has a header but no readings. Export it again.")
        width = max(len(headings), *(len(row.cells) for row in sample))
        if width > _MAX_COLUMNS:
            raise InputError(f"{self.path} has {width} columns. Give the file as the device wrote it.")
        table = Table(self.path, [], sample[0].number, [])
        if skipped := len(self.rows) - first - len(sample):
            table.notes.append(
                fact("left_out", f"Lines of words above the readings were skipped: {skipped}.")
            )
        marks = table_marks((row.cells for row in sample), self.separator)
        frame = self._frame(sample, width, marks)
        filled = frame.notna().to_numpy()
        keep = np.count_nonzero(filled, axis=1) > 0
        if not keep.any():
            raise InputError(f"{self.path} has a header but no readings. Export it again.")
        if blank := np.count_nonzero(~np.trim_zeros(keep)):
            text = f"{blank} empty rows were skipped: this device writes none, so they are no gaps."
            table.notes.append(fact("blank_lines", text))
        if not self.text.endswith("\n") and len(frame) > 2 and filled[-1].sum() < filled[-2].sum():
            keep[-1] = False
            table.notes.append(warning("left_out", "The last line is cut off and was left out."))
        frame = frame.iloc[np.flatnonzero(keep)].reset_index(drop=True)
        for place in range(width):
            name, unit = headings[place] if place < len(headings) else ("", "")
            if name or filled[:, place].any():
                table.columns.append(_column(name or f"column {place + 1}", unit, frame[place], marks, table))
        return table

    def _frame(self, sample: list[Row], width: int, marks: set[str]) -> pd.DataFrame:
        columns = [{row.cells[place] for row in sample if place < len(row.cells)} for place in range(width)]
        doubtful = [
            place
            for place, cells in enumerate(columns)
            if any(map(could_be_grouped, cells)) and not decimal_marks(cells)
        ]
        data = self.text.encode().split(b"\n", sample[0].number - 1)[-1]
        try:
            with warnings.catch_warnings(action="ignore"):  # mixed columns are sorted out later
                return pd.read_csv(
                    io.BytesIO(data),
                    sep=r"\s+" if self.separator == " " else self.separator,
                    header=None,
                    names=range(width),
                    index_col=False,
                    decimal="," if marks == {","} and self.separator != "," else ".",
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    dtype=dict.fromkeys(doubtful, str),
                )
        except (ValueError, OverflowError) as error:
            raise irregular_table(self.path, error, "the first reading") from None


def column_named(table: Table, pattern: str) -> Column | None:
    return next((column for column in table.columns if re.search(pattern, column.words)), None)


def _is_wording(row: Row) -> bool:
    """A title or a row of units, which would shift every sample if it counted as a gap."""
    has_reading = any(is_value(cell) or cell.lower() in _NO_READING for cell in row.cells)
    return not has_reading and any(map(str.isalpha, "".join(row.cells)))


def _column(name: str, unit: str, cells: pd.Series[str], marks: set[str], table: Table) -> Column:
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(dtype=np.float64, copy=True)
        return Column(name, unit, np.where(np.isfinite(values), values, np.nan))
    top = [str(cell).strip() for cell in cells.dropna().head(50)]
    if (
        sum(re.search(r"\d:\d\d|\d[-./]\d+[-./]\d\d(\d\d)?$", cell) is not None for cell in top)
        > len(top) / 2
    ):
        return Column(name, unit, np.full(len(cells), np.nan), stamps=cells.astype("str").str.strip())
    codes, distinct = pd.factorize(cells)
    texts = [str(cell).strip() for cell in distinct]
    if plain := ungrouped(texts, marks, table.path):
        table.notes.append(thousands_note(plain))
    numbers = [parse_number(plain.get(text, text)) for text in texts]
    parsed: Floats = np.array([*numbers, None], dtype=np.float64)[codes]
    is_word = [n is None and text.lower() not in MISSING for n, text in zip(numbers, texts, strict=True)]
    words = np.flatnonzero(np.array([*is_word, False])[codes])
    if len(words) and np.isfinite(parsed).any():
        example = texts[codes[words[0]]][:40]
        text = f"{len(words)} cells of {name} hold no number and are gaps, such as {example!r}."
        table.notes.append(warning("gap", text))
    return Column(name, unit, parsed, is_text=bool(len(words) > np.isfinite(parsed).sum()))
