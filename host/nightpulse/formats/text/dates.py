"""Dates as people write them. Months' names are rewritten as 2023-11-30, so that readers need only digits."""

from __future__ import annotations

import functools
import re
from datetime import date, datetime, timedelta

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# English, German, French, Spanish, Italian, Dutch and Portuguese, in full or cut short.
_MONTH_NAMES = (
    "jan|january|januar|januari|janv|janvier|janeiro|jän|jänner|ene|enero|gen|gennaio",
    "feb|february|februar|februari|f[ée]vr?|f[ée]vrier|fevereiro|febrero|febbraio",
    "mar|march|mär|märz|mrz|mars|marzo|março|mrt|maart",
    "apr|april|aprile|avr|avril|abr|abril",
    "may|mai|maio|mayo|mag|maggio|mei",
    "jun|june|juni|junio|junho|juin|giu|giugno",
    "jul|july|juli|julio|julho|juil|juillet|lug|luglio",
    "aug|august|augustus|ao[uû]t|ago|agosto",
    "sept?|september|septembre|septiembre|set|settembre|setembro",
    "oct|october|octobre|octubre|okt|oktober|ott|ottobre|out|outubro",
    "nov|november|novembre|noviembre|novembro",
    "d[ée]c|december|d[ée]cembre|dez|dezember|dezembro|dic|diciembre|dicembre",
)
_MONTH = rf"(?=[adefgjlmnos])(?:{'|'.join(_MONTH_NAMES)})\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_NAMED_DATE = re.compile(
    r"(?<!\d[:.])\b(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"({_DAY}[ /-]?{_MONTH}[ /-]?|{_MONTH}[ /-]{{1,2}}{_DAY}(?:, |[ /-]))(\d{{4}}|\d\d)(?![\d:])",
    re.IGNORECASE,
)
# As C and `date` print it: Tue Mar  5 23:55:00 2024.
_YEAR_LAST = re.compile(rf"\b({_MONTH} +\d\d?) (\d\d:[\d:.]+)(?: [A-Z]{{3,4}})? (\d{{4}})\b", re.IGNORECASE)
_YEAR_FIRST = re.compile(rf"\b(\d{{4}})[ /-]({_MONTH}[ /-]\d\d?)(?![\d:])", re.IGNORECASE)
_SAMPLE_LINES = 200
# The years 1989 to 2096 as spreadsheets and as MATLAB count days, and each one's number for 1 January 1970.
_DAY_NUMBERS = ((32_500, 71_600, 25_569), (726_460, 765_560, 719_529))


def with_numeric_dates(text: str) -> str:
    """A table's text with its column of dates rewritten. A date in a title alone changes nothing."""
    lines = [line for line in text[:100_000].splitlines() if line.strip()][:_SAMPLE_LINES]

    def is_common(pattern: re.Pattern[str]) -> bool:
        return sum(pattern.search(line) is not None for line in lines) > len(lines) / 3

    if is_common(_YEAR_LAST):
        text = _YEAR_LAST.sub(r"\1 \3 \2", text)
    elif not is_common(_NAMED_DATE):
        if is_common(_YEAR_FIRST):
            return _YEAR_FIRST.sub(lambda found: _numeric(found[2], found[1]), text)
        return text
    return _NAMED_DATE.sub(lambda found: _numeric(found[1], found[2]), text)


def numeric_date(text: str, day_first: bool) -> date | None:
    """The date in 05/03/2024, 5.3.24 or 2024-03-05, or None if there is no such day."""
    parts = re.split(r"[-./]", text)
    try:
        first, second, third = map(int, parts)
        if len(parts[0]) == 4:
            return date(first, second, third)
        return date(full_year(third), second, first) if day_first else date(full_year(third), first, second)
    except ValueError:
        return None


def is_in_name(day: date, name: str) -> bool:
    """Whether a file's name holds this day or one next to it, year first or with the month's name."""
    found = [_numeric(named[1], named[2]) for named in _NAMED_DATE.finditer(name.replace("_", " "))]
    found += map("-".join, re.findall(r"(?<!\d)((?:19|20)\d\d)[-_. ]?(\d\d)[-_. ]?(\d\d)", name))
    named_days = (numeric_date(text, day_first=True) for text in found)
    return any(named and abs((named - day).days) <= 1 for named in named_days)


def from_day_number(days: float) -> datetime | None:
    """The moment that a spreadsheet's or MATLAB's day number stands for, to the millisecond."""
    for low, high, unix_zero in _DAY_NUMBERS:
        if low < days < high:
            return datetime(1970, 1, 1) + timedelta(seconds=round((days - unix_zero) * 86400, 3))
    return None


def full_year(year: int) -> int:
    """Two digits stand for 1985 to 2084, as in EDF."""
    return year if year > 99 else year + (1900 if year >= 85 else 2000)


@functools.lru_cache(maxsize=16)
def _numeric(day_and_month: str, year: str) -> str:
    name = re.sub(r"(?<=\d)(st|nd|rd|th)|[\W\d]", "", day_and_month, flags=re.IGNORECASE)
    month = next(n for n, names in enumerate(_MONTH_NAMES, 1) if re.fullmatch(names, name, re.IGNORECASE))
    day = int(re.sub(r"\D", "", day_and_month))
    return f"{full_year(int(year))}-{month:02}-{day:02}"
