"""Numbers as people read them, for the report and the terminal."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from nightpulse.measures.quality.verdicts import IRREGULAR, REASONS


def duration(seconds: float) -> str:
    if round(seconds, 1) < 60:
        return f"{round(seconds, 1):g} s" if seconds >= 1 else f"{seconds:.2g} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    return "{} h {:02} min".format(*divmod(round(seconds / 60), 60))


def number(value: float | None, decimals: int = 0) -> str:
    return "n/a" if value is None or math.isnan(value) else f"{value:,.{decimals}f}"


def p_value(p: float | None, equals: str = "") -> str:
    """In a sentence, give `equals` as "= "; a bound takes its place."""
    if p is None or math.isnan(p):
        return "n/a"
    return "< 0.001" if p < 0.001 else f"{equals}{p:.3f}"


def verdict(name: str) -> str:
    return REASONS[name] if name == IRREGULAR else name


def counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def edit_counts(edits: Mapping[str, Any]) -> str:
    """From a summary's `edits`."""
    parts = [f"{counted(edits[f'{done}_beats'], 'beat')} {done}" for done in ("added", "removed")]
    for done in ("excluded", "accepted"):
        count, seconds = edits[f"{done}_stretches"], edits[f"{done}_s"]
        parts.append(f"{counted(count, 'stretch', 'es')} {done}" + f" ({duration(seconds)})" * bool(count))
    unused = edits["not_applied"]
    return ", ".join(parts) + f"; {counted(unused, 'further edit')} could not be applied" * bool(unused)


def clock(start: str | None) -> str:
    return start.replace("T", " ") if start else "not known"


def significant(value: float | None) -> str:
    """Three significant digits, or all those before the point."""
    if value is None or not math.isfinite(value):
        return "n/a"
    return number(value) if abs(value) >= 100 else f"{value:#.3g}".rstrip(".")
