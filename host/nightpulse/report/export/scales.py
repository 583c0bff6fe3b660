"""An axis: its scale, range, ticks and title."""

from __future__ import annotations

import math
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, MultipleLocator, NullFormatter

from nightpulse.report.drawing.figures import GREY
from nightpulse.report.export.text import plain, title_of

FONT_PT = 8
_SIGN_IN = 0.56 * FONT_PT / 72  # the mean width of a letter
_NAME_SIGNS = 16  # in a line of a group's name
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Numbers(Formatter):
    """Each tick in full and as plain text, with no common offset or factor to be overlooked."""

    def __init__(self, logarithmic: bool = False) -> None:
        self._logarithmic = logarithmic

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.10g}".replace("-", "\N{MINUS SIGN}")

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        if not self._logarithmic:
            noise = 1e-12 * max(map(abs, values), default=0)
            return [self(value if abs(value) > noise else 0) for value in values]
        # A short logarithmic axis has even ticks, and the one beyond its end may be at or below zero.
        exponents = [math.log10(value) for value in values if value > 0]
        if len(exponents) < len(values) or any(abs(power - round(power)) > 1e-9 for power in exponents):
            return list(map(self, values))
        return ["10" + str(round(exponent)).translate(_RAISED) for exponent in exponents]


def wrapped(text: str, width_in: float) -> str:
    signs = max(int(width_in / _SIGN_IN * len(text) / max(_signs(text), 1)), 12)
    return "\n".join(textwrap.fill(line, signs, break_long_words=False) for line in text.splitlines())


def tick_names(axis: dict[str, Any]) -> list[str]:
    return [wrapped(plain(text), _NAME_SIGNS * _SIGN_IN) for text in axis.get("ticktext", ())]


def width_for_names(axis: dict[str, Any]) -> float:
    """The inches in which the names along x cannot touch, even in capitals."""
    names = tick_names(axis)
    longest = max((_signs(line) for name in names for line in name.splitlines()), default=0)
    return len(names) * max(1.1 * _SIGN_IN * longest + 0.05, 0.55)


def _signs(text: str) -> float:
    return sum(2 if unicodedata.east_asian_width(sign) in "WF" else 1 + 0.3 * sign.isupper() for sign in text)


def set_axis(axes: Axes, direction: str, axis: dict[str, Any], length_in: float) -> None:
    """After the traces are drawn, as the range may follow them."""
    own = axes.xaxis if direction == "x" else axes.yaxis
    logarithmic = axis.get("type") == "log"
    low, high = axes.get_xlim() if direction == "x" else axes.get_ylim()
    if axis.get("range"):
        low, high = (10**end if logarithmic else end for end in axis["range"])
    elif axis.get("rangemode") == "tozero" and not logarithmic:
        least, most = own.get_data_interval()
        low, high = (0 if least >= 0 else low), (0 if most <= 0 and least < 0 else high)
    if axis.get("autorange") == "reversed":
        low, high = high, low
    own.set_major_formatter(Numbers(logarithmic))
    own.set_minor_formatter(NullFormatter())
    most_ticks = max(2, min(8, int(length_in / (0.42 if direction == "x" else 0.25))))
    if "tickvals" in axis:
        names = tick_names(axis) if direction == "x" else list(map(plain, axis.get("ticktext", ())))
        own.set_ticks(axis["tickvals"], names or None)
    elif logarithmic and (decades := abs(math.log10(high / low))) > 0.8:
        own.set_major_locator(LogLocator(subs=(1,) if decades > 2 else (1, 2, 5), numticks=most_ticks + 2))
    elif axis.get("dtick") and not logarithmic:
        own.set_major_locator(MultipleLocator(axis["dtick"]))
    else:
        own.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10]))
    if low != high:
        (axes.set_xlim if direction == "x" else axes.set_ylim)(low, high)
    if axis.get("ticks") == "":
        own.set_tick_params(length=0)
    if axis.get("zeroline"):
        (axes.axvline if direction == "x" else axes.axhline)(0, color=GREY, linewidth=0.5, zorder=0)
    own.set_label_text(wrapped(title_of(axis), length_in + 0.2))
    if not axis.get("visible", True):
        own.set_visible(False)
        axes.spines["bottom" if direction == "x" else "left"].set_visible(False)
