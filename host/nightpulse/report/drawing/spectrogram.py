"""The colours of a spectrogram, for one night and for a group."""

from __future__ import annotations

import numpy as np
from plotly.colors import sequential

from nightpulse.recording import Floats
from nightpulse.report.drawing.figures import Trace

PEAK_LINE = {"color": "#e8112d", "width": 2}
_TOP_LEVEL = 255


def decibels(relative_power: Floats, range_db: float) -> Floats:
    """From `range_db` below the brightest, which is 1, up to it."""
    return 10 * np.log10(np.clip(relative_power, 10 ** (-range_db / 10), 1))


def coloured(cells_db: Floats, range_db: float) -> Trace:
    """A heatmap's cells and scale. One byte a cell, of which 0 is kept for empty segments."""
    levels = np.nan_to_num(_TOP_LEVEL + cells_db * (_TOP_LEVEL - 1) / range_db).round().astype(np.uint8)
    stops = np.linspace(1 / _TOP_LEVEL, 1, len(sequential.Viridis)).tolist()
    scale = [(0, "#ffffff"), *zip(stops, sequential.Viridis, strict=True)]
    return {"z": levels, "zmin": 0, "zmax": _TOP_LEVEL, "colorscale": scale, "hoverinfo": "skip"}
