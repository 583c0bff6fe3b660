"""Plotly's traces, shapes and annotations on matplotlib's axes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.patches import Rectangle
from matplotlib.transforms import Transform, blended_transform_factory
from plotly.colors import get_colorscale

from nightpulse.recording import Floats
from nightpulse.report.drawing.arrays import evenly_ranked
from nightpulse.report.drawing.figures import INK, Trace
from nightpulse.report.export.geometry import cell_edges, floats, on_paper, texts_of
from nightpulse.report.export.text import plain
from nightpulse.report.export.vocabulary import DASHES, STEPS, SYMBOLS

PT_PER_PX = 0.75
# More dots than this become an image within the SVG, which an editor could otherwise hardly open.
_MOST_VECTOR_DOTS = 5000
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Key(NamedTuple):
    """What a legend could say of something drawn."""

    name: str
    sample: Artist
    look: str  # the same for things that look alike
    asked: bool  # the page's legend has it


def colour(css: str, opacity: float = 1) -> tuple[float, float, float, float]:
    if given := re.fullmatch(r"rgba?\((.*)\)", css):
        red, green, blue, alpha = [*map(float, given[1].split(",")), 1.0][:4]
        return red / 255, green / 255, blue / 255, alpha * opacity
    red, green, blue, alpha = to_rgba(css)
    return red, green, blue, alpha * opacity


def draw_scatters(axes: Axes, traces: list[Trace]) -> Iterator[Key]:
    """Those of one axis together, as a fill reaches to the trace before it."""
    before: tuple[Floats, Floats] | None = None
    stacks: dict[str, Floats] = {}
    for trace in traces:
        x, y = floats(trace["x"]), floats(trace["y"])
        shape = trace.get("line", {}).get("shape", "linear")
        floor: tuple[Floats, Floats] | None = None
        if group := trace.get("stackgroup"):
            floor = x, stacks.get(group, np.zeros(len(x)))
            y = stacks[group] = floor[1] + np.nan_to_num(y)
        elif fill := trace.get("fill"):
            zero = x, np.zeros(len(x))
            floor = {"tonexty": before or zero, "tozeroy": zero, "toself": (x[:0], y[:0])}[fill]
        before = x, y
        if not (np.isfinite(x) & np.isfinite(y)).any():
            continue
        area = None if floor is None else _area(axes, trace, _stepped(x, y, shape), _stepped(*floor, shape))
        _error_bars(axes, trace, x, y)
        if "text" in trace.get("mode", ""):
            _labels(axes, trace, x, y)
        sample = _line(axes, trace, x, y) or area
        if sample and trace.get("name") and "meta" not in trace:  # which marks violins' means and brackets
            look = repr([trace.get(key) for key in ("mode", "line", "marker", "fillcolor")])
            yield Key(plain(trace["name"]), sample, look, trace.get("showlegend") or "legendgroup" in trace)


def _stroke(line: dict[str, Any], opacity: float) -> dict[str, Any]:
    return {
        "color": colour(line.get("color", INK), opacity),
        "linewidth": PT_PER_PX * line.get("width", 2),
        "linestyle": DASHES[line.get("dash", "solid")],
    }


def _dots(marker: dict[str, Any], count: int, tint: str = INK, opacity: float = 1) -> dict[str, Any]:
    symbol = marker.get("symbol", "circle")
    shade = colour(marker.get("color", tint), opacity * marker.get("opacity", 1))
    outlined = symbol.endswith("-open") or "thin" in symbol or "line" in symbol
    return {
        "marker": SYMBOLS[symbol.removesuffix("-open")],
        "markersize": PT_PER_PX * marker.get("size", 6),
        "markerfacecolor": "none" if outlined else shade,
        "markeredgecolor": shade,
        "markeredgewidth": PT_PER_PX * outlined,
        "rasterized": count > _MOST_VECTOR_DOTS,
    }


def _line(axes: Axes, trace: Trace, x: Floats, y: Floats) -> Artist | None:
    mode, line, opacity = trace.get("mode", "lines"), trace.get("line", {}), trace.get("opacity", 1)
    style: dict[str, Any] = {}
    if "lines" in mode and line.get("width") != 0:
        style |= _stroke(line, opacity) | {"drawstyle": STEPS[line.get("shape", "linear")]}
    if "markers" in mode:
        style |= _dots(trace.get("marker", {}), len(x), line.get("color", INK), opacity)
    if not style:
        return None
    style.setdefault("linestyle", "none")
    return axes.plot(x, y, **style)[0]


def _stepped(x: Floats, y: Floats, shape: str) -> Floats:
    """The corners of a line, a row each."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if shape == "hv":
        x, y = x.repeat(2)[1:], y.repeat(2)[:-1]
    elif shape == "vh":
        x, y = x.repeat(2)[:-1], y.repeat(2)[1:]
    elif shape == "hvh":
        x, y = np.concatenate([x[:1], ((x[1:] + x[:-1]) / 2).repeat(2), x[-1:]]), y.repeat(2)
    return np.column_stack([x, y])


