"""Which column holds the time, and what it says in seconds."""

from __future__ import annotations

import re
from datetime import datetime

import numpy as np
import pandas as pd

from nightpulse.errors import InputError
from nightpulse.formats.table.columns import Column, Table
from nightpulse.hypnogram import DAY_S
from nightpulse.notes import assumption, fact
from nightpulse.recording import Floats

_UNITS = {
    "s|secs?|seconds?|sek|sekunden": 1.0,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "[uµμ]s|usecs?|micros|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
    "min|minutes?": 60.0,
    "h|hours?": 3600.0,
}
TIME = re.compile(
    r"\b(times?|timestamps?|datetime|elapsed|zeit\w*|uhrzeit|temps|tiempo|tempo|tijd|tid|czas|unix|время|时间|時間)\b"
    r"|^(t( \w+)?|ts|s|ms|secs?|seconds|millis|milliseconds|micros|minutes|epoch( m?s)?)$"
)
_INDEX = re.compile(
    r"(sample|frame|row|beat) ?(#|n|no|nr|num|number|index|idx|count|counter|id)|samples?|frame|row|beat"
    r"|index|idx|i|n|no|nr|#|counter|unnamed 0|"
)
_EPOCH_S = (6e8, 4e9)  # the years 1989 to 2096
_SERIAL_DAYS = (32_500, 71_600)  # the same years, as spreadsheets count days

Times = tuple[Floats, datetime | None]  # seconds, and the start if there is a date


def stated_scale(column: Column) -> float | None:
    """Seconds per unit, if the heading names a unit of time."""
    for word in (column.unit.lower(), *reversed(column.words.split())):
        for pattern, scale in _UNITS.items():
            if re.fullmatch(pattern, word):
                return scale
    return None


def is_time(column: Column) -> bool:
    return column.stamps is not None or (not column.is_text and TIME.search(column.words) is not None)


def is_index(column: Column) -> bool:
    """Whether a column counts the rows, perhaps skipping lost ones or wrapping round."""
    steps = np.diff(column.values[np.isfinite(column.values)])
    return bool(_INDEX.fullmatch(column.words) and len(steps) and np.mean(steps == 1) > 0.7)


def typical_step(values: Floats) -> float:
    """The usual step from row to row, also where stamps repeat."""
    steps = np.abs(np.diff(values[np.isfinite(values)]))
    moving = steps[steps > 0]
    return float(np.median(moving) * len(moving) / len(steps)) if len(moving) else 0.0


def read_times(table: Table, columns: list[Column], longest_step_s: float, fs: float | None) -> Times:
    """Seconds from the time columns. `longest_step_s` settles the unit where the heading names none."""
    numeric = [column for column in columns if column.stamps is None]
    stamps = [column.stamps for column in columns if column.stamps is not None]
    if not numeric:
        return _clock(stamps, table)
    column = max(numeric, key=lambda column: typical_step(column.values) > 0)
    values, scale = column.values, stated_scale(column)
    first = values[np.isfinite(values)][0]
    for epoch_scale in [scale] if scale else [1.0, 1e-3, 1e-6, 1e-9]:
        if _EPOCH_S[0] < first * epoch_scale < _EPOCH_S[1]:
            text = "Times are Unix time stamps, counted here from the first; the local time is unknown."
            table.notes.append(fact("unknown_start", text))
            return np.round((values - first) * epoch_scale, 6), None
    if scale is None:
        step = typical_step(values)
        if _SERIAL_DAYS[0] < first < _SERIAL_DAYS[1] and step < 5e-4 and np.nanmax(values) - first < 10:
            raise InputError(
                f"{table.path}: times such as {first:.5f} look like a spreadsheet's day numbers. "
                "Format the column as date and time with seconds, and save it again."
            )
        names = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
        fitting = [unit for unit in names if fs and 0.5 < step * unit * fs < 2]
        scale = next(iter(fitting + [unit for unit in names if step * unit <= longest_step_s]), 1.0)
        text = f"The time column names no unit: its steps were taken to be {names[scale]}."
        table.notes.append(assumption("unit", text))
    return values * scale, None


