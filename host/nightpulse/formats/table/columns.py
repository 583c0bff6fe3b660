"""From a table's text to named columns: title, heading and unit rows, and the fast parse of the rest."""

from __future__ import annotations

import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.cells import SAMPLE_CHARACTERS, Row, parse_number, read_delimited, split_rows
from nightpulse.recording import Floats

if TYPE_CHECKING:
    from pandas import DataFrame, Series

STAMP = re.compile(r"(\d{1,4}[-./]\w{1,3}[-./]\d{2,4}($|[ T,]+))?(\d+:\d\d[\d:.,]*.{0,9})?")
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", ".", "?", "inf", "-inf")
_UNIT_IN_NAME = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[mµμun]?(s|secs?|seconds?|v|a)|milliseconds|min|h|%|-|a\.?u\.?|n\.?u\.?|b?pu|bpm|1?/min"
    r"|counts?|adu|adc|raw|cm ?h2o|mmhg|mbar|[hk]?pa|l/s|l/min|°c|hh:mm.*|",
    re.IGNORECASE,
)
_MAX_COLUMNS = 1000


@dataclass
class Column:
    name: str  # empty in a table without headings
    unit: str
    values: Floats  # NaN where a cell holds no number
    stamps: Series[str] | None = None  # the cells of a column of clock times or dates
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
    notes: list[str]
    has_empty_columns: bool = False


def read_columns(path: Path) -> Table:
    """Every column that holds something. Blank rows inside the data are kept, as NaN."""
    text, separator = read_delimited(path)
    sample = text if len(text) <= SAMPLE_CHARACTERS else text[: text.rfind("\n", 0, SAMPLE_CHARACTERS) + 1]
    if listed := _single_line(text):
        text, separator = listed, "\t"
        sample = text[:SAMPLE_CHARACTERS]
    rows = [row for row in split_rows(sample, separator, path) if any(row.cells)]
    first = _first_data_row(rows, path)
    width = max(len(row.cells) for row in rows[first:])
    if width > _MAX_COLUMNS:
        raise InputError(f"{path} has {width} columns. Save it with a column a signal and a row a sample.")
    headings, first_line = _headings(rows[:first], rows[first:], separator)
    width = max(width, len(headings))
    comma = any(re.fullmatch(r"[+-]?\d+,\d+", cell) for row in rows[first:] for cell in row.cells)
    data = text.encode().split(b"\n", first_line - 1)[-1].rstrip(b"\n")
    notes = []
    if len(rows) > first + 2 and separator != " " and not text.endswith("\n"):
        end = data.rfind(b"\n")
        if data.count(separator.encode(), end) < min(len(row.cells) for row in rows[first:-1]) - 1:
            data = data[:end]
            notes.append("The last line is cut off and was left out.")
    if len(rows) > first + 10 and data.count(b"\n") == 2 * data.count(b"\n\n") and b"\n\n\n" not in data:
        data = data.replace(b"\n\n", b"\n")
        notes.append("Every other line is blank: that was taken as double spacing, not as gaps.")
    if separator == "," and any(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in rows[first].cells):
        notes.append("Commas within numbers, as in 1,234, were read as decimal marks.")
    del text
    frame = _parse(data, separator, width, comma and separator != ",", path)
    del data
    headings += [("", "")] * (width - len(headings))
    table = Table(path, [], first_line, notes)
    empty = []
    for position, (name, unit) in enumerate(headings):
        cells = frame.iloc[:, position]
        column = _column(name, unit, cells, table) if cells.notna().any() else None
        if column and (column.stamps is not None or column.is_text or np.isfinite(column.values).any()):
            table.columns.append(column)
        elif name:
            empty.append(name)
    if empty:
        notes.append(f"These columns hold no values: {', '.join(empty)}.")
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


def _is_value(cell: str) -> bool:
    return bool(cell) and (parse_number(cell) is not None or STAMP.fullmatch(cell) is not None)


