"""A stretch of each pulse wave with its beats, so that the reader can judge the detection."""

from __future__ import annotations

from typing import Any

from nightpulse.analyses.night import Findings
from nightpulse.report.figures import INK, Lane, stack, trace
from nightpulse.report.timeline import by_channel, unit_of

_BEAT_SYMBOLS = {"good": "circle", "doubtful": "x"}


def context(results: Findings) -> dict[str, Any] | None:
    figures = []
    for label, colour, rows in by_channel(results, results.plot_data.get("excerpts")):
        wave = rows[rows["kind"] == "sample"]
        traces = [trace(label, wave["time_s"], wave["value"], line={"color": colour, "width": 1.5})]
        for kind, symbol in _BEAT_SYMBOLS.items():
            beats = rows[rows["kind"] == kind]
            marker = {"symbol": symbol, "size": 7, "color": INK}
            traces.append(
                trace(f"{kind} beat", beats["time_s"], beats["value"], mode="markers", marker=marker)
            )
        lane = Lane(label, unit_of(results, label), traces, 150)
        figures.append(stack([lane], wave["time_s"].min(), wave["time_s"].max()))
    return {"figures": figures} if figures else None
