"""A figure's description as an SVG file. The plots have fixed sizes, and the file grows around their text."""

from __future__ import annotations

import io
import math
import re
import warnings
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from nightpulse.report.drawing.figures import INK, Trace
from nightpulse.report.export import marks
from nightpulse.report.export.geometry import on_paper, y_axis_of
from nightpulse.report.export.numbers import scale_title
from nightpulse.report.export.scales import FONT_PT, Numbers, set_axis, width_for_names, wrapped
from nightpulse.report.export.text import writable

_PX_PER_IN, _IMAGE_DPI = 96, 300
_STACK_IN, _PANEL_IN, _LEAST_HEIGHT_PX = 5.6, 2.8, 180
_LEGEND_ROW_IN = 1.3 * FONT_PT / 72
# Text is measured in matplotlib's own font, the same everywhere. Those that journals ask for are narrower.
_MEASURED_IN, _SHOWN_IN = "'DejaVu Sans'", "Arial, Helvetica, 'DejaVu Sans', sans-serif"
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "nightpulse",
    "text.parse_math": False,
    "font.family": "DejaVu Sans",
    "font.size": FONT_PT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.facecolor": "none",
    "axes.linewidth": 0.6,
    "axes.xmargin": 0.03,
    "axes.ymargin": 0.06,
    "lines.solid_capstyle": "butt",
    "legend.frameon": False,
    "legend.labelspacing": 0.25,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.handlelength": 2.4,
    **dict.fromkeys(("xtick.major.width", "ytick.major.width"), 0.6),
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), INK),
}


def svg(figure: dict[str, Any], title: str) -> bytes:
    """The same bytes every time, whatever the user's own settings of matplotlib."""
    file, title = io.StringIO(), writable(title)
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The text stays text, so its glyphs are the viewer's business.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        about = {"Title": title, "Date": None, "Creator": "nightpulse"}
        size: dict[str, Any] = {"dpi": _IMAGE_DPI, "bbox_inches": "tight", "pad_inches": 0.08}
        drawn(figure, title).savefig(file, format="svg", metadata=about, **size)
    return re.sub(f'(<text [^>]*?style="[^"]*){_MEASURED_IN}', rf"\1{_SHOWN_IN}", file.getvalue()).encode()


def drawn(figure: dict[str, Any], title: str) -> Figure:
    layout = figure["layout"]
    y_axes = {name: axis for name, axis in layout.items() if name.startswith("yaxis")}
    is_stack = "meta" in layout["yaxis"]  # whose lanes have their own titles
    height_px = layout["height"] - layout["margin"]["t"] - layout["margin"]["b"]
    width_in = _STACK_IN if is_stack else max(_PANEL_IN, width_for_names(layout["xaxis"]))
    height_in = (height_px if is_stack else max(height_px, _LEAST_HEIGHT_PX)) / _PX_PER_IN
    sheet = Figure((width_in, height_in), dpi=72)
    FigureCanvasSVG(sheet)
    plots: dict[str, Axes] = {}
    for name, axis in y_axes.items():
        bottom, top = axis.get("domain", (0, 1))
        plots[name] = axes = sheet.add_axes((0, bottom, 1, top - bottom), sharex=plots.get("yaxis"))
        axes.set(xscale=layout["xaxis"].get("type", "linear"), yscale=axis.get("type", "linear"))
    lowest = min(plots.values(), key=lambda axes: axes.get_position().y0)
    for name, axes in plots.items():
        traces = [trace for trace in figure["data"] if y_axis_of(trace) == name]
        shapes = [shape for shape in layout.get("shapes", ()) if name == "yaxis" or on_paper(shape, "y")]
        _fill(axes, y_axes[name], traces, shapes, names_shapes=name == "yaxis")
        if axes is not lowest:
            axes.tick_params(axis="x", which="both", bottom=is_stack, labelbottom=False)
            axes.spines["bottom"].set_visible(is_stack)
    set_axis(lowest, "x", layout["xaxis"], width_in)
    for note in layout.get("annotations", ()):
        marks.draw_note(plots["yaxis"], note, sheet.transFigure)
    if not is_stack:
        above = offset_copy(sheet.transFigure, sheet, y=8, units="points")
        sheet.text(0, 1, wrapped(title, width_in + 0.3), transform=above, va="bottom", fontweight="bold")
    return sheet


def _fill(
    axes: Axes, y_axis: dict[str, Any], traces: list[Trace], shapes: list[dict[str, Any]], names_shapes: bool
) -> None:
    height_in = axes.bbox.height / axes.figure.dpi
    right_pt = 8.0
    for trace in traces:
        if trace.get("type") == "violin":
            marks.draw_violin(axes, trace)
        elif trace.get("type") == "heatmap":
            mesh = marks.draw_heatmap(axes, trace)
            if "ticktext" not in y_axis:  # Named rows are too low for a bar, and only shaded.
                right_pt += _colour_bar(axes, mesh, wrapped(scale_title(trace), height_in))
    keys = list(marks.draw_scatters(axes, [one for one in traces if one.get("type", "scatter") == "scatter"]))
    # The page can leave a line to its text or to the pointer; a file must explain itself.
    if len({key.look for key in keys}) == 1:
        keys = [key for key in keys if key.asked or right_pt > 8]
    keys += [key for shape in shapes if (key := marks.draw_shape(axes, shape)) and names_shapes]
    set_axis(axes, "y", y_axis, height_in)
    if keys:
        _legend(axes, keys, right_pt, height_in)


def _colour_bar(axes: Axes, mesh: QuadMesh, title: str) -> float:
    """Returns the points that it takes up to the right of the plot."""
    place = axes.inset_axes((1 + 6 / axes.bbox.width, 0, 7 / axes.bbox.width, 1))
    axes.figure.colorbar(mesh, cax=place, label=title, format=Numbers())
    extent = place.get_tightbbox()
    return extent.x1 - axes.bbox.x1 if extent else 0.0


def _legend(axes: Axes, keys: list[marks.Key], right_pt: float, height_in: float) -> None:
    samples: dict[str, marks.Key] = {}
    for key in keys:
        if key.name not in samples or key.asked > samples[key.name].asked:
            samples[key.name] = key
    columns = math.ceil(len(samples) / max(int((height_in + 0.25) / _LEGEND_ROW_IN), 1))
    corner = (1 + right_pt / axes.bbox.width, 1)
    handles = [key.sample for key in samples.values()]
    # The names are set afterwards, as matplotlib would hide one that begins with "_".
    legend = axes.legend(
        handles, ["-"] * len(samples), loc="upper left", bbox_to_anchor=corner, ncols=columns
    )
    for text, name in zip(legend.get_texts(), samples, strict=True):
        text.set_text(name)
