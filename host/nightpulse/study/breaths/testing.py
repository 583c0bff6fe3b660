"""What the tests within and between people share: the choice by normality, and the correction."""

from __future__ import annotations

import math
from collections.abc import Iterable

from nightpulse.recording import Floats
from nightpulse.stats.common import Undefined, adjusted
from nightpulse.stats.independent import shapiro
from nightpulse.study.rows import Row

ALPHA = 0.05
NORMALITY_ALPHA = 0.05


def normality_p(samples: Iterable[Floats]) -> float:
    """The smallest Shapiro-Wilk p. NaN, which passes no threshold, if a sample cannot be tested."""
    try:
        return min(shapiro(sample).p for sample in samples)
    except Undefined:
        return math.nan


def with_bonferroni(rows: list[Row]) -> list[Row]:
    """Corrected for the pairs that could be tested."""
    correction = "Bonferroni" if sum("p" in row for row in rows) > 1 else "none"
    corrected = adjusted([row.get("p", math.nan) for row in rows], "bonferroni")
    return [
        row | {"correction": correction, "p_adjusted": p} if "p" in row else row
        for row, p in zip(rows, corrected, strict=True)
    ]
