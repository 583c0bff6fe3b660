"""What the tests within and between people share: the choice by normality, and a test as a table row."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

from nightpulse.recording import Floats
from nightpulse.stats.common import Test, Undefined
from nightpulse.stats.independent import shapiro

ALPHA = 0.05
NORMALITY_ALPHA = 0.05

Row = dict[str, Any]


def normality_p(samples: Iterable[Floats]) -> float:
    """The smallest Shapiro-Wilk p. NaN, which passes no threshold, if a sample cannot be tested."""
    try:
        return min(shapiro(sample).p for sample in samples)
    except Undefined:
        return math.nan


def outcome(name: str, test: Callable[..., Test], *samples: Floats) -> Row:
    try:
        result = test(*samples)
    except Undefined as reason:
        return {"test": name, "note": str(reason)}
    return {"test": name, "statistic": result.statistic, "df": result.df, "p": result.p, "note": ""}


def with_bonferroni(rows: list[Row]) -> list[Row]:
    """Corrected for the pairs that could be tested."""
    tested = sum("p" in row for row in rows)
    return [
        row | {"correction": "Bonferroni" if tested > 1 else "none", "p_adjusted": min(1, row["p"] * tested)}
        if "p" in row
        else row
        for row in rows
    ]