def _area(axes: Axes, trace: Trace, top: Floats, floor: Floats) -> Artist:
    tint, opacity = trace.get("line", {}).get("color", INK), trace.get("opacity", 1)
    shade = colour(trace["fillcolor"], opacity) if "fillcolor" in trace else colour(tint, opacity / 2)
    return axes.fill(*np.vstack([top, floor[::-1]]).T, facecolor=shade, linewidth=0)[0]


def _error_bars(axes: Axes, trace: Trace, x: Floats, y: Floats) -> None:
    for direction in "xy":
        if errors := trace.get(f"error_{direction}"):
            lengths = floats([errors.get("arrayminus", errors["array"]), errors["array"]])
            width = PT_PER_PX * errors.get("thickness", 2)
            style = {"ecolor": colour(errors.get("color", INK)), "elinewidth": width, "capthick": width}
            style |= {"capsize": PT_PER_PX * errors.get("width", 4), f"{direction}err": lengths}
            axes.errorbar(x, y, fmt="none", zorder=2, **style)


def _lettering(label: Any, font: dict[str, Any]) -> dict[str, Any]:
    return {
        "color": colour(font.get("color", INK)),
        "fontsize": PT_PER_PX * min(font.get("size", 11), 11),
        "fontweight": "bold" if str(label).startswith("<b>") else "normal",
        "fontstyle": "italic" if str(label).startswith("<i>") else "normal",
    }


def _labels(axes: Axes, trace: Trace, x: Floats, y: Floats) -> None:
    font, (up, side) = trace.get("textfont", {}), trace.get("textposition", "middle center").split()
    tints = np.broadcast_to(font.get("color", INK), len(x))
    # Plotly says where the text lies from its point, and matplotlib where the point lies on the text.
    level, rise = {"top": ("bottom", 3), "middle": ("center", 0), "bottom": ("top", -3)}[up]
    edge, shift = {"left": ("right", -3), "center": ("center", 0), "right": ("left", 3)}[side]
    for across, height, label, tint in zip(x, y, texts_of(trace), tints, strict=True):
        if np.isfinite(across + height):
            style = _lettering(label, font | {"color": str(tint)})
            style |= {"ha": edge, "va": level}
            axes.annotate(plain(label), (across, height), (shift, rise), textcoords="offset points", **style)
    axes.update_datalim(np.column_stack([x, y]))


def draw_violin(axes: Axes, trace: Trace) -> None:
    values, centre, line = np.sort(floats(trace["y"])), trace["x0"], trace.get("line", {})
    half_widths = np.zeros(len(values))
    if np.ptp(values) > 0:
        heights = np.linspace(values[0], values[-1], 100)
        outline = trace.get("width", 0.85) / 2 * _density(evenly_ranked(values, 2000), heights)
        half_widths = np.interp(values, heights, outline)
        if line.get("width") != 0:
            body = axes.fill_betweenx(heights, centre - outline, centre + outline, linewidth=PT_PER_PX)
            body.set(facecolor=colour(trace["fillcolor"]), edgecolor=colour(line.get("color", INK)))
    else:
        half_widths += 0.25 * (len(values) > 1)
    # Steps of the golden ratio scatter the dots evenly, and the same way every time.
    offsets = 2 * ((0.5 + _GOLDEN_RATIO * np.arange(len(values))) % 1) - 1
    across = centre + trace.get("jitter", 0) * half_widths * offsets
    axes.plot(across, values, linestyle="none", **_dots(trace.get("marker", {}), len(values)))


