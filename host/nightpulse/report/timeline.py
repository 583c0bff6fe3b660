"""The night on one time axis. An analysis joins it with one entry in LANES."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.staging import PROBABILITIES
from nightpulse.hypnogram import ESTIMATED, UNKNOWN
from nightpulse.recording import AIRFLOW_ROLES, PULSE_ROLES
from nightpulse.report import apnoea, quality, seat
from nightpulse.report.drawing.channels import by_channel, role_of, unit_of
from nightpulse.report.drawing.detail import page_limit
from nightpulse.report.drawing.figures import INK, Lane, Trace, limit, literal, stack, steps, trace
from nightpulse.report.variability import STAGE_COLOURS

_STAGES_UPWARDS = ["N3", "N2", "N1", "R", "W"]
_RATE_POINTS = 36_000  # shared between the channels
_EVENT_MARKS = 600
_EVENT_CHARACTERS = 60


def context(results: Findings) -> dict[str, Any] | None:
    lanes = [lane for lanes_of in LANES for lane in lanes_of(results)]
    if not lanes:
        return None
    # Each channel is named once in the legend, and a click on it hides it in every lane.
    named = set()
    for line in (line for lane in lanes for line in lane.traces if "legendgroup" in line):
        line["showlegend"] = line["legendgroup"] not in named
        named.add(line["legendgroup"])
    figure = stack(lanes, 0, results.summary["recording"]["duration_s"])
    return {"figure": figure, "titles": [lane.title for lane in lanes]}


def _epoch_steps(
    results: Findings, column: str, roles: Container[str | None] | None = None
) -> dict[str, Trace]:
    return {
        label: steps(
            label,
            rows["start_s"],
            results.summary["settings"]["variability"]["epoch_s"],
            rows[column],
            colour,
        )
        | {"legendgroup": label}
        for label, colour, rows in by_channel(results, results.tables.get("epochs"))
        if column in rows
        and rows[column].notna().any()
        and (roles is None or role_of(results, label) in roles)
    }


def _stages(results: Findings) -> Iterator[Lane]:
    stages, estimate = results.plot_data.get("stages"), results.tables.get("staging")
    given = results.summary["settings"]["hypnogram"]
    if stages is not None and len(stages):
        title = "Estimated sleep stage" if results.summary["stage_source"] == ESTIMATED else "Sleep stage"
        if given and estimate is not None:
            title += ", as given" if results.summary["stage_source"] == ESTIMATED else ", as scored"
        yield _hypnogram(title, stages)
    if estimate is not None and (estimate["stage"] != UNKNOWN).any():
        if given:
            yield _hypnogram("Estimated sleep stage", estimate)
        yield _probabilities(estimate)


def _hypnogram(title: str, stages: pd.DataFrame) -> Lane:
    heights = stages["stage"].map({stage: height for height, stage in enumerate(_STAGES_UPWARDS)})
    changes = stages["stage"] != stages["stage"].shift()
    onsets_s = stages["onset"][changes].to_numpy()
    ends_s = np.append(onsets_s[1:], (stages["onset"] + stages["duration"]).max())
    edges_s = np.column_stack([onsets_s, ends_s]).ravel()
    line = trace("stage", edges_s, heights[changes].repeat(2), line={"color": INK, "width": 1.5})
    axis = {"tickvals": list(range(5)), "ticktext": _STAGES_UPWARDS, "range": [-0.4, 4.4]}
    return Lane(title, "stage", [line], 100, axis)


def _probabilities(estimate: pd.DataFrame) -> Lane:
    """Stacked in the hypnogram's order, and blank where there is no estimate."""
    edges_s = np.append(estimate["onset"], estimate["onset"].iloc[-1] + estimate["duration"].iloc[-1])
    areas = []
    for stage in _STAGES_UPWARDS:
        shares = estimate[PROBABILITIES[stage]].fillna(0).to_numpy()
        style = {"stackgroup": "stages", "fillcolor": STAGE_COLOURS[stage], "legendgroup": f"stage {stage}"}
        area = trace(stage, edges_s, np.append(shares, shares[-1]), line={"width": 0, "shape": "hv"})
        areas.append(area | style | {"yhoverformat": ".2f"})
    return Lane("Probability of each estimated stage", "probability", areas, 90, {"range": [0, 1]})


