"""Where a table's data begin, and what its title, heading and unit rows say."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path

from nightpulse.errors import InputError
from nightpulse.formats.text.cells import Row, parse_number

_STAMP = re.compile(r"(\d{1,4}[-./]\w{1,3}[-./]\d{2,4}($|[ T,]+))?(\d+:\d\d[\d:.,]*.{0,9})?")
MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", ".", "?", "inf", "-inf")
_UNIT_IN_NAME = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[mµμun]?(s|secs?|seconds?|v|a)|milliseconds|min|h|%|-|a\.?u\.?|n\.?u\.?|b?pu|bpm|1?/min"
    r"|counts?|adu|adc|raw|cm ?h2o|mmhg|mbar|[hk]?pa|l/s|l/min|°c|hh:mm.*|",
    re.IGNORECASE,
)


def is_value(cell: str) -> bool:
    return bool(cell) and (parse_number(cell) is not None or _STAMP.fullmatch(cell) is not None)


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


def read_headings(above: list[Row], data: list[Row], separator: str) -> tuple[list[tuple[str, str]], int]:
    """(name, unit) for each column, and the line on which the data begin."""
    width = max(place + 1 for row in data[:200] for place, cell in enumerate(row.cells) if cell)
    first_line = data[0].number
    # In a single column, a blank line or a NaN straight after the heading is a lost sample.
    while above and all(cell.lower() in MISSING for cell in above[-1].cells):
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