def _density(values: Floats, heights: Floats) -> Floats:
    """With Silverman's bandwidth, as Plotly has it, and 1 at its highest."""
    spread = min(values.std(ddof=1), np.ptp(np.percentile(values, [25, 75])) / 1.349)
    bandwidth = max(1.059 * spread * len(values) ** -0.2, np.ptp(values) / 100)
    density: Floats = np.exp(-0.5 * (np.subtract.outer(heights, values) / bandwidth) ** 2).sum(axis=1)
    return density / float(density.max())


def draw_heatmap(axes: Axes, trace: Trace) -> QuadMesh:
    cells, scale = floats(trace["z"]), trace["colorscale"]
    stops = [(at, colour(css)) for at, css in (get_colorscale(scale) if isinstance(scale, str) else scale)]
    known = cells[np.isfinite(cells)] if np.isfinite(cells).any() else np.zeros(1)
    low, high = trace.get("zmin", known.min()), trace.get("zmax", known.max())
    x, y = cell_edges(trace["x"], cells.shape[1]), cell_edges(trace["y"], len(cells))
    colours = LinearSegmentedColormap.from_list("", stops, 1001)
    mesh = axes.pcolormesh(x, y, cells.clip(low, high), cmap=colours, vmin=low, vmax=high, rasterized=True)
    if gap_px := trace.get("ygap"):
        axes.hlines(y, x[0], x[-1], "white", linewidth=PT_PER_PX * gap_px, zorder=1)
    return mesh


def draw_shape(axes: Axes, shape: dict[str, Any]) -> Key | None:
    x, y = (floats([shape[f"{direction}0"], shape[f"{direction}1"]]) for direction in "xy")
    place, opacity = _placed(axes, shape, axes.transAxes), shape.get("opacity", 1)
    style = _stroke(shape.get("line", {}), opacity)
    style |= {"transform": place, "zorder": 0 if shape.get("layer") == "below" else 3}
    if shape["type"] == "line":
        drawn: Artist = axes.plot(x, y, **style)[0]
    else:
        style["edgecolor"] = style.pop("color")
        style["facecolor"] = colour(shape.get("fillcolor", "#00000000"), opacity)
        drawn = axes.add_patch(Rectangle((x[0], y[0]), x[1] - x[0], y[1] - y[0], **style))
    return Key(plain(shape["name"]), drawn, repr(style), True) if shape.get("name") else None


def draw_note(axes: Axes, note: dict[str, Any], paper: Transform) -> None:
    level = note.get("yanchor", "middle").replace("middle", "center")
    style = _lettering(note["text"], note.get("font", {})) | {
        "ha": note.get("xanchor", "center"),
        "va": level,
    }
    # Plotly places a note on a logarithmic axis by the exponent.
    x, y = (
        10 ** note[name] if scale == "log" and not on_paper(note, name) else note.get(name, 0.5)
        for name, scale in (("x", axes.get_xscale()), ("y", axes.get_yscale()))
    )
    style |= {"xycoords": _placed(axes, note, paper), "textcoords": "offset points", "annotation_clip": False}
    axes.annotate(plain(note["text"]), (x, y), (0, {"bottom": 3, "top": -3}.get(level, 0)), **style)


def _placed(axes: Axes, part: dict[str, Any], paper: Transform) -> Transform:
    across, up = (paper if on_paper(part, direction) else axes.transData for direction in "xy")
    return blended_transform_factory(across, up)
