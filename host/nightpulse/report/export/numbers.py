"""The numbers behind a figure, a row for each point, cell, bracket or mark."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nightpulse.report.drawing.figures import Trace
from nightpulse.report.export.geometry import floats, on_paper, texts_of, y_axis_of
from nightpulse.report.export.text import plain, title_of, writable

_Axis = dict[str, Any]
_ORDER = "lane series kind x x_end y y_end y_title z z_title standard_error"
_ORDER += " x_error x_error_below y_error y_error_below label"


def numbers_of(figure: dict[str, Any]) -> pd.DataFrame:
    """Only columns with something to say. A title that serves all rows heads its column, as "x: Time (h)"."""
    layout = figure["layout"]
    parts = [_trace_rows(trace, layout) for trace in figure["data"]] + list(_marks(layout))
    parts = [part.dropna(axis="columns", how="all") for part in parts if len(part)]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["kind", "x", "y"])
    titles = {"x": title_of(layout["xaxis"])}
    for column in ("y", "z"):
        if f"{column}_title" in table and table[f"{column}_title"].nunique() == 1:
            titles[column] = table.pop(f"{column}_title").dropna().iloc[0]
    table = table[[column for column in _ORDER.split() if column in table]]
    return table.rename(columns={column: f"{column}: {title}" for column, title in titles.items() if title})


def scale_title(heatmap: Trace) -> str:
    """What the cells' values are: the colour bar's title, or else what the pointer is told of them."""
    told = re.search(r"%\{z[^}]*\}([^<%]*(%[^{<][^<]*)?)", heatmap.get("hovertemplate", ""))
    return title_of(heatmap.get("colorbar", {})) or (plain(told[1]).strip() if told else "")


def _trace_rows(trace: Trace, layout: dict[str, Any]) -> pd.DataFrame:
    x_axis, y_axis = layout["xaxis"], layout[y_axis_of(trace)]
    if (brackets := trace.get("meta", {}).get("brackets")) is not None:
        left, right = (_named([bracket[end] for bracket in brackets], x_axis) for end in (0, 1))
        labels = [writable(bracket.text) for bracket in brackets]
        return pd.DataFrame({"kind": "bracket", "x": left, "x_end": right, "label": labels})
    rows = {"heatmap": _cells, "violin": _values}.get(trace.get("type", ""), _points)(trace, x_axis, y_axis)
    if not y_axis.get("visible", True):
        rows = rows.drop(columns="y")
    lane = writable(y_axis.get("meta", {}).get("lane", ""))
    return rows.assign(lane=lane or None, series=plain(trace.get("name")) or None, y_title=title_of(y_axis))


def _named(values: ArrayLike, axis: _Axis) -> NDArray[Any]:
    """On an axis of groups or stages, their names."""
    places = floats(values)
    names = dict(zip(axis.get("tickvals", ()), map(plain, axis.get("ticktext", ())), strict=False))
    if not names or not np.isin(places[~np.isnan(places)], list(names)).all():
        return places
    return np.array([names.get(place) for place in places.tolist()], dtype=object)


def _values(violin: Trace, x_axis: _Axis, y_axis: _Axis) -> pd.DataFrame:
    return pd.DataFrame({"kind": "value", "x": _named([violin["x0"]], x_axis)[0], "y": floats(violin["y"])})


def _points(trace: Trace, x_axis: _Axis, y_axis: _Axis) -> pd.DataFrame:
    """A row without y is a break in the line."""
    x, y = _named(trace["x"], x_axis), _named(trace["y"], y_axis)
    rows = pd.DataFrame({"kind": _kind(trace), "x": x, "y": y})
    for direction in "xy":
        errors = trace.get(f"error_{direction}", {})
        column = trace.get("meta", {}).get("error", f"{direction}_error")
        for key, name in (("array", column), ("arrayminus", f"{direction}_error_below")):
            if key in errors:
                rows[name] = floats(errors[key])
    if "text" in trace:
        rows["label"] = list(map(plain, texts_of(trace)))
    return rows.dropna(subset=["x", "y"], how="all")


def _kind(trace: Trace) -> str:
    if "stackgroup" in trace:
        return "stacked"
    if trace.get("mode", "lines") != "lines":
        return "point"
    if trace.get("line", {}).get("width") == 0:  # It is there only as the edge of a fill.
        return "band to" if "fill" in trace else "band from"
    return "line"


def _cells(heatmap: Trace, x_axis: _Axis, y_axis: _Axis) -> pd.DataFrame:
    cells, x, y = floats(heatmap["z"]), floats(heatmap["x"]), floats(heatmap["y"])
    if power_title := heatmap.get("meta", {}).get("power"):
        cells = 10 ** (cells / 10)
    title = power_title or scale_title(heatmap)
    height, width = cells.shape
    if len(y) > height:
        y = (y[1:] + y[:-1]) / 2
    rows = pd.DataFrame({"kind": "cell", "x": np.repeat(_named(x[:width], x_axis), height)})
    if len(x) > width:
        rows["x_end"] = np.repeat(x[1:], height)
    return rows.assign(y=np.tile(_named(y, y_axis), width), z=cells.T.ravel(), z_title=title)


def _marks(layout: dict[str, Any]) -> Iterator[pd.DataFrame]:
    """Shaded ranges, reference lines, and notes that stand at a value."""
    for shape in layout.get("shapes", ()):
        row = {"series": plain(shape.get("name")) or None}
        row["kind"] = "shaded" if shape["type"] == "rect" else "reference line"
        for direction in (direction for direction in "xy" if not on_paper(shape, direction)):
            start, end = shape[f"{direction}0"], shape[f"{direction}1"]
            row |= {direction: start, f"{direction}_end": None if end == start else end}
        yield pd.DataFrame([row])
    for note in layout.get("annotations", ()):
        if place := {direction: note[direction] for direction in "xy" if not on_paper(note, direction)}:
            yield pd.DataFrame([{"kind": "note", **place, "label": plain(note["text"])}])
