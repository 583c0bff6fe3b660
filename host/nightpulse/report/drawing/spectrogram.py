"""The colours of a spectrogram, for one night and for a group."""

from __future__ import annotations

import numpy as np
from plotly.colors import sequential

from nightpulse.recording import Floats
from nightpulse.report.drawing.detail import is_in_full
from nightpulse.report.drawing.figures import Trace, colour_bar

PEAK_LINE = {"color": "#e8112d", "width": 2}
_TOP_LEVEL = 255


def decibels(relative_power: Floats, range_db: float) -> Floats:
    """From `range_db` below the brightest, which is 1, up to it. In full, only the colours end there."""
    if is_in_full():
        with np.errstate(divide="ignore"):
            return 10 * np.log10(relative_power)
    return 10 * np.log10(np.clip(relative_power, 10 ** (-range_db / 10), 1))


def coloured(
    cells_db: Floats,
    range_db: float,
    scale_title: str = "Relative power (dB)",
    top_db: float = 0,
    power_title: str = "",
) -> Trace:
    """A heatmap's cells and scale. One byte a cell, of which 0 is kept for empty segments.

    In full the cells stay decibels, and the brightest colour stands for `top_db` of `scale_title`.
    An empty bin has no decibels, so with a `power_title` the exported numbers are the power itself.
    """
    if is_in_full():
        ends = {"zmin": top_db - range_db, "zmax": top_db}
        picture = {"z": cells_db + top_db, **ends, "colorscale": "Viridis", **colour_bar(scale_title)}
        return picture | ({"meta": {"power": power_title}} if power_title else {})
    levels = np.nan_to_num(_TOP_LEVEL + cells_db * (_TOP_LEVEL - 1) / range_db).round().astype(np.uint8)
    stops = np.linspace(1 / _TOP_LEVEL, 1, len(sequential.Viridis)).tolist()
    scale = [(0, "#ffffff"), *zip(stops, sequential.Viridis, strict=True)]
    return {"z": levels, "zmin": 0, "zmax": _TOP_LEVEL, "colorscale": scale, "hoverinfo": "skip"}
