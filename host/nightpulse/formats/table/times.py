"""Which column holds the time, and what it says in seconds."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.table.clock import Times, from_local, read_clock, without_clock_changes
from nightpulse.formats.table.columns import Column, Table
from nightpulse.formats.table.headings import TIME
from nightpulse.formats.text.dates import from_day_number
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
_INDEX = re.compile(
    r"(sample|frame|row|beat) ?(#|n|no|nr|num|number|index|idx|count|counter|id)|samples?|frame|row|beat"
    r"|index|idx|i|n|no|nr|#|counter|unnamed 0|"
)
_EPOCH_S = (6e8, 4e9)  # the years 1989 to 2096
# The longest believable steps, which tell seconds from milliseconds.
WAVE_STEP_S, TREND_STEP_S = 0.5, 120.0
_UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}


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
        return read_clock(stamps, table)
    column = max(numeric, key=lambda column: typical_step(column.values) > 0)
    clock, dated = None, replace(table, notes=[])
    if stamps:
        with suppress(InputError):  # dates alone, beside a time that needs none
            clock = read_clock(stamps, dated)
    if clock and not _agree(column, clock[0]):
        table.notes += dated.notes
        table.notes.append(fact("column", f"The clock times were used, and not {column.name!r}."))
        return clock
    if len(columns) > 1:
        others = ", ".join(repr(other.name) for other in columns if other is not column)
        table.notes.append(fact("column", f"The rows were timed by {column.name!r}, and not by {others}."))
    if not (clock and clock[1]):
        return _numeric_times(table, column, longest_step_s, fs)
    # A device's own timer is the steadier, and the clock beside it gives the start.
    table.notes += dated.notes
    seconds, _ = _numeric_times(replace(table, notes=[]), column, 2 * typical_step(clock[0]), fs)
    if longest_step_s < 1 or not 0 <= np.nanmin(seconds) < DAY_S:
        seconds = np.round(seconds - np.nanmin(seconds), 9)
    return seconds, clock[1] - timedelta(seconds=float(np.nanmin(seconds)))


def _agree(column: Column, clock_s: Floats) -> bool:
    """Whether a numeric time spans what the clock beside it does, in its stated unit or any usual one."""
    span, clock_span = (float(np.nanmax(v) - np.nanmin(v)) for v in (column.values, clock_s))
    scales = [scale] if (scale := stated_scale(column)) else list(_UNIT_NAMES)
    return not clock_span > 0 or any(abs(span * unit - clock_span) < 60 + 0.2 * clock_span for unit in scales)


def _numeric_times(table: Table, column: Column, longest_step_s: float, fs: float | None) -> Times:
    values, scale = column.values, stated_scale(column)
    first = values[np.isfinite(values)][0]
    for epoch_scale in [scale] if scale else list(_UNIT_NAMES):
        if _EPOCH_S[0] < first * epoch_scale < _EPOCH_S[1]:
            text = "Times are Unix time stamps, counted here from the first; the local time is unknown."
            table.notes.append(fact("unknown_start", text))
            return np.round((values - first) * epoch_scale, 6), None
    if scale is None:
        if (of_day := _packed_clock(values)) is not None:
            table.notes.append(assumption("unit", f"Times such as {first:.0f} were taken as HHMMSS."))
            return without_clock_changes(of_day, None, table) - np.nanmin(of_day), None
        if days := _day_numbers(table, values, longest_step_s):
            return days
        step = typical_step(values)
        fitting = [unit for unit in _UNIT_NAMES if fs and 0.5 < step * unit * fs < 2]
        scale = next(iter(fitting + [unit for unit in _UNIT_NAMES if step * unit <= longest_step_s]), 1.0)
        text = f"The time column names no unit: its steps were taken to be {_UNIT_NAMES[scale]}."
        table.notes.append(assumption("unit", text))
    return values * scale, None


def _packed_clock(values: Floats) -> Floats | None:
    """Seconds since midnight for times such as 235959, known by jumps that only a clock evens out."""
    known = np.isfinite(values)
    hours, rest = np.divmod(values[known], 10_000)
    minutes, seconds = np.divmod(rest, 100)
    if hours.min() < 0 or hours.max() > 23 or minutes.max() > 59 or seconds.max() >= 60:
        return None
    of_day = values.copy()
    of_day[known] = np.unwrap(hours * 3600 + minutes * 60 + seconds, period=DAY_S)
    as_written, as_clock = (len(np.unique(np.diff(times[known]).round(3))) for times in (values, of_day))
    return of_day if as_clock < as_written else None


def _day_numbers(table: Table, values: Floats, longest_step_s: float) -> Times | None:
    """Times counted in days, known by steps far too short to be seconds."""
    known = np.isfinite(values)
    first, step_s = float(values[known][0]), typical_step(values) * DAY_S
    zero = from_day_number(first)
    is_fraction = values[known].min() >= 0 and values[known].max() < 2
    longest = (900.0 if longest_step_s > 1 else 43.0) if zero else longest_step_s
    if not ((zero or is_fraction) and 0 < step_s <= longest):
        return None
    days = values.copy()
    if is_fraction:
        days[known] = np.unwrap(days[known], period=1.0)
    seconds = np.round((days - first) * DAY_S, 3 if step_s > 0.003 else 5)
    if step_s > 0.9 and np.nanmax(np.abs(seconds - np.round(seconds))) < 0.1:
        seconds = np.round(seconds)  # whole seconds, blurred by too few decimals
    if zero and np.ptp(days[known]) < 36_500:
        text = f"Times such as {first:.5f} were taken as day numbers: that one is {zero:%Y-%m-%d %H:%M:%S}."
        table.notes.append(assumption("unit", text))
        return from_local(seconds, zero, table)
    if zero:
        return seconds, zero  # far past the limits, which the caller holds
    table.notes.append(assumption("unit", f"Times such as {first:.5f} were taken as fractions of a day."))
    seconds = without_clock_changes(seconds + first * DAY_S, None, table) - first * DAY_S
    return np.round(seconds, 5), None
