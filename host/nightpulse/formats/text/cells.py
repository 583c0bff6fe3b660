"""The cells of a CSV, TSV, text or xlsx table, however it was saved."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import NamedTuple

from nightpulse.errors import InputError
from nightpulse.formats.text.dates import with_numeric_dates
from nightpulse.formats.text.decoding import read_text
from nightpulse.formats.text.numbers import table_marks, thousands_note, ungrouped
from nightpulse.formats.text.units import split_unit
from nightpulse.formats.text.workbook import sheet_as_text
from nightpulse.notes import Note

ZIP_MARK = b"PK\x03\x04"
SAMPLE_CHARACTERS = 200_000
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# Thousands marks count only where they cannot be decimal marks.
_GROUPED = re.compile(
    r"[+-]?\d{1,3}(?:([ '\u2019])\d{3}(?:\1\d{3})*(?:[.,]\d+)?"
    r"|([.,])\d{3}(?:(?:\2\d{3})+|(?:\2\d{3})*(?!\2)[.,]\d+))"
)


class Row(NamedTuple):
    number: int  # the line in the file, from 1
    cells: list[str]


def parse_number(cell: str) -> float | None:
    """A finite number with a decimal point or comma, or None."""
    text = unicodedata.normalize("NFKC", cell).strip().removeprefix("'").replace("\u2212", "-")
    if not _NUMBER.fullmatch(text):
        if not (grouped := _GROUPED.fullmatch(text)):
            return None
        text = text.replace(grouped[1] or grouped[2], "")
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def read_rows(path: Path, notes: list[Note] | None = None) -> list[Row]:
    """The rows that are not blank, their cells trimmed."""
    text, separator, _ = read_delimited(path, notes=notes)
    return [row for row in split_rows(text, separator, path) if any(row.cells)]


def read_timed_rows(path: Path, notes: list[Note]) -> list[Row]:
    """As `read_rows`, for a table of times: months are numbers, and thousands marks are gone."""
    text, separator, _ = read_delimited(path, numeric_dates=True, notes=notes)
    rows = [row for row in split_rows(text, separator, path) if any(row.cells)]
    marks = table_marks((row.cells for row in rows), separator)
    for place, column in enumerate(zip_longest(*(row.cells for row in rows), fillvalue="")):
        if plain := ungrouped(column, marks, path):
            notes.append(thousands_note(plain))
            for row, cell in zip(rows, column, strict=True):
                if cell in plain:
                    row.cells[place] = plain[cell]
    return rows


def read_delimited(
    path: Path, numeric_dates: bool = False, notes: list[Note] | None = None, headings: Collection[str] = ()
) -> tuple[str, str, bool]:
    """A table as text, its separator (a space for any run of them), and whether a `sep=` line gave it.

    Of a workbook, a sheet with the `headings` is preferred, and `notes` is told which was read.
    """
    try:
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError:
        mark = b""  # read_text says why
    if mark == _OLD_EXCEL_MARK:
        raise InputError(f"{path} is an old or encrypted Office file. Save it as .xlsx or CSV.")
    text = (
        sheet_as_text(path, [] if notes is None else notes, headings) if mark == ZIP_MARK else read_text(path)
    )
    if numeric_dates:
        text = with_numeric_dates(text)
    if mark == ZIP_MARK:
        return text, "\t", False
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return text[declared.end() - 1 :], declared[1], True  # its line stays, blank
    return text, _find_separator(text[:SAMPLE_CHARACTERS]), False


def split_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    """Every row, blank ones too."""
    lines = (line.strip() + "\n" if separator == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            yield Row(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, line {number}: a cell is far too long. Check for a quotation mark left open."
        ) from None


def _find_separator(sample: str) -> str:
    unquoted = re.sub(r'"[^"]*"', "q", sample)
    lines = [line for line in unquoted.split("\n") if line.strip() and not line.startswith("#")][:2000]
    for separator in "\t;|":
        if sum(separator in line for line in lines) > len(lines) / 2:
            return separator
    with_comma = [line for line in lines if "," in line]
    if len(with_comma) > len(lines) / 2 and not _commas_are_decimal(lines):
        return ","
    if sum(bool(split_unit(line.strip())[1]) for line in lines) > len(lines) / 2:
        return "\t"  # 812 ms is one cell
    widths = Counter(len(line.split()) for line in lines)
    spaced = [
        line for line in lines if len(words := line.split()) > 1 and re.search(r"\d", words[0] + words[1])
    ]
    if len(spaced) > len(lines) / 2 and widths[1] < len(lines) / 2:
        return " "
    if with_comma and not any(parse_number(word) is not None for line in lines for word in line.split()):
        return ","
    return "\t"  # one column


def _commas_are_decimal(lines: list[str]) -> bool:
    """'0,5' is one number unless the header above it has a comma too."""
    body = [re.fullmatch(r"[\s\d.,:eE+\u2212-]+", line) is not None for line in lines]
    if sum(body) <= len(lines) / 2:
        spaced = r"\s*\d+,\d+\s+[^,]*(\d,\d[^,]*)*"
        return all(re.fullmatch(spaced, line) for line in lines[1:]) and "," not in lines[0]
    first = body.index(True)
    words = [word for line, numeric in zip(lines, body, strict=True) if numeric for word in line.split()]
    one_heading = first > 0 and re.fullmatch(r"\w+( ?[(\[][^,]*)?", lines[first - 1].strip())
    if one_heading and any(map(_GROUPED.fullmatch, words)) and None not in map(parse_number, words):
        return True  # 1,234,567 is one cell too
    if not all(
        _NUMBER.fullmatch(word) or re.fullmatch(r"[\d:]+:\d+,\d+", word) for word in words if "," in word
    ):
        return False
    if any(word.endswith(",") or word.startswith(",") for word in words):
        return False
    if first:
        return "," not in lines[first - 1]
    # With no header, a first part that only ever rises by the same step is a column of its own.
    parts = [word.split(",")[0] for word in words]
    if len(words) == sum(body) > 3 and all("," in word for word in words) and all(map(str.isdigit, parts)):
        steps = {int(after) - int(before) for before, after in pairwise(parts)}
        return min(steps) <= 0 or (len(steps) > 1 and min(steps) < 3)
    return True


def numbers_among(cells: Iterable[str]) -> list[float]:
    return [value for cell in cells if (value := parse_number(cell)) is not None]
