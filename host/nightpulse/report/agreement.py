"""Bland-Altman plots and limits of each pulse channel against the ECG."""

from __future__ import annotations

from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.overview import json_fit
from nightpulse.report.drawing.detail import for_export
from nightpulse.report.drawing.figures import COLOURS, INK, trace
from nightpulse.report.drawing.plots import Panel, xy

_PLOTTED = {
    "mean_ibi_ms": ("Mean interval", "ms"),
    "rmssd_ms": ("RMSSD", "ms"),
    "hfn": ("Normalised HF power", "share"),
    "lf_hf": ("LF/HF", "ratio"),
}


def context(results: Findings) -> dict[str, Any]:
    points = results.plot_data["agreement"]
    pairs = []
    for (label, reference), table in results.tables["agreement"].groupby(
        ["channel", "reference"], sort=False
    ):
        own = points[(points["channel"] == label) & (points["reference"] == reference)]
        rows = json_fit(table.to_dict("records"))
        panels = [
            _panel(row, own[own["measure"] == row["measure"]])
            for row in rows
            if row["measure"] in _PLOTTED and row["epochs"]
        ]
        pairs.append({"channel": label, "reference": reference, "rows": rows, "panels": panels})
    return {"pairs": pairs}


def _panel(row: dict[str, Any], points: pd.DataFrame) -> Panel:
    title, unit = _PLOTTED[row["measure"]]
    marker = {"color": COLOURS[0], "size": 5, "opacity": 0.7}
    dots = trace(title, points["mean"].to_numpy(), points["difference"], mode="markers", marker=marker)
    lines: list[dict[str, Any]] = [
        {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": row[name], "y1": row[name]}
        | {"line": {"color": INK, "width": 1, "dash": dash}}
        | for_export(name="Bias" if name == "bias" else "95 % limits")
        for name, dash in (("bias", "solid"), ("lower_limit", "dash"), ("upper_limit", "dash"))
        if row[name] is not None
    ]
    # Left to itself the axis would end on the limits, and might not show zero.
    shown = [0.0, *points["difference"], *(line["y0"] for line in lines)]
    margin = 0.1 * (max(shown) - min(shown)) or 1.0
    y_axis = {"range": [min(shown) - margin, max(shown) + margin]}
    titles = f"Mean of both ({unit})", f"Difference ({unit})"
    return Panel(title, xy([dots], *titles, 220, y_axis=y_axis, shapes=lines))
