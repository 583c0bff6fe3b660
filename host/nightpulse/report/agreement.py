"""Bland-Altman plots and limits of each pulse channel against the ECG."""

from __future__ import annotations

from typing import Any

import pandas as pd

from nightpulse.analyses.night import Findings
from nightpulse.analyses.overview import json_fit
from nightpulse.report.figures import COLOURS, INK

_PLOTTED = {"mean_ibi_ms": ("Mean interval", "ms"), "rmssd_ms": ("RMSSD", "ms"), "lf_hf": ("LF/HF", "ratio")}


def context(results: Findings) -> dict[str, Any] | None:
    if "agreement" not in results.tables:
        return None
    points = results.plot_data["agreement"]
    pairs = []
    for (label, reference), table in results.tables["agreement"].groupby(
        ["channel", "reference"], sort=False
    ):
        own = points[(points["channel"] == label) & (points["reference"] == reference)]
        rows = json_fit(table.to_dict("records"))
        figures = [
            _figure(row, own[own["measure"] == row["measure"]])
            for row in rows
            if row["measure"] in _PLOTTED and row["epochs"]
        ]
        pairs.append({"channel": label, "reference": reference, "rows": rows, "figures": figures})
    return {"pairs": pairs}


def _figure(row: dict[str, Any], points: pd.DataFrame) -> dict[str, Any]:
    title, unit = _PLOTTED[row["measure"]]
    dots = {"x": points["mean"].round(4).tolist(), "y": points["difference"].round(4).tolist()}
    lines = [
        {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": row[name], "y1": row[name]}
        | {"line": {"color": INK, "width": 1, "dash": dash}}
        for name, dash in (("bias", "solid"), ("lower_limit", "dash"), ("upper_limit", "dash"))
        if row[name] is not None
    ]
    return {
        "data": [dots | {"mode": "markers", "marker": {"color": COLOURS[0], "size": 5, "opacity": 0.7}}],
        "layout": {
            "height": 250,
            "margin": {"l": 62, "r": 10, "t": 34, "b": 48},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "title": {"text": f"<b>{title}</b>", "font": {"size": 12}},
            "xaxis": {"title": {"text": f"Mean of both ({unit})"}, "zeroline": False},
            "yaxis": {"title": {"text": f"Difference ({unit})"}, "zeroline": False, "automargin": True},
            "shapes": lines,
        },
    }
