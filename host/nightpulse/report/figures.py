"""Plotly figures as plain data: lanes stacked on one time axis, in one style."""

from __future__ import annotations

import html
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.analyses.overview import json_fit

Trace = dict[str, Any]

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK = "#1f2933"
_TITLE_PX = 34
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


def trace(name: str, times_s: ArrayLike, values: ArrayLike, **style: Any) -> Trace:
    """A line, broken at NaN. Six significant digits keep the page small."""
    shown = [float(f"{value:.6g}") for value in np.asarray(values, dtype=float)]
    return {"name": literal(name), "x": times_s, "y": shown, "mode": "lines", "showlegend": False, **style}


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
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "showlegend": has_legend,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "annotations": [],
        "xaxis": {
            "title": {"text": f"Time from the start ({unit})"},
            "range": [start_s / unit_s, end_s / unit_s],
            "anchor": _axis_name("y", len(lanes)),
            "zeroline": False,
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
            **lane.axis,
        }
        top_px -= lane.height_px
        for line in lane.traces:
            times = (np.asarray(line["x"], dtype=float) / unit_s).round(3 if unit_s == 1 else 5)
            data.append(line | {"x": times, "yaxis": _axis_name("y", position)})
    return {"data": json_fit(data), "layout": json_fit(layout)}


def _axis_name(prefix: str, position: int) -> str:
    return prefix if position == 1 else f"{prefix}{position}"
