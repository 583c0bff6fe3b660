"""Small figures whose x is not time. A list of `Panel`s goes to the `grid` macro, which reflows on phones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.report.drawing.arrays import evenly_ranked, figure
from nightpulse.report.drawing.detail import for_export
from nightpulse.report.drawing.figures import FONT, GREY, INK, LEGEND, Trace, literal, trace

# Fewer values than this have no shape worth drawing.
_MIN_FOR_OUTLINE = 5
_VIOLIN_PX, _BRACKET_PX = 150, 16


class Panel(NamedTuple):
    title: str
    figure: dict[str, Any]


class Bracket(NamedTuple):
    """A label over two groups of `violins`, given by their positions."""

    left: int
    right: int
    text: str
    faint: bool = False


def xy(
    traces: list[Trace],
    x_title: str,
    y_title: str,
    height_px: int = 280,
    x_axis: Mapping[str, Any] | None = None,
    y_axis: Mapping[str, Any] | None = None,
    **layout: Any,
) -> dict[str, Any]:
    """Traces on two axes, whose titles carry the units. It does not zoom, so a finger scrolls past it."""
    has_legend = any(line.get("showlegend") for line in traces)
    axis = {"zeroline": False, "showline": True, "automargin": True, "fixedrange": True}
    titles = [{"text": literal(text), "font": {"size": 12}, "standoff": 6} for text in (x_title, y_title)]
    return figure(
        traces,
        {
            "height": height_px,
            "margin": {"l": 44, "r": 6, "t": 30 if has_legend else 6, "b": 24},
            "font": FONT,
            "showlegend": has_legend,
            "legend": LEGEND | {"x": 1, "xanchor": "right", "font": {"size": 11}},
            "dragmode": False,
            "xaxis": {**axis, "title": titles[0], **(x_axis or {})},
            "yaxis": {**axis, "title": titles[1], **(y_axis or {})},
            **layout,
        },
    )


def band(low: float, high: float, opacity: float = 0.1, name: str = "") -> dict[str, Any]:
    """A shaded range of x, for the `shapes` of `xy`. The exported figure's legend has its `name`."""
    place = {"type": "rect", "x0": low, "x1": high, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    return (
        place | {"fillcolor": GREY, "opacity": opacity, "line": {"width": 0}} | for_export(name=literal(name))
    )


def violins(
    groups: Mapping[str, ArrayLike],
    x_title: str,
    y_title: str,
    colours: Mapping[str, str],
    max_points: int = 200,
    brackets: Sequence[Bracket] | None = None,
) -> dict[str, Any]:
    """Each group's values as dots in a violin, under the mean and standard error of all of them.

    With `brackets`, even none, the figure is taller, and they are drawn above the values.
    """
    traces: list[Trace] = []
    dot_px = 3 if brackets is None else 4
    means, errors = np.full((2, len(groups)), np.nan)
    for position, (name, group) in enumerate(groups.items()):
        values = np.asarray(group, dtype=float)
        values = values[np.isfinite(values)]
        if not len(values):
            continue
        means[position] = values.mean()
        if len(values) > 1:
            errors[position] = values.std(ddof=1) / np.sqrt(len(values))
        colour = colours.get(name, GREY)
        outlined = len(values) >= _MIN_FOR_OUTLINE and np.ptp(values) > 0
        traces.append(
            {"type": "violin", "x0": position, "y": evenly_ranked(values, max_points), "width": 0.85}
            | {"points": "all", "pointpos": 0, "jitter": 0.6, "spanmode": "hard", "hoverinfo": "skip"}
            | {"line": {"color": colour, "width": int(outlined)}, "showlegend": False}
            | {"fillcolor": colour + ("30" if outlined else "00")}
            | {"marker": {"color": colour, "size": dot_px if outlined else 5, "opacity": 0.6}}
            | for_export(name=literal(name))
        )
    mean = trace("mean", range(len(groups)), means, mode="lines+markers", hoverinfo="y")
    mean["line"] = {"color": INK, "width": 1}
    mean["error_y"] = {"array": errors, "color": INK, "thickness": 1, "width": 4}
    mean |= for_export(meta={"error": "standard_error"})
    ticks = {"tickvals": list(range(len(groups))), "ticktext": [literal(name) for name in groups]}
    x_axis = {**ticks, "range": [-0.5, len(groups) - 0.5], "showgrid": False, "tickangle": 0}
    if brackets is None:
        return xy([*traces, mean], x_title, y_title, 190, x_axis)
    levels = _levels(brackets)
    above_px = _BRACKET_PX * len(levels)
    split = _VIOLIN_PX / (_VIOLIN_PX + above_px + 1)
    above = {"domain": [split, 1], "range": [-0.3, len(levels) - 0.1], "visible": False, "fixedrange": True}
    traces += [mean, *_bracket_traces(levels)]
    height_px = _VIOLIN_PX + above_px + 46
    return xy(traces, x_title, y_title, height_px, x_axis, {"domain": [0, split]}, yaxis2=above)


def _levels(brackets: Sequence[Bracket]) -> list[list[Bracket]]:
    """The shortest lowest, and side by side where they do not overlap."""
    levels: list[list[Bracket]] = []
    for new in sorted(brackets, key=lambda bracket: (bracket.right - bracket.left, bracket.left)):
        free = (row for row in levels if all(new.left >= old.right or new.right <= old.left for old in row))
        if (level := next(free, None)) is None:
            levels.append(level := [])
        level.append(new)
    return levels


def _bracket_traces(levels: list[list[Bracket]]) -> list[Trace]:
    placed = [(height, bracket) for height, level in enumerate(levels) for bracket in level]
    if not placed:
        return []
    x = np.ravel([[b.left + 0.06] * 2 + [b.right - 0.06] * 2 + [np.nan] for _, b in placed])
    y = np.ravel([[height - 0.2, height, height, height - 0.2, np.nan] for height, _ in placed])
    shared = {"yaxis": "y2", "hoverinfo": "skip"}
    lines = trace("brackets", x, y, None, line={"color": GREY, "width": 1}, **shared)
    middles = [(b.left + b.right) / 2 for _, b in placed]
    labels = trace("labels", middles, [height + 0.42 for height, _ in placed], None, mode="text", **shared)
    labels["text"] = [literal(b.text) if b.faint else f"<b>{literal(b.text)}</b>" for _, b in placed]
    labels["textfont"] = {"size": 10, "color": [GREY if b.faint else INK for _, b in placed]}
    # Their heights mean nothing, so the exported numbers name the two groups instead.
    lines |= for_export(meta={"brackets": []})
    labels |= for_export(meta={"brackets": [bracket for _, bracket in placed]})
    return [lines, labels | {"cliponaxis": False}]