def _pulse_rate(results: Findings) -> Iterator[Lane]:
    channels = list(by_channel(results, results.tables.get("beats")))
    lines = [
        trace(label, rows["time_s"], rows["rate_bpm"], _RATE_POINTS // max(len(channels), 2))
        | {"line": {"color": colour, "width": 1}, "legendgroup": label, "yhoverformat": ".1f"}
        for label, colour, rows in channels
        if rows["rate_bpm"].notna().any()
    ]
    lines += _rate_out_of_sinus(results)
    if lines:
        yield Lane("Pulse rate", "beats/min", lines, 150)
    elif epochs := _epoch_steps(results, "mean_ibi_ms", ["heart_rate"]):
        rates = [line | {"y": 60_000 / line["y"]} for line in epochs.values()]
        yield Lane("Heart rate, by epoch", "beats/min", rates, 150)


def _rate_out_of_sinus(results: Findings) -> Iterator[Trace]:
    """Among many ectopic beats no interval is a normal one, so the line of single beats breaks off there."""
    for label, colour, rows in by_channel(results, results.tables.get("epochs")):
        rates = rows["mean_rate_bpm"].where(rows["rejected"] != "")
        if rates.notna().any():
            line = steps(
                label, rows["start_s"], results.summary["settings"]["variability"]["epoch_s"], rates, colour
            )
            yield line | {"line": {"color": colour, "width": 3}, "legendgroup": label, "yhoverformat": ".1f"}


def _variability(results: Findings) -> Iterator[Lane]:
    if lines := _epoch_steps(results, "rmssd_ms"):
        yield Lane("Variability (RMSSD)", "ms", list(lines.values()), 100, {"rangemode": "tozero"})
    if lines := _epoch_steps(results, "hfn"):
        yield Lane("High-frequency share (HFn)", "fraction", list(lines.values()), 80, {"range": [0, 1]})


def _breathing(results: Findings) -> Iterator[Lane]:
    if lines := _epoch_steps(results, "bf_peak_hz", AIRFLOW_ROLES):
        yield Lane("Peak frequency of airflow", "Hz", list(lines.values()), 80)


def _waveform_level(results: Findings) -> Iterator[Lane]:
    for label, line in _epoch_steps(results, "bf_mean", PULSE_ROLES).items():
        what = "Blood flow" if role_of(results, label) == "ldf" else "Mean level"
        yield Lane(f"{what}: {label}", unit_of(results, label), [line], 80)


def _usable(results: Findings) -> Iterator[Lane]:
    if lines := _epoch_steps(results, "usable_pct"):
        limit_pct = results.summary["settings"]["variability"]["min_usable_pct"]
        ends_s = [0, results.summary["recording"]["duration_s"]]
        traces = [*lines.values(), limit(ends_s, limit_pct)]
        yield Lane("Usable signal", "% of epoch", traces, 80, {"range": [-5, 105]})


def _events(results: Findings) -> Iterator[Lane]:
    if events := results.summary["recording"]["events"]:
        crowded = len(events) > page_limit(_EVENT_MARKS)
        slice_s = results.summary["recording"]["duration_s"] / _EVENT_MARKS or 1
        groups: dict[float, list[dict[str, Any]]] = {}
        for event in events:
            groups.setdefault(event["time_s"] // slice_s if crowded else event["time_s"], []).append(event)
        marks = trace(
            "event",
            [group[0]["time_s"] for group in groups.values()],
            [0] * len(groups),
            mode="markers",
            marker={"symbol": "line-ns-open", "size": 14, "color": INK},
            text=[_event_text(group) for group in groups.values()],
            hoverinfo="x+text",
        )
        yield Lane("Events", "", [marks], 24, {"visible": False})


def _event_text(events: list[dict[str, Any]]) -> str:
    text = events[0]["text"]
    shown = literal(text if len(text) <= page_limit(_EVENT_CHARACTERS) else text[:_EVENT_CHARACTERS] + "…")
    return shown if len(events) == 1 else f"{shown} (and {len(events) - 1} more)"


LANES: list[Callable[[Findings], Iterator[Lane]]] = [
    _stages,
    _pulse_rate,
    apnoea.lanes,
    quality.lanes,
    _variability,
    _waveform_level,
    _breathing,
    seat.lanes,
    _usable,
    _events,
]
