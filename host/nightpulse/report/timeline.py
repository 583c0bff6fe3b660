"""The night on one time axis. An analysis joins it with one entry in LANES."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.night import Findings
from nightpulse.report.figures import COLOURS, INK, Lane, Trace, literal, stack, trace

_STAGES_UPWARDS = ["N3", "N2", "N1", "R", "W"]


def context(results: Findings) -> dict[str, Any] | None:
    lanes = [lane for lanes_of in LANES for lane in lanes_of(results)]
    return {"figure": stack(lanes, 0, results.summary["recording"]["duration_s"])} if lanes else None


def by_channel(results: Findings, table: pd.DataFrame | None) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Label, colour and rows of each pulse channel in a table. A channel keeps its colour throughout."""
    if table is None:
        return
    for position, label in enumerate(results.summary["analyses"].get("beats", {})):
        rows = table[table["channel"] == label]
        if len(rows):
            yield label, COLOURS[position % len(COLOURS)], rows


def unit_of(results: Findings, label: str) -> str:
    units = {channel["label"]: channel["unit"] for channel in results.summary["recording"]["channels"]}
    return units.get(label) or "arbitrary units"


def _steps(
    name: str, starts_s: pd.Series[float], length_s: float, values: pd.Series[float], colour: str
) -> Trace:
    """Each value level across its own epoch, so that one between two empty epochs still shows."""
    edges_s = np.column_stack([starts_s, starts_s + length_s]).ravel()
    return trace(name, edges_s, np.repeat(values.to_numpy(), 2), line={"color": colour, "width": 1.5})


def _epoch_steps(results: Findings, column: str) -> dict[str, Trace]:
    return {
        label: _steps(
            label,
            rows["start_s"],
            results.summary["settings"]["variability"]["epoch_s"],
            rows[column],
            colour,
        )
        for label, colour, rows in by_channel(results, results.tables.get("epochs"))
        if rows[column].notna().any()
    }


def _stages(results: Findings) -> Iterator[Lane]:
    stages = results.plot_data.get("stages")
    if stages is not None:
        heights = stages["stage"].map({stage: height for height, stage in enumerate(_STAGES_UPWARDS)})
        line = _steps("stage", stages["onset"], stages["duration"].max(), heights.astype(float), INK)
        axis = {"tickvals": list(range(5)), "ticktext": _STAGES_UPWARDS, "range": [-0.4, 4.4]}
        yield Lane("Sleep stage", "stage", [line], 100, axis)


def _pulse_rate(results: Findings) -> Iterator[Lane]:
    lines = [
        trace(
            label,
            rows["time_s"],
            rows["rate_bpm"].round(1),
            line={"color": colour, "width": 1},
            showlegend=True,
        )
        for label, colour, rows in by_channel(results, results.tables.get("beats"))
    ]
    if lines:
        yield Lane("Pulse rate, beat by beat", "beats/min", lines, 150)


def _variability(results: Findings) -> Iterator[Lane]:
    if lines := _epoch_steps(results, "rmssd_ms"):
        yield Lane("Variability (RMSSD)", "ms", list(lines.values()), axis={"rangemode": "tozero"})


def _waveform_level(results: Findings) -> Iterator[Lane]:
    for label, line in _epoch_steps(results, "bf_mean").items():
        yield Lane(f"Mean level of {label}", unit_of(results, label), [line], 100)


def _quality(results: Findings) -> Iterator[Lane]:
    if lines := _epoch_steps(results, "usable_pct"):
        limit_pct = results.summary["settings"]["variability"]["min_usable_pct"]
        ends_s = [0, results.summary["recording"]["duration_s"]]
        limit = trace("limit", ends_s, [limit_pct] * 2, line={"color": INK, "width": 1, "dash": "dot"})
        yield Lane("Usable pulse", "% of epoch", [*lines.values(), limit], 80, {"range": [-5, 105]})


def _events(results: Findings) -> Iterator[Lane]:
    if events := results.summary["recording"]["events"]:
        marks = trace(
            "event",
            [event["time_s"] for event in events],
            [0] * len(events),
            mode="markers",
            marker={"symbol": "diamond", "size": 9, "color": INK},
            text=[literal(event["text"]) for event in events],
            hoverinfo="x+text",
            cliponaxis=False,
        )
        yield Lane("Events", "", [marks], 24, {"visible": False})


LANES: list[Callable[[Findings], Iterator[Lane]]] = [
    _stages,
    _pulse_rate,
    _variability,
    _waveform_level,
    _quality,
    _events,
]
