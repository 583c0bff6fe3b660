"""Small figures whose x is not time. A list of `Panel`s goes to the `grid` macro, which reflows on phones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.report.arrays import evenly_ranked, figure
from nightpulse.report.figures import FONT, GREY, INK, LEGEND, Trace, literal, trace

# Fewer values than this have no shape worth drawing.
_MIN_FOR_OUTLINE = 5


class Panel(NamedTuple):
    title: str
    figure: dict[str, Any]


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


def band(low: float, high: float, opacity: float = 0.1) -> dict[str, Any]:
    """A shaded range of x, for the `shapes` of `xy`."""
    place = {"type": "rect", "x0": low, "x1": high, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    return place | {"fillcolor": GREY, "opacity": opacity, "line": {"width": 0}}


def violins(
    groups: Mapping[str, ArrayLike],
    x_title: str,
    y_title: str,
    colours: Mapping[str, str],
    max_points: int = 200,
) -> dict[str, Any]:
    """Each group's values as dots in a violin, under the mean and standard error of all of them."""
    traces: list[Trace] = []
    means, errors = np.full((2, len(groups)), np.nan)
    for position, (name, group) in enumerate(groups.items()):
        values = np.asarray(group, dtype=float)
        values = values[np.isfinite(values)]
        if not len(values):
            continue
        means[position] = values.mean()
        errors[position] = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else 0
        colour = colours.get(name, GREY)
        outlined = len(values) >= _MIN_FOR_OUTLINE and np.ptp(values) > 0
        traces.append(
            {"type": "violin", "x0": position, "y": evenly_ranked(values, max_points), "width": 0.85}
            | {"points": "all", "pointpos": 0, "jitter": 0.6, "spanmode": "hard", "hoverinfo": "skip"}
            | {"line": {"color": colour, "width": int(outlined)}, "showlegend": False}
            | {"fillcolor": colour + ("30" if outlined else "00")}
            | {"marker": {"color": colour, "size": 3 if outlined else 5, "opacity": 0.6}}
        )
    mean = trace("mean", range(len(groups)), means, mode="lines+markers", hoverinfo="y")
    mean["line"] = {"color": INK, "width": 1}
    mean["error_y"] = {"array": errors, "color": INK, "thickness": 1, "width": 4}
    ticks = {"tickvals": list(range(len(groups))), "ticktext": [literal(name) for name in groups]}
    x_axis = {**ticks, "range": [-0.5, len(groups) - 0.5], "showgrid": False, "tickangle": 0}
    return xy([*traces, mean], x_title, y_title, 190, x_axis)
