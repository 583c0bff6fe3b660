"""The units of a table's times and durations: as written, else as their sizes prove."""

from __future__ import annotations

import re
from itertools import pairwise
from statistics import median

from nightpulse.formats.hypnograms.lengths import ENTRIES_S
from nightpulse.formats.hypnograms.names import plain
from nightpulse.formats.text.cells import parse_number
from nightpulse.hypnogram import DAY_S

NAMES = {1e-3: "milliseconds", 1e-6: "microseconds", 1 / 60: "minutes and seconds", DAY_S: "days"}
_UNITS_S = {
    r"ms|msecs?|millis\w*": 1e-3,
    r"[u\u00b5\u03bc]s(ecs?)?|mi[ck]ros\w*": 1e-6,
    r"min(s|ut\w+)?": 60.0,
    r"h|hours?": 3600.0,
    r"s|se[ck]s?|se[ckg][ou]nd\w*": 1.0,
}
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+)\.?")
_SHORTEST_RUN_S = 600  # every night has a stage that lasts no longer


def unit_in(heading: str) -> float | None:
    words = re.sub(r"\w+(:\w+)+", "", heading)  # h:mm:ss names no unit
    return next((s for unit, s in _UNITS_S.items() if re.search(rf"\b({unit})\b", words)), None)


def seconds_in(cell: str, unit_s: float | None) -> float | None:
    """A number in the cell's own unit, else in its column's."""
    if (value := parse_number(cell)) is not None:
        return value * (unit_s or 1.0)
    match = _WITH_UNIT.fullmatch(plain(cell))
    if match and (value := parse_number(match[1])) is not None and (own_s := unit_in(match[2])):
        return value * own_s
    return None


def unit_of_lengths(lengths: list[float]) -> float:
    """Milliseconds or microseconds where only these make the lengths whole epochs; else seconds."""
    lengths = [length for length in lengths if length > 0]
    for unit_s in (1e-3, 1e-6) if len(lengths) > 1 else ():
        scaled = [length * unit_s for length in lengths]
        if any(abs(median(scaled) / entry_s - 1) < 0.005 for entry_s in ENTRIES_S if entry_s > 1):
            return unit_s
        if len(scaled) > 60 and abs(median(scaled) - 1) < 0.005:
            return unit_s
        if 15 < min(scaled) <= _SHORTEST_RUN_S and all(abs((s + 5) % 10 - 5) < 0.1 for s in scaled):
            return unit_s
    return 1.0


def unit_of_times(times: list[float]) -> float:
    """As `unit_of_lengths`, or days where the times are a spreadsheet's fractions of one."""
    steps = [after - before for before, after in pairwise(times) if after != before]
    if steps and (max(times) < 2 or 20_000 < min(times) < 80_000) and min(times) >= 0:
        steps_s = [step % 1 * DAY_S for step in steps]  # the fraction starts again at midnight
        whole = sum(abs((s + 5) % 10 - 5) < 1 for s in steps_s) >= 0.9 * len(steps_s)
        regular = any(abs(median(steps_s) / entry_s - 1) < 0.05 for entry_s in ENTRIES_S)
        if regular or (whole and 1 < min(steps_s) <= _SHORTEST_RUN_S):
            return DAY_S
    return unit_of_lengths(steps)


def unit_of_durations(durations: list[float], onsets_s: list[float]) -> float:
    """The unit in which each stage lasts until the next begins."""
    steps_s = [after - before for before, after in pairwise(onsets_s)]
    ratios = [step_s / own for step_s, own in zip(steps_s, durations, strict=False) if own > 0 and step_s > 0]
    return next((unit_s for unit_s in NAMES if ratios and abs(median(ratios) / unit_s - 1) < 0.02), 1.0)
