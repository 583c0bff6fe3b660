"""Clock times in a table of stages, with or without dates."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import compress

from nightpulse.formats.hypnograms.scoring import MAX_DAYS, Scoring, Unreadable
from nightpulse.formats.text.cells import Row
from nightpulse.formats.text.dates import full_year
from nightpulse.hypnogram import DAY_S
from nightpulse.notes import assumption, fact

_CLOCK = re.compile(
    r"(?<![\d:+])(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?:\s*([ap])\.?\s?m)?", re.IGNORECASE
)
DATE = re.compile(r"(\d{1,4})[./-](\d{1,2})[./-](\d{2,4})")
_DOTTED = re.compile(r"(?<![\d.])([01]?\d|2[0-3])\.([0-5]\d)\.([0-5]\d(?:[.,]\d+)?(?: ?[AaPp][Mm])?)$")


def with_colons(rows: list[Row]) -> None:
    """Rewrite 23.55.00 as 23:55:00. The date 05.03.24 looks the same, but stays from row to row."""
    found: dict[int, list[Row]] = {}
    for row in rows:
        for place, cell in enumerate(row.cells):
            if _DOTTED.search(cell):
                found.setdefault(place, []).append(row)
    for place, own in found.items():
        if len({row.cells[place] for row in own}) > min(MAX_DAYS, len(own) * 0.7):
            for row in own:
                row.cells[place] = _DOTTED.sub(r"\1:\2:\3", row.cells[place])


def time_of_day_s(cell: str) -> float | None:
    match = _CLOCK.search(cell)
    if not match:
        return None
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    return 3600 * hour + 60 * int(match[2]) + float((match[3] or "0").replace(",", "."))


def clock_onsets(
    cells: list[str], times_s: list[float], is_stage: list[bool], scoring: Scoring
) -> list[float]:
    """Seconds from the earliest stage, which becomes the scoring's start."""
    readings = []
    for day_first in (True, False):
        with suppress(ValueError):
            days = [_day(cell, day_first).toordinal() for cell in cells]
            readings.append([day * DAY_S + time_s for day, time_s in zip(days, times_s, strict=True)])
    # Read the wrong way round, midnight takes a month.
    shortest_s = min((max(reading) - min(reading) for reading in readings), default=0.0)
    readings = [reading for reading in readings if max(reading) - min(reading) == shortest_s]
    moments_s = readings[0] if readings else _past_midnight(times_s)
    zero_s = min(compress(moments_s, is_stage), default=moments_s[0])
    since_midnight = timedelta(seconds=round(zero_s % DAY_S, 3))
    if readings and readings[0] == readings[-1]:
        scoring.start = datetime.fromordinal(int(zero_s // DAY_S)) + since_midnight
    else:
        scoring.clock = (datetime.min + since_midnight).time()
        if readings:
            text = "The hypnogram's date may have day or month first; only its time is used."
            scoring.notes.append(fact("date_order", text))
        elif scoring.clock == time.min:
            scoring.clock = None
            text = "The hypnogram's times begin at 00:00:00 and were taken as elapsed time."
            scoring.notes.append(assumption("elapsed_time", text))
    return [round(moment_s - zero_s, 3) for moment_s in moments_s]


def _day(cell: str, day_first: bool) -> date:
    match = DATE.search(cell)
    if not match:
        raise ValueError(cell)
    first, second, third = map(int, match.groups())
    if len(match[1]) == 4:
        return date(first, second, third)
    year = full_year(third)
    return date(year, second, first) if day_first else date(year, first, second)


def _past_midnight(times_s: list[float]) -> list[float]:
    moments_s = times_s[:1]
    for time_s in times_s[1:]:
        step_s = (time_s - moments_s[-1] + DAY_S / 2) % DAY_S - DAY_S / 2
        if abs(step_s) > DAY_S / 2 - 1800:
            raise Unreadable(
                "its clock times jump by 12 hours. Write them with AM and PM, or from 0 to 23 h."
            )
        moments_s.append(moments_s[-1] + step_s)
    return moments_s
