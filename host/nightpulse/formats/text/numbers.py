"""Whether the mark in 1,234 or 1.234 groups thousands. One cell cannot tell; its column and table can."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from nightpulse.errors import InputError
from nightpulse.notes import Note, assumption

_OTHER = {",": ".", ".": ","}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WHOLE = re.compile(r"[+-]?\d+")
_DECIMAL = re.compile(r"[+-]?(?:\d*|\d{1,3}(?:[.,' ]\d{3})+)([.,])\d+(?:[eE][+-]?\d+)?")
_MILLIONS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")


def could_be_grouped(cell: str) -> bool:
    return _EITHER.fullmatch(cell) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell proves to be decimal: 0,5 and 1.234,5 and 1.234.567 all prove the comma."""
    marks = set()
    for cell in cells:
        if millions := _MILLIONS.fullmatch(cell):
            marks.add(_OTHER[millions[1]])
        elif (number := _DECIMAL.fullmatch(cell)) and not could_be_grouped(cell):
            marks.add(number[1] if cell.count(number[1]) == 1 else "")  # 30.11.2023 is no number
    return marks - {""}


def table_marks(rows: Iterable[list[str]], separator: str) -> set[str]:
    """The decimal marks that these rows prove. Failing any, semicolons go with decimal commas."""
    return decimal_marks({cell for row in rows for cell in row}) or (
        {",", "."} if separator == ";" else set()
    )


def ungrouped(column: Collection[str], marks: set[str], path: Path) -> dict[str, str]:
    """The cells of a column whose mark groups thousands, each with its plain form.

    `marks` are the decimal marks known from the rest of the table.
    """
    doubtful = [cell for cell in column if could_be_grouped(cell)]
    if not doubtful:
        return {}
    known = decimal_marks(column)
    plain: dict[str, str] = {}
    for mark in sorted({cell[-4] for cell in doubtful} - known):
        marked = [cell for cell in doubtful if cell[-4] == mark]
        grouped = True if known else _is_grouped(marked, column, marks)
        if grouped is None:
            example = marked[0]
            raise InputError(
                f"{path}: {example} may mean {example.replace(mark, '')} or {example.replace(mark, '.')}. "
                "Save the numbers with decimal points and without thousands marks."
            )
        if grouped:
            plain |= {cell: cell.replace(mark, "") for cell in marked}
    return plain


def _is_grouped(marked: list[str], column: Collection[str], marks: set[str]) -> bool | None:
    """None where it cannot be told."""
    mark = marked[0][-4]
    whole = {abs(float(cell)) for cell in column if _WHOLE.fullmatch(cell)}
    if max(whole, default=0) >= 1000:
        return False  # it would have had the mark too
    if len(marks) == 1:
        return mark not in marks
    grouped = min(abs(float(cell.replace(mark, ""))) for cell in marked)
    # 1,012 follows 987 and 994. A lone 999 may instead be a code for a missing value.
    if sum(value >= grouped / 2 for value in whole) > 1:
        return True
    hundreds = sum(value >= grouped / 10 for value in whole)
    if marks:  # semicolons, or both marks in use
        return None if hundreds > 1 else False
    return None if hundreds or mark == "," else False


def thousands_note(plain: dict[str, str]) -> Note:
    cell, number = next(iter(plain.items()))
    return assumption("thousands", f"The numbers have thousands marks: {cell} was read as {number}.")