def _clock(columns: list[pd.Series[str]], table: Table) -> Times:
    def example(cells: pd.Series[str]) -> str:
        return str(cells.dropna().iloc[0])

    clocks = [cells for cells in columns if ":" in example(cells)]
    dates = [cells for cells in columns if ":" not in example(cells)]
    if not clocks:
        raise InputError(
            f"{table.path} has dates but no time of day. Add one, or remove the dates and give --fs."
        )
    cells = clocks[0].str.replace(r"(?<=\d),(?=\d)", ".", regex=True)
    dated = re.match(r"\d+[-./]\w+[-./]\d+[ T,]", example(cells))
    if dates and not dated:
        cells = dates[0] + " " + cells
    if not (dates or dated):
        return _time_of_day(cells), None
    zoned = re.search(r":\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d:?\d\d)$", example(cells)) is not None
    year_first = re.match(r"\d{4}", example(cells)) is not None
    if year_first and (zoned or re.fullmatch(r"[\d/-]+[ T]\d\d:\d\d(:\d\d(\.\d+)?)?", example(cells))):
        parsed = pd.to_datetime(cells.str.replace("/", "-"), format="ISO8601", errors="coerce", utc=True)
        readings = [parsed.dt.tz_localize(None)]
    else:
        parts = cells.str.extract(r"^(\S+?)[ T,]+(.*)$")
        clock = pd.to_timedelta(_time_of_day(parts[1]) % DAY_S, unit="s").round("us")
        readings = [
            pd.to_datetime(parts[0], format="mixed", dayfirst=day_first, errors="coerce") + clock
            for day_first in ((False,) if year_first else (True, False))
        ]
    readings = [reading for reading in readings if reading.notna().any()]
    if not readings:
        raise InputError(
            f"{table.path}: cannot read the time {example(cells)!r}. Write it as 2024-01-31 23:59:59."
        )
    # Of day-first and month-first, the right reading is the one without a leap at midnight.
    best = min(readings, key=lambda reading: reading.max() - reading.min())
    first = best.dropna().iloc[0]
    start = first.floor("us").to_pydatetime()
    if zoned:
        start = pd.Timestamp(example(cells)).floor("us").to_pydatetime().replace(tzinfo=None)
    if len(readings) == 2 and readings[0].equals(readings[1]) is False:
        order = "day" if best is readings[0] else "month"
        text = f"Dates were read with the {order} first: the recording starts on {start:%Y-%m-%d}."
        table.notes.append(assumption("date_order", text))
    return np.array((best - first).dt.total_seconds(), dtype=np.float64), start


def _time_of_day(cells: pd.Series[str]) -> Floats:
    """Seconds since the first midnight, for h:mm:ss, h:mm, or m:ss.f."""
    pattern = re.compile(r"(\d+):(\d\d(?:\.\d+)?)(?::(\d\d?)(?:[.:](\d+))?)? ?(?:([AaPp])\.?[Mm]\.?)?")

    def seconds(cell: object) -> float:
        if not (isinstance(cell, str) and (match := pattern.fullmatch(cell))):
            return np.nan
        hours, minutes, whole, fraction, half = match.groups()
        if "." in minutes:
            return int(hours) * 60 + float(minutes)
        hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
        return hour * 3600 + int(minutes) * 60 + float(f"{whole or 0}.{fraction or 0}")

    values = np.fromiter(map(seconds, cells.to_numpy()), np.float64, len(cells))
    known = np.isfinite(values)
    if known.any():
        # A spreadsheet's mm:ss.0 format wraps each hour.
        period = 3600.0 if re.fullmatch(r"\d+:\d\d\.\d+", cells.dropna().iloc[0]) else DAY_S
        values[known] = np.unwrap(values[known], period=period)
    return values
