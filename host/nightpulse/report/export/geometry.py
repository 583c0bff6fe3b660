"""Where things lie in a figure's description, for its picture and its numbers alike."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.recording import Floats
from nightpulse.report.drawing.figures import Trace


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float)


def y_axis_of(trace: Trace) -> str:
    """The layout's key: a trace calls "yaxis2" "y2"."""
    return "yaxis" + str(trace.get("yaxis", "y"))[1:]


def on_paper(part: dict[str, Any], direction: str) -> bool:
    """Whether a shape or annotation is placed by a share of the figure, and not by a value."""
    return part.get(f"{direction}ref") == "paper"


def cell_edges(places: ArrayLike, cells: int) -> Floats:
    """Plotly takes a heatmap's edges or its centres, and tells them apart by their number."""
    given = floats(places)
    if len(given) > cells:
        return given
    if cells == 1:
        return floats([given[0] - 0.5, given[0] + 0.5])
    between = (given[1:] + given[:-1]) / 2
    return np.concatenate([[2 * given[0] - between[0]], between, [2 * given[-1] - between[-1]]])


def texts_of(trace: Trace) -> list[Any]:
    text = trace.get("text", "")
    return [text] * len(trace["y"]) if isinstance(text, str) else list(text)
