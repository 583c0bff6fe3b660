"""Stretches of each waveform with their beats, so that the reader can judge detection and rejection."""

from __future__ import annotations

from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.report.drawing.channels import by_channel, unit_of
from nightpulse.report.drawing.figures import GREY, INK, trace
from nightpulse.report.drawing.plots import Panel, xy

_BEAT_SYMBOLS = {"good": "circle", "doubtful": "x-thin-open"}


def context(results: Findings) -> dict[str, Any] | None:
    panels = []
    for label, colour, rows in by_channel(results, results.plot_data.get("excerpts")):
        for (stretch, reason), own in rows.groupby(["stretch", "reason"], dropna=False):
            verdict = "good" if stretch == "good" else f"rejected ({reason})"
            title = f"{label}: {verdict}"
            panels.append(
                Panel(title, _plot(own, unit_of(results, label), colour if stretch == "good" else GREY))
            )
    return {"panels": panels} if panels else None


def _plot(rows: pd.DataFrame, unit: str, colour: str) -> dict[str, Any]:
    wave = rows[rows["kind"] == "sample"]
    traces = [trace("waveform", wave["time_s"], wave["value"], 1200, line={"color": colour, "width": 1.3})]
    for kind, symbol in _BEAT_SYMBOLS.items():
        beats = rows[rows["kind"] == kind]
        marker = {"symbol": symbol, "size": 6 if kind == "good" else 9, "color": INK}
        traces.append(trace(f"{kind} beat", beats["time_s"], beats["value"], mode="markers", marker=marker))
    x_axis = {"range": [wave["time_s"].min(), wave["time_s"].max()], "exponentformat": "none"}
    if wave["value"].notna().any():
        return xy(traces, "Time from the start (s)", unit, 190, x_axis)
    note = {"text": "No samples here", "showarrow": False, "xref": "paper", "yref": "paper"}
    return xy(traces, "Time from the start (s)", unit, 190, x_axis, {"visible": False}, annotations=[note])
