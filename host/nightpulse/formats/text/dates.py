"""Dates with an English month's name, rewritten as 2023-11-30 so that readers need know only digits."""

from __future__ import annotations

import functools
import re

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_NAMED_DATE = re.compile(
    r"\b(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"({_DAY}[ /-]?{_MONTH}[ /-]?|{_MONTH}[ /-]{{1,2}}{_DAY}(?:, |[ /-]))(\d{{4}}|\d\d)(?![\d:])",
    re.IGNORECASE,
)
_SAMPLE_LINES = 200


def with_numeric_dates(text: str) -> str:
    """A table's text with its column of dates rewritten. A date in a title alone changes nothing."""
    lines = [line for line in text[:100_000].splitlines() if line.strip()][:_SAMPLE_LINES]
    if sum(_NAMED_DATE.search(line) is not None for line in lines) <= len(lines) / 3:
        return text
    return _NAMED_DATE.sub(lambda date: _numeric(date[1], date[2]), text)


def full_year(year: int) -> int:
    """Two digits stand for 1985 to 2084, as in EDF."""
    return year if year > 99 else year + (1900 if year >= 85 else 2000)


@functools.lru_cache(maxsize=16)
def _numeric(day_and_month: str, year: str) -> str:
    month = next(number for number, name in enumerate(MONTHS, 1) if name in day_and_month.lower())
    day = int(re.sub(r"\D", "", day_and_month))
    return f"{full_year(int(year))}-{month:02}-{day:02}"
