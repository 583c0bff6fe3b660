"""Measures and mean spectra by sleep stage, after the figures of the blood-flow study."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.variability.epochs import in_stage_means
from nightpulse.hypnogram import ESTIMATED, STAGES
from nightpulse.measures.variability.spectra import ADULT, BREATHING_HZ
from nightpulse.report.drawing.channels import by_channel, unit_of
from nightpulse.report.drawing.figures import COLOURS, INK, Trace, trace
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
_WAVE_POINTS = 4500  # shared between the channels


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
    if not panels:
        return None
    return {
        "panels": panels,
        "by_stage": by_stage,
        "bands": bands,
        "waves": list(_waves(results, bands["hf_hz"])),
    }


def _waves(results: Findings, hf_hz: list[float]) -> Iterator[Panel]:
    """Each pulse channel's typical epoch, beside the shape of its spectrum in each stage."""
    channels = list(by_channel(results, results.plot_data.get("oscillation")))
    estimated = "estimated " if results.summary["stage_source"] == ESTIMATED else ""
    for label, _, rows in channels:
        epoch = rows.iloc[0]
        stage = f" in {estimated}{epoch['stage']}" if epoch["stage"] in STAGES else ""
        figure = _wave(rows, unit_of(results, label), _WAVE_POINTS // max(len(channels), 3))
        yield Panel(f"{label}: the epoch from {epoch['start_s']:.0f} s{stage}", figure)
        own = results.plot_data["spectra"]
        own = own[(own["channel"] == label) & (own["of"] == "waveform") & (own["frequency_hz"] >= hf_hz[0])]
        stages = [stage for stage in STAGES if (own["stage"] == stage).any()]
        title = f"{label}: normalised spectrum" + (f", by {estimated}stage" if stages else "")
        lines = _stage_lines(own, stages or ["all"], "normalised")
        yield Panel(title, xy(lines, "Frequency (Hz)", "Power / (LF + HF), 1/Hz", shapes=shaded_bands(hf_hz)))


def _wave(rows: pd.DataFrame, unit: str, max_points: int) -> dict[str, Any]:
    lifted = rows["wave"] - rows["wave"].min() + rows["raw"].max()
    raw_style, wave_style = (
        {"color": COLOURS[0], "width": 1},
        {"color": COLOURS[1], "width": 2, "dash": "dot"},
    )
    lines = [
        trace("raw", rows["time_s"], rows["raw"], max_points, line=raw_style, showlegend=True),
        trace(
            "0.2-0.3 Hz, shifted up",
            rows["time_s"],
            lifted,
            max_points // 3,
            line=wave_style,
            showlegend=True,
        )
        | {"hoverinfo": "skip"},
    ]
    return xy(lines, "Time in the epoch (s)", unit)


def shaded_bands(hf_hz: list[float]) -> list[dict[str, Any]]:
    return [band(hf_hz[0], hf_hz[1], name="HF"), band(*BREATHING_HZ, 0.18, "0.2-0.3 Hz")]


def _stage_lines(rows: pd.DataFrame, stages: list[str], column: str) -> list[Trace]:
    lines = []
    for stage in stages:
        own = rows[rows["stage"] == stage]
        style = {"color": STAGE_COLOURS.get(stage, INK), "width": 1.6, "dash": DASHES[stage]}
        lines.append(
            trace(stage, own["frequency_hz"], own[column], 400, line=style, showlegend=stage != "all")
        )
    return lines


def _spectrum(rows: pd.DataFrame, stages: list[str], unit: str, hf_hz: list[float]) -> dict[str, Any]:
    lines = _stage_lines(rows, stages, "power")
    power = rows.loc[rows["stage"].isin(stages), "power"]
    decades = math.log10(power.max()) - math.log10(power.min())
    y_axis = {"type": "log", "exponentformat": "power", "dtick": 1 if decades > 1.5 else None}
    return xy(lines, "Frequency (Hz)", f"Power, {unit}", y_axis=y_axis, shapes=shaded_bands(hf_hz))
