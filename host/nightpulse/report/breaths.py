"""Breath by breath: the signals with their modes, their cycles, the four groups, and the spectra."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.breaths.transforms import BIN_HZ, FOURIER_WINDOW_S
from nightpulse.analyses.findings import Findings
from nightpulse.analyses.overview import json_fit
from nightpulse.report.drawing.channels import unit_of
from nightpulse.report.drawing.detail import page_limit
from nightpulse.report.drawing.figures import COLOURS, GREY, INK, Lane, Trace, heatmap_lane, stack, trace
from nightpulse.report.drawing.plots import Panel, violins, xy
from nightpulse.report.drawing.spectrogram import coloured, decibels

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
    "thermistor": "thermistor",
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
_PARTS = {
    "rr": (("rr_hf", "RR-HF", COLOURS[0]), ("rr_lf", "RR-LF", COLOURS[1])),
    "pulse": (("ppg_res", "PPG-res", INK),),
}
MAX_DOTS = 500
_POWER = "Power (ms² a bin)"
_RANGE_DB = 25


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
        "cycles": _cycles(results, facts),
        "examples": _examples(results, facts),
        "spectrum": _spectrum(results),
        "transforms": _transforms(results, facts),
    }


def _lanes(results: Findings, facts: dict[str, Any], rows: pd.DataFrame, max_points: int) -> dict[str, Lane]:
    """A lane for each signal in the rows, with any of its parts around its mean."""
    signals = dict(iter(rows.groupby("signal")))
    turned = {
        "source": facts["inspiration_sign"] == {"pes": 1, "thermistor": -1}.get(facts["source_kind"]),
        "flow": facts["flow_sign"] == -1,
    }

    def line(signal: str, name: str, colour: str, level: float = 0, legend: bool = False) -> Trace:
        own, style = signals[signal], {"color": colour, "width": 1.2}
        return trace(name, own["time_s"], own["value"] + level, max_points, line=style, showlegend=legend)

    lanes = {}
    titles = {"source": _SOURCES[facts["source_kind"]].capitalize(), "flow": "Airflow"}
    for signal, title in (titles | {"rr": "Intervals", "pulse": "Pulse wave"}).items():
        if signal not in signals:
            continue
        label, level = facts["beats" if signal == "rr" else signal], signals[signal]["value"].mean()
        parts = [
            line(part, name, colour, level, True)
            for part, name, colour in _PARTS.get(signal, ())
            if part in signals
        ]
        lanes[signal] = Lane(
            f"{title} ({label}{', turned over' if turned.get(signal) else ''})",
            "ms" if signal == "rr" else unit_of(results, label),
            [line(signal, "RR" if signal == "rr" else label, GREY if parts else INK), *parts],
            150 if signal == "rr" else 90,
        )
    return lanes


def _excerpt(results: Findings, facts: dict[str, Any]) -> dict[str, Any]:
    rows = results.plot_data["breath_excerpt"]
    start_s, end_s = rows["time_s"].min(), rows["time_s"].max()
    lanes = _lanes(results, facts, rows, 1500)
    breathing = [lanes.pop(signal) for signal in ("source", "flow") if signal in lanes]
    bars = _breath_lane(results.tables["breaths"].query(f"{start_s} <= start_s <= {end_s}"))
    return stack([*breathing, bars, *lanes.values()], start_s, end_s)


def _cycles(results: Findings, facts: dict[str, Any]) -> dict[str, Any]:
    """Some breaths of the excerpt, with a line through every lane where one ends and the next starts."""
    breaths, rows = results.plot_data["breath_cycles"], results.plot_data["breath_excerpt"]
    edges_s = np.unique(breaths[["start_s", "end_s"]])
    start_s, end_s = edges_s[0] - 1, edges_s[-1] + 1
    lanes = list(_lanes(results, facts, rows[rows["time_s"].between(start_s, end_s)], 600).values())
    for lane in lanes:
        heights = pd.Series(np.concatenate([line["y"] for line in lane.traces]))
        y = np.tile([heights.min(), heights.max(), np.nan], len(edges_s))
        style = {"color": GREY, "width": 1, "dash": "dot"}
        lane.traces.append(trace("Edges of the breaths", np.repeat(edges_s, 3), y, line=style))
    return stack([*(lane._replace(height_px=80) for lane in lanes), _breath_lane(breaths)], start_s, end_s)


def _examples(results: Findings, facts: dict[str, Any]) -> list[Panel]:
    """A signal has one scale in all of them, so that the groups can be compared by eye."""
    rows = results.plot_data.get("breath_examples")
    if rows is None:
        return []
    extremes = rows.groupby(["signal", "group"])["value"].agg(["min", "max"]).dropna()
    heights = (extremes["max"] - extremes["min"]).groupby("signal").max()
    panels = []
    for span in results.plot_data["breath_example_spans"].to_dict("records"):
        group, lanes = span["group"], []
        for signal, lane in _lanes(results, facts, rows[rows["group"] == group], 900).items():
            if (signal, group) in extremes.index:
                limits = extremes.loc[signal, group].mean() + heights[signal] * np.array([-0.55, 0.55])
                lanes.append(lane._replace(height_px=80, axis={"range": limits.tolist()}))
        title = f"{GROUP_NAMES[group]} breaths: {span['share_pct']:.0f} % of this stretch"
        panels.append(Panel(title, stack(lanes, span["start_s"], span["end_s"])))
    return panels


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
        some = own.iloc[:: len(own) // page_limit(MAX_DOTS) + 1]
        marker = {"color": GROUP_COLOURS[name], "size": 4, "opacity": 0.6}
        style: dict[str, Any] = {"mode": "markers", "marker": marker, "showlegend": True}
        dots.append(trace(name, some["effort_cmh2o"], some["flow_norm"], **style))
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
    lane = _heatmap("Hilbert spectrum of the intervals", table)
    times_s = table.columns.to_numpy(float)
    return stack([lane._replace(height_px=220)], times_s[0], times_s[-1])


def _transforms(results: Findings, facts: dict[str, Any]) -> dict[str, Any] | None:
    data = results.plot_data
    if "rr_stretch" not in data or not (data["rr_hilbert"].to_numpy() > 0).any():
        return None
    rows, spectra, style = data["rr_stretch"], data["rr_spectra"], {"color": INK, "width": 1.2}
    lanes = [
        Lane(
            f"Intervals ({facts['beats']})",
            "ms",
            [trace("RR", rows["time_s"], rows["rr_ms"], line=style)],
            90,
        ),
        _heatmap("Short-time Fourier transform", data["rr_short_time_fourier"]),
        _heatmap("Hilbert spectrum", data["rr_hilbert"]),
    ]
    axis = {"range": [0, 1.05 * spectra[["fourier", "marginal"]].to_numpy().max()]}
    panels = []
    for name, title in {"fourier": "Fourier spectrum", "marginal": "Marginal spectrum"}.items():
        line = trace(title, spectra["frequency_hz"], spectra[name], line=style)
        panels.append(Panel(title, xy([line], "Frequency (Hz)", _POWER, 190, y_axis=axis)))
    return {
        "stack": stack(lanes, rows["time_s"].min(), rows["time_s"].max()),
        "panels": panels,
        "window_s": FOURIER_WINDOW_S,
        "bin_hz": BIN_HZ,
    }


def _heatmap(title: str, table: pd.DataFrame) -> Lane:
    power = table.to_numpy()
    top = np.percentile(power[power > 0], 99)
    cells_db = decibels(power / top, _RANGE_DB)
    lane = heatmap_lane(title, "Hz", table.columns.to_numpy(float), table.index, cells_db)
    scale = "Power, dB above 1 ms² a bin", 10 * np.log10(top)
    lane.traces[0] |= coloured(lane.traces[0]["z"], _RANGE_DB, *scale, power_title=_POWER)
    return lane
