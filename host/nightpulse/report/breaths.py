"""Breath by breath: the signals with their modes, the four groups, and the Hilbert spectrum."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.overview import json_fit
from nightpulse.report.drawing.channels import unit_of
from nightpulse.report.drawing.figures import COLOURS, GREY, INK, Lane, Trace, heatmap_lane, stack, trace
from nightpulse.report.drawing.plots import Panel, violins, xy

GROUP_NAMES = {
    "normal": "Normal",
    "compensated": "Compensated",
    "fl_minus": "FL(\N{MINUS SIGN})",
    "fl_plus": "FL(+)",
}
GROUP_COLOURS = dict(zip(GROUP_NAMES.values(), (COLOURS[2], COLOURS[0], COLOURS[4], COLOURS[3]), strict=True))
_SOURCES = {
    "pes": "oesophageal pressure",
    "flow": "airflow",
    "airpack": "air pack",
    "pulse": "pulse wave",
    "beats": "beat intervals",
}
MEASURE_TITLES = {
    "rate_bpm": "Breaths/min",
    "effort_cmh2o": "Effort (cmH2O)",
    "flow_norm": "Flow",
    "rr_hf_ms": "RR-HF (ms)",
    "rr_lf_ms": "RR-LF (ms)",
    "lf_hf": "LF/HF",
    "ppg_res": "PPG-res",
    "spo2_pct": "SpO2 (%)",
}
MAX_DOTS = 500
_SPECTRUM_DECADES = 2.5


def context(results: Findings) -> dict[str, Any]:
    facts = results.summary["analyses"]["breaths"]
    means = results.tables["breath_groups"]
    return {
        "facts": facts,
        "source": _SOURCES[facts["source_kind"]],
        "names": GROUP_NAMES | {"all": "All"},
        "measures": {name: title for name, title in MEASURE_TITLES.items() if means[name].notna().any()},
        "means": {
            split: json_fit(rows.to_dict("records")) for split, rows in means.groupby("split", sort=False)
        },
        "excerpt": _excerpt(results, facts),
        "panels": [] if facts["why_no_groups"] else _group_panels(results, facts),
        "max_dots": MAX_DOTS,
        "spectrum": _spectrum(results),
    }


def _excerpt(results: Findings, facts: dict[str, Any]) -> dict[str, Any]:
    rows = results.plot_data["breath_excerpt"]
    signals = dict(iter(rows.groupby("signal")))
    start_s, end_s = rows["time_s"].min(), rows["time_s"].max()

    def line(signal: str, name: str, colour: str, level: float = 0, legend: bool = False) -> Trace:
        own, style = signals[signal], {"color": colour, "width": 1.2}
        return trace(name, own["time_s"], own["value"] + level, 1500, line=style, showlegend=legend)

    def lane(signal: str, title: str, colour: str = INK) -> Lane:
        label = facts[signal]
        return Lane(f"{title} ({label})", unit_of(results, label), [line(signal, label, colour)], 90)

    lanes = []
    if "source" in signals and facts["source_kind"] in ("pes", "airpack"):
        lanes.append(lane("source", _SOURCES[facts["source_kind"]].capitalize()))
    if "flow" in signals:
        lanes.append(lane("flow", "Airflow"))
    lanes.append(_breath_lane(results.tables["breaths"].query(f"{start_s} <= start_s <= {end_s}")))
    if "rr" in signals:
        level = signals["rr"]["value"].mean()
        parts = [
            line("rr_hf", "RR-HF", COLOURS[0], level, True),
            line("rr_lf", "RR-LF", COLOURS[1], level, True),
        ]
        lanes.append(Lane(f"Intervals ({facts['beats']})", "ms", [line("rr", "RR", GREY), *parts], 150))
    if "pulse" in signals and "ppg_res" in signals:
        lanes.append(lane("pulse", "Pulse wave", GREY))
        lanes[-1].traces.append(line("ppg_res", "PPG-res", INK, signals["pulse"]["value"].mean(), True))
    return stack(lanes, start_s, end_s)


def _breath_lane(breaths: pd.DataFrame) -> Lane:
    """A bar along each breath, at the height of its RR-HF, or of its rate where there are no beats."""
    measure, unit = ("rr_hf_ms", "ms") if breaths["rr_hf_ms"].notna().any() else ("rate_bpm", "1/min")
    bars = []
    for group, own in breaths.groupby("group"):
        name = GROUP_NAMES.get(str(group), "breath")
        x = np.column_stack([own["start_s"], own["end_s"] - 0.4, own["end_s"]]).ravel()
        y = np.outer(own[measure], [1, 1, np.nan]).ravel()
        style = {"color": GROUP_COLOURS.get(name, INK), "width": 4}
        bars.append(trace(name, x, y, line=style, showlegend=bool(group)))
    title = "RR-HF of each breath" if unit == "ms" else "Rate of each breath"
    return Lane(title, unit, bars, 80, {"rangemode": "tozero"})


def _group_panels(results: Findings, facts: dict[str, Any]) -> list[Panel]:
    breaths = results.plot_data["breaths_shown"]
    members = {name: breaths[breaths["group"] == group] for group, name in GROUP_NAMES.items()}
    dots = []
    for name, own in members.items():
        some = own.iloc[:: len(own) // MAX_DOTS + 1]
        marker = {"color": GROUP_COLOURS[name], "size": 4, "opacity": 0.6}
        dots.append(trace(name, some["effort_cmh2o"], some["flow_norm"], mode="markers", marker=marker))
    effort, flow = results.summary["settings"]["breaths"]["effort_cmh2o"], facts["flow_limit"]
    dashed = {"type": "line", "line": {"color": INK, "width": 1, "dash": "dash"}}
    limits = [
        dashed | {"x0": effort, "x1": effort, "yref": "paper", "y0": 0, "y1": 1},
        dashed | {"y0": flow, "y1": flow, "xref": "paper", "x0": 0, "x1": 1},
    ]
    axis = {"rangemode": "tozero"}
    scatter = xy(dots, "Effort (cmH2O)", "Flow / maximum", 190, axis, axis, shapes=limits)
    panels = [Panel("The four groups", scatter)]
    for measure in ("rr_hf_ms", "lf_hf", "ppg_res"):
        if breaths[measure].notna().any():
            values = {name: own[measure] for name, own in members.items()}
            panels.append(
                Panel(MEASURE_TITLES[measure], violins(values, "", MEASURE_TITLES[measure], GROUP_COLOURS))
            )
    return panels


def _spectrum(results: Findings) -> dict[str, Any] | None:
    table = results.plot_data.get("hilbert_spectrum")
    if table is None or not (table.to_numpy() > 0).any():
        return None
    power, times_s = table.to_numpy(), table.columns.to_numpy(float)
    top = np.percentile(power[power > 0], 99)
    shades = np.log10(np.clip(power, top / 10**_SPECTRUM_DECADES, top))
    lane = heatmap_lane("Hilbert spectrum of the intervals", "Hz", times_s, table.index, shades)
    return stack([lane._replace(height_px=220)], times_s[0], times_s[-1])
