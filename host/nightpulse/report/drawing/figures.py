"""Plotly figures as plain data: lanes stacked on one time axis, in one style.

`plots` has the figures whose x is not time. Templates show either kind with the macros of parts.html.
"""

from __future__ import annotations

import html
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.report.drawing.arrays import figure, thinned
from nightpulse.report.drawing.detail import for_export, page_limit

Trace = dict[str, Any]

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK = "#1f2933"
GREY = "#7b8794"
FONT = {"family": "system-ui, sans-serif", "size": 12, "color": INK}
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
_TITLE_PX = 30
_ROW_PX = 15
_MARGIN = {"l": 62, "r": 10, "t": 30, "b": 48}


class Lane(NamedTuple):
    """One plot of a stack. The x values of its traces are seconds."""

    title: str
    unit: str
    traces: list[Trace]
    height_px: int = 120
    axis: Mapping[str, Any] = MappingProxyType({})


def literal(text: str) -> str:
    """Plotly reads tags in its labels, so users' text is escaped once more for it."""
    return html.escape(text, quote=False)


def trace(name: str, x: ArrayLike, y: ArrayLike, max_points: int | None = None, **style: Any) -> Trace:
    """A line, broken at NaN; `style` is Plotly's. A point costs 11 bytes, so give long lines `max_points`."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if max_points:
        xs, ys = thinned(xs, ys, max_points)
    return {"name": literal(name), "x": xs, "y": ys, "mode": "lines", "showlegend": False, **style}


def steps(name: str, starts_s: ArrayLike, length_s: float, values: ArrayLike, colour: str) -> Trace:
    """Each value level across its own epoch, so that one between two empty epochs still shows."""
    edges_s = np.add.outer(np.asarray(starts_s, dtype=float), [0, length_s]).ravel()
    return trace(name, edges_s, np.repeat(values, 2), 2000, line={"color": colour, "width": 1.5})


def limit(ends_s: ArrayLike, level: float) -> Trace:
    return trace("limit", ends_s, [level] * 2, line={"color": INK, "width": 1, "dash": "dot"})


def rows_lane(title: str, names: list[str], traces: list[Trace]) -> Lane:
    """A labelled row for each name, at the heights 0, 1, 2 from the top."""
    axis = {"tickvals": list(range(len(names))), "ticktext": names, "ticks": ""}
    axis |= {"range": [len(names) - 0.5, -0.5], "tickfont": {"size": 11}, "showgrid": False}
    return Lane(title, "", traces, _ROW_PX * len(names), axis)


def heatmap_lane(
    title: str,
    unit: str,
    times_s: ArrayLike,
    heights: ArrayLike,
    values: ArrayLike,
    max_columns: int = 1000,
    scale_title: str = "",
) -> Lane:
    """`values` (heights x times) from dark (lowest) to yellow (highest), blank at NaN.

    Of too many columns, neighbours are merged by their maximum. A cell costs 5 bytes.
    `scale_title` says what the values are, with their unit, on the exported colour bar.
    """
    times, cells = np.asarray(times_s, dtype=float), np.asarray(values, dtype=float)
    if len(times) > page_limit(max_columns):
        firsts = np.arange(0, len(times), -(-len(times) // max_columns))
        times = np.add.reduceat(times, firsts) / np.diff(firsts, append=len(times))
        cells = np.fmax.reduceat(cells, firsts, axis=1)
    image = {"type": "heatmap", "x": times, "y": np.asarray(heights, dtype=float), "z": cells}
    style = {"colorscale": "Viridis", "showscale": False, "showlegend": False, "hoverongaps": False}
    return Lane(title, unit, [image | style | {"name": literal(title)} | colour_bar(scale_title)], 150)


def colour_bar(title: str) -> Trace:
    """What a heatmap's values are. The page says so in words instead."""
    return for_export(colorbar={"title": {"text": literal(title)}})


def stack(lanes: list[Lane], start_s: float, end_s: float) -> dict[str, Any]:
    """The lanes from top to bottom, zooming together."""
    span_s = end_s - start_s
    unit, unit_s = ("h", 3600) if span_s > 3 * 3600 else ("min", 60) if span_s > 300 else ("s", 1)
    has_legend = any(line["showlegend"] for lane in lanes for line in lane.traces)
    margin = _MARGIN | {"t": _MARGIN["t"] + 26 * has_legend}
    plot_px = sum(lane.height_px + _TITLE_PX for lane in lanes)
    layout: dict[str, Any] = {
        "height": plot_px + margin["t"] + margin["b"],
        "margin": margin,
        "font": FONT,
        "showlegend": has_legend,
        "legend": LEGEND,
        "annotations": [],
        "xaxis": {
            "title": {"text": f"Time from the start ({unit})"},
            "range": [start_s / unit_s, end_s / unit_s],
            "anchor": _axis_name("y", len(lanes)),
            "zeroline": False,
            "exponentformat": "none",
        },
    }
    data = []
    top_px = plot_px
    for position, lane in enumerate(lanes, 1):
        top_px -= _TITLE_PX
        layout["annotations"].append(
            {"text": f"<b>{literal(lane.title)}</b>", "showarrow": False}
            | {"xref": "paper", "x": 0, "xanchor": "left"}
            | {"yref": "paper", "y": top_px / plot_px, "yanchor": "bottom"}
        )
        layout[_axis_name("yaxis", position)] = {
            "title": {"text": literal(lane.unit), "font": {"size": 12}},
            "domain": [(top_px - lane.height_px) / plot_px, top_px / plot_px],
            "fixedrange": True,
            "zeroline": False,
            "showline": True,
            "automargin": True,
            **for_export(meta={"lane": lane.title}),
            **lane.axis,
        }
        top_px -= lane.height_px
        for line in lane.traces:
            times = np.asarray(line["x"], dtype=float) / unit_s
            data.append(line | {"x": times, "yaxis": _axis_name("y", position)})
    return figure(data, layout)


def _axis_name(prefix: str, position: int) -> str:
    return prefix if position == 1 else f"{prefix}{position}"
