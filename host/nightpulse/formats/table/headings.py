"""Where a table's data begin, and what its title, heading and unit rows say."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from nightpulse.errors import InputError
from nightpulse.formats.roles import guess_role
from nightpulse.formats.text.cells import Row, numbers_among, parse_number
from nightpulse.formats.text.units import UNIT, split_unit, unit_in_label
from nightpulse.notes import Note, fact

_DATE = r"\d{1,4}[-./]\w{1,3}[-./]\d{1,4}"
_CLOCK = r"(\d+:\d\d[\d:.,]*.{0,9}|\d\d?[.-]\d\d[.-]\d\d([.,]\d+)?( ?[AaPp][Mm])?)"
_STAMP = re.compile(rf"{_DATE}([ T,_]+{_CLOCK})?|{_CLOCK}([ ,]+{_DATE})?")
MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "- -", ".", "?", "inf", "-inf")
TIME = re.compile(
    r"\b(time[sr]?|timestamps?|datetime|datenum|elapsed|zeit\w*|uhrzeit|temps|tiempo|tempo|tijd|tid|czas|unix"
    r"|время|时间|時間)\b"
    r"|^(t( \w+)?|ts|s|ms|secs?|seconds|millis|milliseconds|micros|minutes|epoch( m?s)?)$"
)
_RATE = re.compile(
    r"(?:\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sampled at|samples per second|s?fs|srate|sfreq|abtast\w+)"
    r"|^\W*(?:rate|frequency)(?=.*hz))"
    r"(?:[ _(\[]+(?:in )?(k?)hz)?[^\w+-]*(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\W*(k(?=hz))?",
    re.IGNORECASE,
)
_PERIOD = re.compile(r"\bsampl\w*[ _]?(?:interval|period)\W*?(\d+(?:[.,]\d+)?)\W*(m?)s", re.IGNORECASE)
_UNIT_IN_NAME = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")


def is_value(cell: str) -> bool:
    return bool(cell) and (
        parse_number(split_unit(cell)[0]) is not None or _STAMP.fullmatch(cell) is not None
    )


def first_data_row(rows: list[Row], path: Path) -> int:
    """The first row of values with no words where the rows below have values, and no heading after it."""
    kinds = []
    for row in rows[:400]:
        values = {place for place, cell in enumerate(row.cells) if is_value(cell)}
        filled = {place for place, cell in enumerate(row.cells) if cell.lower() not in MISSING}
        kinds.append((values, filled - values))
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
    return any(is_value(cell) or re.search(r"^#[A-Z/0]+[!?]$|\d[.,]\d", cell) for cell in row.cells)


def hypnogram_error(path: Path) -> InputError:
    return InputError(f"{path} looks like a hypnogram, not a recording. Give it with --hypnogram.")


def stated_rate(above: list[Row], separator: str) -> float | None:
    """The sampling rate in the lines above the data, if they state exactly one."""
    rates = {_rate_in(row, separator) for row in above} - {None}
    return rates.pop() if len(rates) == 1 else None


def _rate_in(row: Row, separator: str) -> float | None:
    line = separator.join(row.cells)[:2000]
    rate = 0.0
    if found := _RATE.search(line):
        if re.fullmatch(r"[1-9]\d?[.,]000", found[2]) and not (found[1] or found[3]):
            return None  # one hertz or a thousand
        rate = (parse_number(found[2]) or 0.0) * (1000 if found[1] or found[3] else 1)
    elif (found := _PERIOD.search(line)) and (period := parse_number(found[1])):
        rate = (1000 if found[2] else 1) / period
    return rate if 1e-4 < rate < 1e6 else None


def read_headings(
    above: list[Row], data: list[Row], separator: str, notes: list[Note] | None = None
) -> tuple[list[tuple[str, str]], int]:
    """(name, unit) for each column, and the line on which the data begin. `notes` hears of unused lines."""
    width = max(place + 1 for row in data[:200] for place, cell in enumerate(row.cells) if cell)
    first_line = data[0].number
    # In a single column, a blank line or a NaN straight after the heading is a lost sample.
    while above and all(cell.lower() in MISSING for cell in above[-1].cells):
        first_line = above.pop().number
    above = [row for row in above if re.search(r"[^\s=_*#+|-]", "".join(row.cells))]
    rows = [row for row in above if not _rate_in(row, separator) or _is_telling(row.cells)]
    unused = list(rows)
    units: list[str] = []
    if len(rows) > 1 and len(rows[-2].cells) >= width and _is_unit_row(rows[-1].cells, rows[-2].cells):
        unused.pop()
        units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in rows.pop().cells]
    # Of several full rows, such as names over sensor types, the last that says something is the heading.
    full = [row for row in rows[-3:] if sum(map(bool, row.cells)) == width > 1 and _is_telling(row.cells)]
    if full and sum(map(bool, rows[-1].cells)) == width:
        rows = rows[: rows.index(full[-1]) + 1]
    names = _names(rows[-1].cells, data, width, separator) if rows else []
    if names:
        unused.remove(rows[-1])
        if width == 1 and first_line - above[-1].number > 2:
            first_line = above[-1].number + 1
    if unused and notes is not None:
        shown = " ".join(filter(None, unused[-1].cells))[:60]
        lines = f"Line {unused[0].number} was" if len(unused) == 1 else f"{len(unused)} lines were"
        notes.append(fact("title", f"{lines} taken as a title, not as headings or data: {shown!r}."))
    return [_heading(*pair) for pair in zip(names, units + [""] * len(names), strict=False)], first_line


def _is_unit_row(cells: list[str], names: list[str]) -> bool:
    known = [bool(UNIT.fullmatch(cell)) for cell in cells if cell]
    return sum(known) >= len(known) / 2 and sum(map(bool, names)) >= len(known)


def _is_time_name(name: str) -> bool:
    return TIME.search(re.sub(r"[\W_]+", " ", name).strip().lower()) is not None


def _is_telling(names: list[str]) -> bool:
    return any(_is_time_name(name) or guess_role(name, float("inf")) for name in names)


def _names(cells: list[str], data: list[Row], width: int, separator: str) -> list[str]:
    """A row's cells as the columns' names; none if it is a title."""
    if separator == " ":
        cells = re.findall(r"[^\s(\[#]+(?: ?[(\[][^)\]]*[)\]])?", " ".join(cells))
    named = sum(map(bool, cells))
    if named < width - 1 and not (named > 1 and _is_telling(cells)):
        return []
    if len(cells) == width - 1:
        if _rises(data, 0) and (not _is_time_name(cells[0]) or _rises(data, 1, ticks=True)):
            return ["index", *cells]  # R writes no heading over its row names
        if named == 1 and not _is_telling(cells):
            return []
    return cells


def _rises(data: list[Row], place: int, ticks: bool = False) -> bool:
    """Whether a column rises from row to row. With `ticks`, clock times count as rising."""
    cells = [row.cells[place] for row in data[:50] if place < len(row.cells)]
    numbers = numbers_among(cells)
    if not numbers:
        return ticks or not any(map(is_value, cells))  # names of rows
    return numbers[-1] > numbers[0] and all(before <= after for before, after in pairwise(numbers))


def _heading(name: str, unit: str) -> tuple[str, str]:
    name = re.sub(r"(?i)^'(?=[=+@-])|^#\s*(labels?\s*[:=]+\s*)?(?=\w)", "", name)
    if (match := _UNIT_IN_NAME.fullmatch(name)) and UNIT.fullmatch(match[2]):
        return match[1], match[2]
    return name, unit or unit_in_label(name)
