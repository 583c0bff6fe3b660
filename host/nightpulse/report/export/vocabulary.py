"""The part of Plotly's language that the export understands. A figure that says more is refused.

A rule is a table of rules, a set of the values allowed, ANY, or ONE for a value that is no array.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

ANY, ONE = "any", "one"
DASHES = {
    "solid": "solid",
    "dot": (0, (1, 1.6)),
    "dash": (0, (4, 2)),
    "longdash": (0, (8, 2)),
    "dashdot": (0, (4, 1.6, 1, 1.6)),
    "longdashdot": (0, (8, 1.6, 1, 1.6)),
}
STEPS = {"linear": "default", "hv": "steps-post", "vh": "steps-pre", "hvh": "steps-mid"}
SYMBOLS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "cross": "P",
    "x": "X",
    "star": "*",
    "triangle-up": "^",
    "triangle-down": "v",
    "cross-thin": "+",
    "x-thin": "x",
    "line-ns": "|",
    "line-ew": "_",
}


def _free(names: str, rule: str = ANY) -> dict[str, Any]:
    return dict.fromkeys(names.split(), rule)


# A print has no pointer, and takes its margins, type sizes, grid and the legend's place from the export.
_ON_SCREEN = _free("hoverinfo hovertemplate hovertext hoverongaps xhoverformat yhoverformat zhoverformat")
_AXIS_ON_SCREEN = _free("fixedrange automargin showline showgrid tickfont tickangle exponentformat anchor")
_PAGE_ON_SCREEN = _free("margin font legend showlegend dragmode hovermode")

_TITLE = {"text": ONE, "font": ANY, "standoff": ANY}
_LINE = {"color": ONE, "width": ONE, "dash": set(DASHES)}
_ERRORS = _free("array arrayminus width") | _free("color thickness", ONE)
_ERRORS |= {"type": {"data"}, "symmetric": ONE, "visible": {True}}
_MARKER = _free("color size opacity", ONE)
_TRACE = _ON_SCREEN | _free("type name x y yaxis showlegend legendgroup customdata")
_TRACE |= {"meta": _free("error brackets power")}
_TRACES = {
    "scatter": _TRACE
    | _free("text cliponaxis stackgroup")
    | _free("fillcolor opacity", ONE)
    | {
        "mode": {"lines", "markers", "text", "lines+markers", "markers+text"},
        "line": _LINE | {"shape": set(STEPS)},
        "marker": _MARKER | {"symbol": {name + end for name in SYMBOLS for end in ("", "-open")}},
        "fill": {"tonexty", "tozeroy", "toself"},
        "error_x": _ERRORS,
        "error_y": _ERRORS,
        "textfont": {"size": ONE, "color": ANY},
        "textposition": {
            f"{up} {side}" for up in ("top", "middle", "bottom") for side in ("left", "center", "right")
        },
    },
    "violin": _TRACE
    | _free("x0 width jitter fillcolor", ONE)
    | {"x": set(), "points": {"all"}, "pointpos": {0}, "spanmode": {"hard"}}
    | {"line": _free("color width", ONE), "marker": _MARKER},
    "heatmap": _TRACE | _free("z zmin zmax colorscale showscale ygap") | {"colorbar": {"title": _TITLE}},
}
_AXIS = _AXIS_ON_SCREEN | _free("range tickvals ticktext visible zeroline meta")
_AXIS |= {"title": _TITLE, "type": {"linear", "log"}, "rangemode": {"tozero", "normal"}, "ticks": {""}}
_AXIS |= {"dtick": ONE, "autorange": {True, "reversed"}}
_REFERENCES = {"xref": {"paper", "x"}, "yref": {"paper", "y"}}
_SHAPE = _REFERENCES | _free("x0 x1 y0 y1 name fillcolor opacity", ONE)
_SHAPE |= {"type": {"line", "rect"}, "layer": {"below", "above"}, "line": _LINE}
_ANNOTATION = _REFERENCES | _free("text x y", ONE) | {"showarrow": {False}, "font": _free("size color", ONE)}
_ANNOTATION |= {"xanchor": {"left", "center", "right"}, "yanchor": {"top", "middle", "bottom"}}
_LAYOUT = _PAGE_ON_SCREEN | {"height": ONE, "xaxis": _AXIS, "shapes": _SHAPE, "annotations": _ANNOTATION}
_OTHER_TAG = re.compile(r"<(?!b>|i>|br>)[a-z][^<>]*>")


def not_understood(figure: dict[str, Any]) -> list[str]:
    """All that the export would drop or draw wrongly."""
    layout = figure["layout"]
    y_axes = {name: _AXIS | {"domain": ANY} for name in layout if name.startswith("yaxis")}
    found = list(_breaches(layout, _LAYOUT | y_axes, "layout"))
    for trace in figure["data"]:
        kind = trace.get("type", "scatter")
        found += _breaches(trace, _TRACES[kind], kind) if kind in _TRACES else [f"the trace type {kind}"]
    return list(dict.fromkeys(found))


def _breaches(value: Any, rule: Any, path: str) -> Iterator[str]:
    several = isinstance(value, list | tuple | np.ndarray)
    if value is None:
        return
    if isinstance(rule, dict) and several:
        for item in value:
            yield from _breaches(item, rule, path)
    elif isinstance(rule, dict) and isinstance(value, dict):
        for key, item in value.items():
            yield from _breaches(item, rule[key], f"{path}.{key}") if key in rule else [f"{path}.{key}"]
    elif several and rule != ANY:
        yield f"an array as {path}"
    elif rule not in (ANY, ONE) and value not in rule:
        yield f"{path} = {value}"
    elif path.endswith(("text", "name")) and not path.endswith("hovertext"):
        for text in value if several else [value]:
            yield from (f"the tag {tag} in {path}" for tag in _OTHER_TAG.findall(str(text)))
