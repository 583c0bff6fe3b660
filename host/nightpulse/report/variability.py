"""Measures and mean spectra by sleep stage, after the figures of the blood-flow study."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.variability.epochs import in_stage_means
from nightpulse.hypnogram import ESTIMATED, STAGES
from nightpulse.measures.variability.spectra import ADULT
from nightpulse.report.drawing.channels import by_channel, unit_of
from nightpulse.report.drawing.figures import INK, trace
from nightpulse.report.drawing.plots import Panel, band, violins, xy

STAGE_COLOURS = {"W": "#E69F00", "N1": "#56B4E9", "N2": "#009E73", "N3": "#0072B2", "R": "#D55E00"}
# Dashes tell the stages apart on a black-and-white print.
DASHES = {"W": "dot", "N1": "dashdot", "N2": "dash", "N3": "solid", "R": "longdash", "all": "solid"}
# Column: title and unit, where None is the channel's own.
MEASURES = {
    "mean_ibi_ms": ("Mean interval", "ms"),
    "sdnn_ms": ("SDNN", "ms"),
    "rmssd_ms": ("RMSSD", "ms"),
    "pnn50_pct": ("pNN50", "%"),
    "lfn": ("LFn", "fraction"),
    "hfn": ("HFn", "fraction"),
    "lf_hf": ("LF/HF", "ratio"),
    "pow_02_03": ("0.2-0.3 Hz power", "fraction of HF"),
    "apen": ("ApEn", "nats"),
    "sampen": ("SampEn", "nats"),
    "dfa1": ("DFA1", "exponent"),
    "dfa2": ("DFA2", "exponent"),
    "bf_mean": ("Waveform mean", None),
    "bf_sd": ("Waveform SD", None),
    "bf_cv": ("Waveform CV", "ratio"),
    "bf_peak_hz": ("Waveform peak", "Hz"),
    "bf_lfn": ("Waveform LFn", "fraction"),
    "bf_hfn": ("Waveform HFn", "fraction"),
    "bf_lf_hf": ("Waveform LF/HF", "ratio"),
    "bf_pow_02_03": ("Wave 0.2-0.3 Hz", "fraction of HF"),
}
# Of one measure in one stage, shared between the channels.
_DOTS = 600


def measures(results: Findings) -> dict[str, Any] | None:
    channels = list(by_channel(results, results.tables.get("epochs")))
    max_points = max(_DOTS // max(len(channels), 3), 20)
    axis = "Estimated stage" if results.summary["stage_source"] == ESTIMATED else "Stage"
    shown = []
    for label, _, rows in channels:
        kept = in_stage_means(rows[rows["stage"].isin(STAGES)])
        groups = {stage: kept[kept["stage"] == stage] for stage in STAGES}
        means = _means(results, label)
        panels, table = [], []
        for column, (title, stated_unit) in MEASURES.items():
            if column in kept and kept[column].notna().any():
                unit = stated_unit or unit_of(results, label)
                values = {stage: group[column] for stage, group in groups.items()}
                panels.append(Panel(title, violins(values, axis, unit, STAGE_COLOURS, max_points)))
                table.append((f"{title} ({unit})", [means.get(column, {}).get(stage) for stage in STAGES]))
        if panels:
            counts = {stage: (group["rejected"] == "").sum() for stage, group in groups.items()}
            flowing = [len(group) for group in groups.values()] if (kept["rejected"] != "").any() else []
            shown.append(
                {"label": label, "panels": panels, "table": table, "counts": counts, "flowing": flowing}
            )
    return {"channels": shown, "max_points": max_points} if shown else None


def _means(results: Findings, label: str) -> dict[Any, Any]:
    stages = results.tables.get("stages")
    return {} if stages is None else stages[stages["channel"] == label].set_index("stage").to_dict()


def spectra(results: Findings) -> dict[str, Any] | None:
    panels = []
    by_stage = False
    bands = results.summary.get("settings", {}).get("variability", ADULT._asdict())
    estimated = results.summary["stage_source"] == ESTIMATED
    for label, _, rows in by_channel(results, results.plot_data.get("spectra")):
        for of, unit in (("intervals", "ms²/Hz"), ("waveform", f"({unit_of(results, label)})²/Hz")):
            own = rows[(rows["of"] == of) & (rows["power"] > 0)]
            stages = [stage for stage in STAGES if (own["stage"] == stage).any()]
            by_stage |= bool(stages)
            if len(own):
                title = f"{label}: {of}" + (", by estimated stage" if estimated and stages else "")
                panels.append(Panel(title, _spectrum(own, stages or ["all"], unit, bands["hf_hz"])))
    return {"panels": panels, "by_stage": by_stage, "bands": bands} if panels else None


def _spectrum(rows: pd.DataFrame, stages: list[str], unit: str, hf_hz: list[float]) -> dict[str, Any]:
    lines = []
    for stage in stages:
        own = rows[rows["stage"] == stage]
        style = {"color": STAGE_COLOURS.get(stage, INK), "width": 1.6, "dash": DASHES[stage]}
        lines.append(
            trace(stage, own["frequency_hz"], own["power"], 400, line=style, showlegend=stage != "all")
        )
    power = rows.loc[rows["stage"].isin(stages), "power"]
    decades = math.log10(power.max()) - math.log10(power.min())
    shapes = [band(*hf_hz), band(0.2, 0.3, 0.18)]
    y_axis = {"type": "log", "exponentformat": "power", "dtick": 1 if decades > 1.5 else None}
    return xy(lines, "Frequency (Hz)", f"Power, {unit}", y_axis=y_axis, shapes=shapes)
