"""Columns of clock times and dates, in seconds."""

from __future__ import annotations

import re
from datetime import MINYEAR, date, datetime

import numpy as np
import pandas as pd

from nightpulse.errors import InputError
from nightpulse.formats.table.columns import Table
from nightpulse.formats.text.dates import is_in_name, numeric_date
from nightpulse.hypnogram import DAY_S
from nightpulse.notes import assumption, fact
from nightpulse.recording import Floats

Times = tuple[Floats, datetime | None]  # seconds, and the start if there is a date

_DATE = r"\d{1,4}[-./]\w{1,3}[-./]\d{1,4}"
_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d:?\d\d)$")
_HOUR_S = 3600.0
_SUNDAY = 6
_CHANGE_MONTHS = (3, 4, 9, 10, 11)  # in either hemisphere


def read_clock(columns: list[pd.Series[str]], table: Table) -> Times:
    """Seconds from the earliest row and its date and time, or without dates seconds since midnight."""
    columns = [_with_colons(cells) for cells in columns]
    clocks = [cells for cells in columns if ":" in _example(cells)]
    dates = [cells for cells in columns if ":" not in _example(cells)]
    if not clocks:
        raise InputError(
            f"{table.path} has dates but no time of day. Add one, or remove the dates and give --fs."
        )
    cells = next((cells for cells in clocks if re.search(_DATE, _example(cells))), clocks[0])
    cells = cells.str.replace(r"(?<=:\d\d),(?=\d+(?![\d./-]))", ".", regex=True)
    if re.match(rf"\d+:.*[ ,]{_DATE}$", _example(cells)):
        cells = cells.str.replace(rf"^(.*?)[ ,]+({_DATE})$", r"\2 \1", regex=True)
    if not re.match(rf"{_DATE}[ T,_]", _example(cells)):
        if not dates:
            return without_clock_changes(_time_of_day(cells), None, table), None
        cells = dates[0] + " " + cells
    example = _example(cells)
    zoned = _ZONE.search(example) is not None
    if re.match(r"\d{4}", example) and (
        zoned or re.fullmatch(r"[\d/-]+[ T]\d\d:\d\d(:\d\d(\.\d+)?)?", example)
    ):
        parsed = pd.to_datetime(cells.str.replace("/", "-"), format="ISO8601", errors="coerce", utc=True)
        moments = parsed.dt.tz_localize(None)
    else:
        moments, zoned = _local_moments(cells, table), False
    moments = moments.where(moments.dt.year >= MINYEAR)
    if moments.isna().all():
        raise InputError(f"{table.path}: cannot read the time {example!r}. Write it as 2024-01-31 23:59:59.")
    seconds = np.array((moments - moments.min()).dt.total_seconds(), dtype=np.float64)
    if zoned:
        earliest = pd.Timestamp(cells.iloc[int(np.nanargmin(seconds))])
        return seconds, earliest.floor("us").to_pydatetime().replace(tzinfo=None)
    return from_local(seconds, moments.min().floor("us").to_pydatetime(), table)


def from_local(seconds: Floats, zero: datetime, table: Table) -> Times:
    """Local clock times, given in seconds after `zero`, as time elapsed since the earliest."""
    midnight = datetime.combine(zero.date(), datetime.min.time())
    of_day = seconds + (zero - midnight).total_seconds()
    seconds = seconds + np.round(without_clock_changes(of_day, zero.date(), table) - of_day)
    earliest = float(np.nanmin(seconds))
    return np.round(seconds - earliest, 9), zero + pd.Timedelta(seconds=earliest).to_pytimedelta()


def without_clock_changes(seconds: Floats, day: date | None, table: Table) -> Floats:
    """Seconds since the midnight that begins `day`, running on where summer time ends or begins."""
    rows = np.flatnonzero(np.isfinite(seconds))
    steps = np.diff(seconds[rows])
    if np.count_nonzero(steps > 0) <= np.count_nonzero(steps < 0):
        return seconds
    usual = float(np.median(steps[steps > 0]))
    slack = min(max(3 * usual, 5.0), _HOUR_S / 3)
    # A pause can hide in a clock set back, but a pause of an hour looks like a clock set forward.
    back = (steps >= -_HOUR_S - 1) & (steps < -_HOUR_S + max(slack, 600))
    forward = (np.abs(steps - usual - _HOUR_S) <= 1) & (seconds[rows[1:]] % _HOUR_S <= usual)
    for at in np.flatnonzero(back | forward)[:10]:
        days, before_s = divmod(seconds[rows[at]], DAY_S)
        today = date.fromordinal(min(day.toordinal() + int(days), date.max.toordinal())) if day else None
        in_season = today is None or today.month in _CHANGE_MONTHS
        at_night = before_s <= 4 * _HOUR_S + slack or before_s >= DAY_S - slack
        if in_season and at_night and (back[at] or (today and today.weekday() == _SUNDAY)):
            way, change = ("back", "end") if back[at] else ("forward", "start")
            text = (
                f"The clock goes {way} an hour on line {table.first_line + rows[at + 1]}: that was taken as "
                f"the {change} of summer time, and time runs on."
            )
            table.notes.append(assumption("clock_change", text))
            seconds = seconds.copy()
            seconds[rows[at + 1] :] += _HOUR_S if back[at] else -_HOUR_S
            break
    return seconds


