"""The trials of a psychomotor vigilance test: PEBL's ppvt files, tables and plain lists."""

from __future__ import annotations

import math
import re
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.formats.text.cells import Row, parse_number, read_rows
from nightpulse.notes import Note, assumption, warning
from nightpulse.recording import Floats

_PEBL_COLUMNS = ["sub", "block", "trial", "isi", "isibin", "abstime", "rt", "type"]
_TIME_NAMES = ("rt", "rts", "reactiontime", "responsetime", "latency", "reaction", "response")
_PERSON_NAMES = ("sub", "subnum", "subject", "subjectid", "participant", "participantid")
_SUMMARY = re.compile("mean|median|average|avg|lapse|slowest|fastest")
_COMMENT = re.compile(r"```|#(?!N/A$|[A-Z/0]+[!?]$)")  # but not a spreadsheet's error, such as #REF!
_MISSING = ("", "n/a", "na", "#n/a", "nan", "none", "null", "-")
_UNIT = re.compile(r"(?<![a-z])(?:in )?(?:(ms|msecs?|milliseconds)|s|secs?|seconds)\W*$", re.IGNORECASE)
# A test gives up on a response after 30 s, and nobody responds within 30 ms.
_SECONDS_BELOW = 30.0
_REMEDY = "Give one test's trials: a PEBL ppvt file, a table with a column 'rt', or one reaction time a line."


class Trials(NamedTuple):
    rt_ms: Floats  # NaN where a trial has no time
    marked_early: NDArray[np.bool_] | None  # PEBL's type 1; None for other files
    notes: list[Note]


def read_trials(path: Path) -> Trials:
    """One test's trials in the file's order."""
    notes: list[Note] = []
    rows = [row for row in read_rows(path, notes) if not _COMMENT.match(row.cells[0])]
    names, body = _table(rows, path)
    column = _time_column(names)
    if column is None or not body:
        raise InputError(f"{path} has no reaction times of single trials. {_REMEDY}")
    keys = [_key(name) for name in names]
    trials = [row for row in body if row.cells != names]
    _check_one_test(keys, trials, path)
    values = np.array([_time(row, column, path) for row in trials])
    if np.isnan(values).all():
        raise InputError(f"{path} has no reaction times in its column {names[column]!r}. {_REMEDY}")

    if keys[column] not in _TIME_NAMES:
        notes.append(assumption("column", f"The column {names[column]!r} was taken as the reaction times."))
    if len(trials) < len(body):
        text = "The header repeats, so the file may hold several runs. They are scored as one."
        notes.append(warning("several_runs", text))
    marked_early = None
    if "isi" in keys and "type" in keys:
        marked_early = np.array([parse_number(_cell(row, keys.index("type"))) == 1 for row in trials])
    if _in_seconds(values, names[column], trials, column, path):
        values = np.round(values * 1000, 6)  # so that both units give the very same numbers
        notes.append(assumption("unit", "The times were read as seconds."))
    return Trials(values, marked_early, notes)


def _key(name: str) -> str:
    return re.sub("[^a-z]", "", _UNIT.sub("", name).lower())


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _number(cell: str) -> float | None:
    return parse_number(_UNIT.sub("", cell))


def _time_column(names: list[str]) -> int | None:
    keys = ["" if _SUMMARY.search(name.lower()) else _key(name) for name in names]
    for wanted in _TIME_NAMES:
        if close := get_close_matches(wanted, keys, n=1, cutoff=0.85):
            return keys.index(close[0])
    return None


def _table(rows: list[Row], path: Path) -> tuple[list[str], list[Row]]:
    """The columns' names, given or worked out, and the rows of trials."""
    first = next(
        (at for at, row in enumerate(rows) if any(_number(cell) is not None for cell in row.cells)), len(rows)
    )
    for at in reversed(range(first)):
        if _time_column(rows[at].cells) is not None:
            return rows[at].cells, rows[at + 1 :]
    above = rows[first - 1].cells if first else []
    body = rows[first:]
    used = [at for at in range(len(body[0].cells) if body else 0) if any(_cell(row, at) for row in body)]
    if not used or _SUMMARY.search(" ".join(above).lower()):
        return [], []
    if len(used) == len(_PEBL_COLUMNS) and sum(bool(cell) for cell in above) < len(used):
        if all(_cell(row, used[-1]) in ("1", "2", "3", "4", "") for row in body):
            return [""] * used[0] + _PEBL_COLUMNS, body
    elif len(used) == 1 or (len(used) == 2 and _counts_up(body, used[0])):
        if any(any(row.cells[used[-1] + 1 :]) for row in body):
            raise InputError(f"{path} has rows of different lengths. {_REMEDY}")
        # The header of a lone column may be in any language, but its unit still counts.
        label = above[used[-1]] if used[-1] < len(above) else ""
        return [""] * used[-1] + [f"rt {_unit(label) or ''}".strip()], body
    if len(body) == 1 and not above:
        return ["rt"], [Row(body[0].number, [cell]) for cell in body[0].cells if cell]
    return [], []


def _unit(text: str) -> str | None:
    found = _UNIT.search(text)
    return found and ("ms" if found[1] else "s")


def _counts_up(body: list[Row], column: int) -> bool:
    numbers = [parse_number(_cell(row, column)) for row in body]
    return numbers[0] in (0, 1) and all(
        before is not None and after == before + 1 for before, after in pairwise(numbers)
    )


def _check_one_test(keys: list[str], trials: list[Row], path: Path) -> None:
    for column, key in enumerate(keys):
        if key in _PERSON_NAMES and len(people := {_cell(row, column) for row in trials} - {""}) > 1:
            raise InputError(f"{path} holds {len(people)} participants, or a row that is no trial. {_REMEDY}")
    for row in trials:
        if any(row.cells[len(keys) :]):
            raise InputError(
                f"{path}, line {row.number}: more cells than columns. Check the separator and decimal mark."
            )


def _time(row: Row, column: int, path: Path) -> float:
    cell = _cell(row, column)
    if cell.lower() in _MISSING:
        return math.nan
    value = _number(cell)
    if value is None or abs(value) > 1e8:
        raise InputError(
            f"{path}, line {row.number}: {cell[:40]!r} is not a reaction time. Correct it or write n/a."
        )
    return value


def _in_seconds(values: Floats, name: str, trials: list[Row], column: int, path: Path) -> bool:
    """The size of the times tells their unit. A stated unit or a single time that disagrees is refused."""
    positive = values[values > 0]
    if not len(positive):
        return False
    seconds = bool(np.median(positive) < _SECONDS_BELOW)
    unit = "s" if seconds else "ms"
    if seconds and not (positive % 1).any() and _unit(name) != "s":
        raise InputError(f"{path} holds small whole numbers, which look like codes or counts. {_REMEDY}")
    for row, value in zip(trials, values, strict=True):
        cell = _cell(row, column)
        stated = _unit(cell) or _unit(name) or unit
        odd = (
            value >= 100
            if seconds
            else 0 < value <= _SECONDS_BELOW and re.search(r"[.,]\d*[1-9]|[.,]000$", cell)
        )
        if stated != unit or (odd and not _unit(cell)):
            raise InputError(
                f"{path}, line {row.number}: the unit of {cell!r} is unclear, as most times look like {unit}."
                " Use one unit throughout, in the header too, and no thousands marks."
            )
    return seconds