def _first_data_row(rows: list[Row], path: Path) -> int:
    """The first row of values with no words where the rows below have values, and no heading after it."""
    kinds = [
        (
            {place for place, cell in enumerate(row.cells) if _is_value(cell)},
            {
                place
                for place, cell in enumerate(row.cells)
                if not _is_value(cell) and cell.lower() not in _MISSING
            },
        )
        for row in rows[:400]
    ]
    body = kinds[len(kinds) // 2 :]
    counts = Counter(place for values, _ in body for place in values)
    words = Counter(place for _, texts in body for place in texts)
    numeric = {place for place in counts if counts[place] > words[place]}
    is_data = [bool(values & numeric) and not texts & numeric for values, texts in kinds]
    for index, (values, _) in enumerate(kinds):
        heading_follows = any(not later and texts >= numeric for later, texts in kinds[index + 1 : index + 4])
        is_title = heading_follows and (len(values) < len(numeric) or not any(is_data[index + 1 : index + 2]))
        if is_data[index] and not (is_title and not any(texts >= numeric for _, texts in kinds[:index])):
            while index > 1 and _is_spoilt_data(rows[index - 1], rows[index - 2], rows[index]):
                index -= 1
            return index
    if any(re.fullmatch(r"(?i)w|wake|n[1-4]|r|rem", cell) for row in rows[:50] for cell in row.cells):
        raise hypnogram_error(path)
    raise InputError(f"{path} holds no rows of numbers. Give a table of samples, beat times or intervals.")


def _is_spoilt_data(row: Row, above: Row, below: Row) -> bool:
    """Whether a row with words in it is data all the same, and the heading stands above it."""
    if not len(row.cells) == len(below.cells) <= sum(map(bool, above.cells)):
        return False
    return any(_is_value(cell) or re.search(r"^#[A-Z/0]+[!?]$|\d[.,]\d", cell) for cell in row.cells)


def hypnogram_error(path: Path) -> InputError:
    return InputError(f"{path} looks like a hypnogram, not a recording. Give it with --hypnogram.")


def _headings(above: list[Row], data: list[Row], separator: str) -> tuple[list[tuple[str, str]], int]:
    """(name, unit) for each column, and the line on which the data begin."""
    width = max(place + 1 for row in data[:200] for place, cell in enumerate(row.cells) if cell)
    first_line = data[0].number
    # In a single column, a blank line or a NaN straight after the heading is a lost sample.
    while above and all(cell.lower() in _MISSING for cell in above[-1].cells):
        first_line = above.pop().number
    above = [row for row in above if re.search(r"[^\s=_*#+|-]", "".join(row.cells))]
    units: list[str] = []
    if len(above) > 1 and len(above[-2].cells) >= width:
        known = [bool(_UNIT.fullmatch(cell)) for cell in above[-1].cells if cell]
        if sum(known) >= len(known) / 2 and sum(map(bool, above[-2].cells)) >= len(known):
            units = [cell.strip("()[]") for cell in above.pop().cells]
    if not above:
        return [], first_line
    names = above[-1].cells
    if separator == " ":
        names = re.findall(r"[^\s(\[#]+(?: ?[(\[][^)\]]*[)\]])?", " ".join(names))
    if sum(map(bool, names)) < width - 1 or len(names) < width - 1:
        return [], first_line  # a title
    if len(names) == width - 1:
        names = ["index", *names]  # R writes no heading over its row names
    if width == 1 and first_line - above[-1].number > 2 + bool(units):
        first_line = above[-1].number + 1 + bool(units)
    headings = []
    for name, unit in zip(names, units + [""] * len(names), strict=False):
        name = re.sub(r"^'(?=[=+@-])|^#\s*(?=\w)", "", name)
        if (match := _UNIT_IN_NAME.fullmatch(name)) and _UNIT.fullmatch(match[2]):
            name, unit = match[1], match[2]
        headings.append((name, unit))
    return headings, first_line


def _parse(data: bytes, separator: str, width: int, decimal_comma: bool, path: Path) -> DataFrame:
    import pandas as pd

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # mixed columns are sorted out later
            return pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                names=range(width),
                decimal="," if decimal_comma else ".",
                skip_blank_lines=False,
                skipinitialspace=True,
                engine="c",
            )
    except (ValueError, OverflowError) as error:
        cause = str(error).rpartition("error: ")[2].strip()
        raise InputError(
            f"{path} is not a regular table ({cause}, counting from the first row of numbers). "
            "Give every row the same columns."
        ) from None


def _column(name: str, unit: str, cells: Series[str], table: Table) -> Column:
    import pandas as pd

    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(dtype=np.float64, copy=True)
        values[np.isinf(values)] = np.nan
        return Column(name, unit, values)
    head = [str(cell).strip() for cell in cells.dropna().head(50)]
    if sum(_is_value(cell) and parse_number(cell) is None for cell in head) > len(head) / 2:
        return Column(name, unit, np.full(len(cells), np.nan), stamps=cells.astype("str").str.strip())
    codes, distinct = pd.factorize(cells)
    texts = [str(cell).strip() for cell in distinct]
    numbers = [parse_number(text) for text in texts]
    values = np.array([*numbers, None], dtype=np.float64)[codes]
    is_word = [
        number is None and text.lower() not in _MISSING for number, text in zip(numbers, texts, strict=True)
    ]
    words = np.flatnonzero(np.array([*is_word, False])[codes])
    if len(words) >= np.isfinite(values).sum():
        return Column(name, unit, values, is_text=True)
    if len(words):
        table.notes.append(
            f"{len(words)} cells of {name or 'a column'} hold no number and are gaps; the first is "
            f"{texts[codes[words[0]]][:40]!r} on line {table.first_line + words[0]}."
        )
    return Column(name, unit, values)