def _example(cells: pd.Series[str]) -> str:
    """The first cell that begins with a digit."""
    return next((str(cell) for cell in cells.dropna().head(50) if str(cell)[:1].isdigit()), "")


def _with_colons(cells: pd.Series[str]) -> pd.Series[str]:
    """23.55.00 as 23:55:00. Alone in its cell it might be a date, but a date's end does not keep changing."""
    example = _example(cells)
    if ":" in example:
        return cells
    dotted = r"(\d\d?)[.-](\d\d)[.-](\d\d)(?!\d)"
    if re.match(rf"{_DATE}[ T,_]+{dotted}", example):
        return cells.str.replace(rf"^({_DATE})[ T,_]+{dotted}", r"\1 \2:\3:\4", regex=True)
    if re.match(dotted, example) and (len(example) > 8 or cells.nunique() > min(len(cells) / 2, 22)):
        return cells.str.replace(rf"^{dotted}", r"\1:\2:\3", regex=True)
    return cells


def _local_moments(cells: pd.Series[str], table: Table) -> pd.Series[pd.Timestamp]:
    """Dates in either order, each with its time of day."""
    parts = cells.str.extract(rf"^({_DATE})[ T,_]+(.*?)(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?$")
    of_day = _time_of_day(parts[1]) % DAY_S
    codes, distinct = pd.factorize(parts[0])
    readings = {}
    for order in ("day", "month"):
        days = [numeric_date(text, day_first=order == "day") for text in distinct]
        ordinals = np.array([*(day.toordinal() if day else np.nan for day in days), np.nan])[codes]
        readings[order] = np.where(np.isfinite(of_day), ordinals, np.nan)
    order = _date_order(readings, of_day, _example(cells), table)
    since_1970 = readings[order] - date(1970, 1, 1).toordinal()
    midnights = pd.to_datetime(pd.Series(since_1970), unit="D", errors="coerce").dt.as_unit("us")
    return midnights + pd.to_timedelta(of_day, unit="s").round("us").as_unit("us")


def _date_order(readings: dict[str, Floats], of_day: Floats, example: str, table: Table) -> str:
    """Whether the day or the month comes first, with a note unless only one reading gives dates."""
    counts = {order: np.isfinite(days).sum() for order, days in readings.items()}
    if counts["day"] != counts["month"] or np.array_equal(readings["day"], readings["month"], equal_nan=True):
        return max(counts, key=counts.__getitem__)
    first = {order: date.fromordinal(int(np.nanmin(days))) for order, days in readings.items()}
    spans = {order: np.nanmax(days) - np.nanmin(days) for order, days in readings.items()}
    set_back = bool(np.any(np.abs(np.diff(of_day) + _HOUR_S) < 600))
    evidence = {
        "the other rows show": [order for order in spans if spans[order] == min(spans.values())],
        "the file's name shows": [order for order in first if is_in_name(first[order], table.path.name)],
        "the change of the clock shows": [
            order
            for order, day in first.items()
            if set_back and day.weekday() >= _SUNDAY - 1 and day.month in _CHANGE_MONTHS
        ],
    }
    for reason, orders in evidence.items():
        if len(orders) == 1:
            text = (
                f"Dates have the {orders[0]} first, as {reason}: the recording starts on {first[orders[0]]}."
            )
            table.notes.append(fact("date_order", text))
            return orders[0]
    order, other = ("month", "day") if re.search(r"(?i)/.*[ap]\.?m", example) else ("day", "month")
    text = (
        f"Dates were assumed to have the {order} first: the recording starts on {first[order]}. "
        f"If it is {first[other]}, put that date in the file's name."
    )
    table.notes.append(assumption("date_order", text))
    return order


def _time_of_day(cells: pd.Series[str]) -> Floats:
    """Seconds since the first midnight, for h:mm:ss, h:mm, or m:ss.f."""
    pattern = re.compile(r"(\d+):(\d\d(?:\.\d+)?)(?::(\d\d?)(?:[.:](\d+))?)? ?(?:([AaPp])\.?\s?[Mm]\.?)?")
    # After a third colon comes a count of milliseconds, which some programs do not pad: 20 is 0.020 s.
    counts_ms = bool(cells.head(5000).str.contains(r"\d:\d\d:\d\d?:\d{3}(?!\d)", na=False).any())

    def seconds(cell: object) -> float:
        if not (isinstance(cell, str) and (match := pattern.fullmatch(cell))):
            return np.nan
        hours, minutes, whole, fraction, half = match.groups()
        if "." in minutes:
            return int(hours) * 60 + float(minutes)
        if counts_ms and fraction:
            fraction = fraction.zfill(3)
        hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
        return hour * 3600 + int(minutes) * 60 + float(f"{whole or 0}.{fraction or 0}")

    values = np.fromiter(map(seconds, cells.to_numpy()), np.float64, len(cells))
    known = np.isfinite(values)
    if known.any():
        # A spreadsheet's mm:ss.0 format wraps each hour.
        period = 3600.0 if re.fullmatch(r"\d+:\d\d\.\d+", _example(cells)) else DAY_S
        values[known] = np.unwrap(values[known], period=period)
    return values
