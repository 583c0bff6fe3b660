"""Units as they are written in a row of units, at the end of a label, or after a number."""

from __future__ import annotations

import re

UNIT = re.compile(
    r"[(\[].*[)\]]|[mµμun]?(s|secs?|seconds?|v|a)|milliseconds|min|h|days?|%|-|a\.?u\.?|n\.?u\.?|b?pu|bpm"
    r"|(1|beats)?/min|counts?|adu|adc|raw|cm ?h2o|mmhg|mbar|[hk]?pa|l/s|l/min|°c|hh:mm.*|percent"
    r"|(milli|micro)?volts?|k?hz|m?g|m/\(?s(\^?2|²)\)?|(deg|°|rad)/s|(degrees? ?)?celsius|deg ?c|[km]?ohms?"
    r"|[µμu]t|gauss|local[ _]flux|no[ _]units?|unitless|ticks|",
    re.IGNORECASE,
)
# Only those that can be nothing else at the end of a label: V may be a lead, and S a side.
_LABEL_UNITS = (
    "kPa",
    "hPa",
    "Pa",
    "cmH2O",
    "mmH2O",
    "mmHg",
    "mbar",
    "mV",
    "uV",
    "µV",
    "bpm",
    "PU",
    "BPU",
    "%",
)
_IN_LABEL = {unit.casefold(): unit for unit in _LABEL_UNITS} | {"pct": "%", "percent": "%"}
_IN_CELL = re.compile(
    r"([+\u2212-]?[\d.,]*\d) ?(%|bpm|/min|m?s|m?sec|[mµμu]?V|[hk]?Pa|cm ?H2O|mmHg|mbar|B?PU|°C)",
    re.IGNORECASE,
)
_TRAILING_MINUS = re.compile(r"([\d.,]*\d)-")


def unit_in_label(label: str) -> str:
    """'pes_kpa' gives 'kPa'; a label that ends in no unit gives ''."""
    plain = re.sub(r"(?<=[cm]m)[ _](?=h2o|hg)", "", label.casefold())
    found = re.search(r"\w[\s_/,.-]+(\w+|%)$", plain.replace("_", " "))
    return _IN_LABEL.get(found[1], "") if found else ""


def split_unit(cell: str) -> tuple[str, str]:
    """'96 %' gives ('96', '%'), an accountant's '0.5-' gives ('-0.5', ''), and any other cell stays."""
    if found := _IN_CELL.fullmatch(cell):
        return found[1], found[2]
    if found := _TRAILING_MINUS.fullmatch(cell):
        return f"-{found[1]}", ""
    return cell, ""
