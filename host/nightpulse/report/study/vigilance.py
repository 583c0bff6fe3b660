"""The best and the worst quartile of vigilance side by side, and the regression between them."""

from __future__ import annotations

import math
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.report.drawing.figures import COLOURS, GREY, INK, Trace, trace
from nightpulse.report.drawing.plots import Panel, xy
from nightpulse.report.drawing.spectrogram import PEAK_LINE, coloured, decibels
from nightpulse.report.wording import p_value

RANGE_DB = 30
_OUTCOMES = {"lapses": "Lapses", "sample_entropy": "Sample entropy"}
_BPM = "Frequency (1/min)"
_LABELS = {
    "median_apf_bpm": "Median pulsation frequency (1/min)",
    "t90_min": "Time under 90 % (min)",
    "odi3_per_h": "3 % desaturations (1/h)",
    "median_depth_pct": "Desaturation depth (points)",
    "sleep_h": "Sleep (h)",
} | {f"{stage.lower()}_pct": f"{stage} (%)" for stage in ("N1", "N2", "N3", "REM")}


def context(results: Findings) -> dict[str, Any] | None:
    summary = results.summary["analyses"].get("vigilance")
    if summary is None:
        return None
    outcomes = []
    for outcome, title in _OUTCOMES.items():
        splits = _rows(results, "quartiles", outcome=outcome).to_dict("records")
        compared = sorted((row for row in splits if row["compared"]), key=lambda row: row["stratum"] == "all")
        if compared:
            strata = [_stratum(results, outcome, split) for split in compared]
            outcomes.append({"title": title, "strata": strata, "model": _model(results, outcome)})
    return {
        "summary": summary,
        "cohort": _panels(results, outcome="none", stratum="all"),
        "groups": _panels(results, outcome="none", stratum="by group"),
        "outcomes": outcomes,
        "range_db": RANGE_DB,
        "label": lambda name: _LABELS.get(name, name),
        "p": lambda p: "" if math.isnan(p) else p_value(p),
    }


def _rows(results: Findings, name: str, **key: str) -> pd.DataFrame:
    table = (results.tables | results.plot_data).get(f"vigilance_{name}", pd.DataFrame(columns=list(key)))
    for column, value in key.items():
        table = table[table[column] == value]
    return table


def _stratum(results: Findings, outcome: str, split: dict[Any, Any]) -> dict[str, Any]:
    key = {"outcome": outcome, "stratum": split["stratum"]}
    return {
        "split": split,
        "panels": _panels(results, **key),
        "ks": _rows(results, "ks", **key).to_dict("records")[0],
        "tests": _rows(results, "tests", **key).to_dict("records"),
    }


def _panels(results: Findings, **key: str) -> list[Panel]:
    """Each group's spectrogram on one colour scale, then the groups' spectra and distributions."""
    spectra, steps, images = (_rows(results, name, **key) for name in ("spectra", "cdf", "spectrogram"))
    if steps.empty:
        return []
    panels, lines, bands = [], [], []
    for group, colour in zip(steps["group"].unique(), cycle(COLOURS)):
        bands += _distribution(group, steps[steps["group"] == group], colour)
        if spectra.empty or (spectrum := spectra[spectra["group"] == group]).empty:
            continue
        bpm = 60 * spectrum["frequency_hz"].to_numpy()
        power = images["power"][images["group"] == group].to_numpy().reshape(-1, len(bpm)).T
        curve = _rows(results, "peak_curves", **key, group=group)
        picture = _spectrogram(power / images["power"].quantile(0.995), bpm, curve)
        panels.append(Panel(f"Median spectrogram, {group} (n = {spectrum['people'].iloc[0]})", picture))
        lines.append(
            trace(group, bpm, spectrum["relative_power_per_hz"], line={"color": colour}, showlegend=True)
        )
    if lines:
        panels.append(Panel("Median spectrum", xy(lines, _BPM, "Relative power (1/Hz)", 250)))
    figure = xy(bands, _LABELS["median_apf_bpm"], "Share of people", 250, y_axis={"range": [0, 1.02]})
    figure["layout"]["legend"]["traceorder"] = "normal"  # Filled bands would reverse it.
    return [*panels, Panel("Cumulative distribution, with 95 % limits", figure)]


def _spectrogram(power: Any, bpm: Any, curve: pd.DataFrame) -> dict[str, Any]:
    picture = {"type": "heatmap", "x": curve["night_pct"].to_numpy(), "y": bpm, "showscale": False}
    picture |= coloured(decibels(power, RANGE_DB), RANGE_DB)
    peak = trace("peak", curve["night_pct"], curve["peak_smoothed_bpm"], line=PEAK_LINE)
    ranges = {"range": [0, 100]}, {"range": [bpm[0], bpm[-1]]}
    return xy([picture, peak], "Share of the recording (%)", _BPM, 220, *ranges)


def _distribution(group: str, steps: pd.DataFrame, colour: str) -> list[Trace]:
    bpm = steps["median_apf_bpm"].to_numpy()
    edge = {"line": {"shape": "hv", "width": 0}, "hoverinfo": "skip"}
    line = {"shape": "hv", "color": colour}
    return [
        trace(group, bpm, steps["share_low"], None, **edge),
        trace(group, bpm, steps["share_high"], None, **edge, fill="tonexty", fillcolor=colour + "30"),
        trace(group, np.append(bpm[0], bpm), np.append(0, steps["share"]), line=line, showlegend=True),
    ]


def _model(results: Findings, outcome: str) -> dict[str, Any] | None:
    areas = _rows(results, "auc", outcome=outcome).to_dict("records")
    if not areas:
        return None
    for area, colour in zip(areas, [INK, *COLOURS * len(areas)], strict=False):
        name = area["model"].removesuffix(" alone")
        area |= {"colour": colour, "label": area["model"].replace(name, _LABELS.get(name, name), 1)}
    panels = []
    for kind in ("in-sample", "cross-validated"):
        lines = [trace("chance", [0, 1], [0, 1], line={"color": GREY, "dash": "dot", "width": 1})]
        for area in areas[::-1]:
            points = _rows(results, "roc", outcome=outcome, model=area["model"], kind=kind)
            style = {"color": area["colour"], "width": 2.5 if area is areas[0] else 1.5}
            lines.append(
                trace(area["label"], points["false_positive_rate"], points["sensitivity"], line=style)
            )
        axis = {"range": [-0.01, 1.01]}
        panels.append(
            Panel(f"ROC curves, {kind}", xy(lines, "1 - specificity", "Sensitivity", 340, axis, axis))
        )
    offered = _rows(results, "candidates", outcome=outcome).set_index("variable")["selected_in_folds_pct"]
    return {
        "areas": areas,
        "panels": panels,
        "terms": _rows(results, "odds_ratios", outcome=outcome).to_dict("records")[1:],
        "in_folds": offered.dropna().to_dict(),
    }
