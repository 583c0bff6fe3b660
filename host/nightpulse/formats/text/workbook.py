"""One sheet of an xlsx workbook, as tab-separated text."""

from __future__ import annotations

import csv
import io
import warnings
from collections.abc import Collection
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from nightpulse.errors import InputError
from nightpulse.formats.text.numbers import could_be_grouped
from nightpulse.notes import Note, assumption


class _Sheet(NamedTuple):
    title: str
    visible: bool
    text: str
    valueless: set[str]  # cells that are stored, but without a value: formatted blanks, or formulas


def sheet_as_text(path: Path, notes: list[Note], headings: Collection[str] = ()) -> str:
    """The longest visible sheet, of those that have the `headings` if any has."""

    def rank(sheet: _Sheet) -> tuple[bool, bool, int]:
        top = sheet.text[:10_000].casefold()
        return sheet.visible, all(word in top for word in headings), sheet.text.rstrip().count("\n")

    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:  # about styles, not values
            sheets = [sheet for sheet in map(_read, _worksheets(file, values=True)) if _is_used(sheet)]
            if not sheets:
                return ""
            chosen = max(sheets, key=rank)
            formula = _first_formula(file, chosen) if chosen.valueless else None
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path} is not a readable xlsx workbook. Unpack it if it is an archive, or save it again as CSV."
        ) from error
    if formula:
        raise InputError(
            f"{path}: cell {formula} of sheet {chosen.title!r} is a formula with no stored value. "
            "Open the workbook in a spreadsheet program and save it, so that its formulas are computed."
        )
    if others := [f"{s.title!r}{'' if s.visible else ' (hidden)'}" for s in sheets if s is not chosen]:
        text = (
            f"The sheet {chosen.title!r} was read, and not {', '.join(others)}. "
            "To use another, save it as a file of its own."
        )
        notes.append(assumption("sheet", text))
    return chosen.text


def _worksheets(file: io.BufferedReader, values: bool) -> list[Any]:
    import openpyxl

    sheets: list[Any] = openpyxl.load_workbook(file, read_only=True, data_only=values).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return sheets


def _read(sheet: Any) -> _Sheet:
    text, valueless = io.StringIO(), set()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in sheet.iter_rows():
        writer.writerow(_cell_text(cell.value) for cell in row)
        # A formula that gave an empty text has the type "str"; the padding of a row has no coordinate.
        blanks = (cell for cell in row if cell.value is None and cell.data_type == "n")
        valueless |= {cell.coordinate for cell in blanks if hasattr(cell, "coordinate")}
    return _Sheet(sheet.title, sheet.sheet_state == "visible", text.getvalue(), valueless)


def _is_used(sheet: _Sheet) -> bool:
    return bool(sheet.text.strip('"\t\n ') or sheet.valueless)


def _first_formula(file: io.BufferedReader, chosen: _Sheet) -> str | None:
    """The first cell whose formula was never computed."""
    sheet = next(sheet for sheet in _worksheets(file, values=False) if sheet.title == chosen.title)
    formulas = (cell.coordinate for row in sheet.iter_rows() for cell in row if cell.data_type == "f")
    return next((place for place in formulas if place in chosen.valueless), None)


def _cell_text(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat().replace("T", " ")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float) and could_be_grouped(str(value)):
        return f"{value}0"  # a fourth decimal shows that the point is no thousands mark
    return "" if value is None else str(value)
