"""Oxygen saturation through the night, with its desaturations."""

from __future__ import annotations

from typing import Any

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.oximetry import LOW_PCT
from nightpulse.report.drawing.figures import COLOURS, GREY, Lane, stack, steps, trace

_POINTS = 8000


def context(results: Findings) -> dict[str, Any]:
    end_s = results.summary["recording"]["duration_s"]
    lanes = _oximeter_lanes(results, end_s)
    windows = results.tables.get("spo2_uncalibrated")
    if windows is not None and windows["spo2_uncalibrated_pct"].notna().any():
        values, length_s = windows["spo2_uncalibrated_pct"], windows["end_s"].iloc[0]
        line = steps("uncalibrated estimate", windows["start_s"], length_s, values, COLOURS[2])
        axis = {"range": [min(values.min(), LOW_PCT) - 1, 101]}
        lanes.append(Lane("Uncalibrated SpO2 estimate", "%, uncalibrated", [line], 140, axis))
    return {
        "rows": results.summary["analyses"]["oximetry"],
        "figure": stack(lanes, 0, end_s) if lanes else None,
    }


def _oximeter_lanes(results: Findings, end_s: float) -> list[Lane]:
    if "spo2" not in results.plot_data:
        return []
    lanes = []
    named = set()
    for label, rows in results.plot_data["spo2"].groupby("channel", sort=False):
        if rows["spo2_pct"].isna().all():
            continue
        style = {"color": COLOURS[0], "width": 1}
        lines = [
            trace("90 %", [0, end_s], [LOW_PCT] * 2, line={"color": GREY, "width": 1, "dash": "dot"}),
            trace(str(label), rows["time_s"], rows["spo2_pct"], _POINTS, line=style),
        ]
        events = results.tables["desaturations"]
        own = events[events["channel"] == label]
        counted, deep = own["counted"] == 1, own["depth_pct"] >= 4
        for name, marks, colour, symbol in (
            ("Fall of 3 to under 4", own[counted & ~deep], COLOURS[4], "circle"),
            ("Fall of 4 or more", own[counted & deep], COLOURS[1], "triangle-down"),
            ("Outside sleep", own[~counted], GREY, "circle-open"),
        ):
            if len(marks):
                dots = trace(name, marks["nadir_s"], marks["nadir_pct"], showlegend=name not in named)
                marker = {"color": colour, "symbol": symbol, "size": 7}
                lines.append(dots | {"mode": "markers", "marker": marker, "legendgroup": name})
                named.add(name)
        axis = {"range": [min(rows["spo2_pct"].min(), LOW_PCT) - 2, 101]}
        lanes.append(Lane(f"Saturation: {label}", "%", lines, 180, axis))
    return lanes
