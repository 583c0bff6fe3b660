"""Arrays made small enough for a page, whatever the length of the recording."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nightpulse.analyses.overview import json_fit
from nightpulse.recording import Floats
from nightpulse.report.drawing.detail import is_in_full, page_limit


def packed(values: ArrayLike) -> dict[str, str]:
    """A plotly.js typed array: single precision, unless a large offset would then swallow the detail."""
    array = np.asarray(values)
    code = "u1"
    if array.dtype != np.uint8:
        array = array.astype(float)
        array[~np.isfinite(array)] = np.nan
        finite = array[np.isfinite(array)]
        size = np.abs(finite).max(initial=0)
        code = "f8" if size and (size > 1e38 or 0 < np.ptp(finite) < size / 100) else "f4"
    data = base64.b64encode(array.astype(f"<{code}").tobytes()).decode()
    return {"dtype": code, "bdata": data} | ({"shape": str(array.shape)[1:-1]} if array.ndim > 1 else {})


def figure(traces: list[dict[str, Any]], layout: dict[str, Any]) -> dict[str, Any]:
    """What the `plot` macro takes. NumPy arrays in the traces are packed; lists stay as they are."""
    if is_in_full():
        return {"data": traces, "layout": json_fit(layout)}
    data = [
        {key: packed(item) if isinstance(item, np.ndarray) else json_fit(item) for key, item in line.items()}
        for line in traces
    ]
    return {"data": data, "layout": json_fit(layout)}


def thinned(x: Floats, y: Floats, max_points: int) -> tuple[Floats, Floats]:
    """The lowest and highest point in each slice of rising x, so that no spike is lost.

    A gap (NaN) longer than a slice still breaks the line, which costs one more point.
    """
    if len(x) <= page_limit(max_points):
        return x, y
    finite = np.flatnonzero(np.isfinite(y))
    width = (x[-1] - x[0]) / max(max_points // 2 - 1, 1) or 1.0
    slices = pd.Series(y[finite], index=finite).groupby((x[finite] - x[0]) // width)
    breaks = finite[:-1][(np.diff(finite) > 1) & (np.diff(x[finite]) > width)] + 1
    kept = np.unique(np.concatenate([slices.idxmin(), slices.idxmax(), breaks])).astype(int)
    return x[kept], y[kept]


def evenly_ranked(values: ArrayLike, max_points: int) -> Floats:
    """The finite values; of too many, those at even steps of rank, which keeps their distribution."""
    array = np.asarray(values, dtype=float)
    finite: Floats = array[np.isfinite(array)]
    if is_in_full():
        return finite
    ranked = np.sort(finite)
    chosen: Floats = ranked[np.linspace(0, len(ranked) - 1, min(len(ranked), max_points)).round().astype(int)]
    return chosen
