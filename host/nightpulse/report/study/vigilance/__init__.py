"""The best and the worst quartile of vigilance side by side, and the regression between them."""

from __future__ import annotations

import math
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.report.drawing.figures import COLOURS, Trace, trace
from nightpulse.report.drawing.plots import Panel, xy
from nightpulse.report.drawing.spectrogram import PEAK_LINE, coloured, decibels
from nightpulse.report.study.people import described, label
from nightpulse.report.study.vigilance import models
from nightpulse.report.study.vigilance.rows import rows_of
from nightpulse.report.wording import p_value

RANGE_DB = 30
_OUTCOMES = {"lapses": "Lapses", "sample_entropy": "Sample entropy"}
_BPM = "Frequency (1/min)"


def context(results: Findings) -> dict[str, Any] | None:
    summary = results.summary["analyses"].get("vigilance")
    if summary is None:
        return None
    outcomes = []
    for outcome, title in _OUTCOMES.items():
        splits = rows_of(results, "quartiles", outcome=outcome).to_dict("records")
        compared = sorted((row for row in splits if row["compared"]), key=lambda row: row["stratum"] == "all")
        if compared:
            strata = [_stratum(results, outcome, split) for split in compared]
            fitted = {
                "model": models.stepwise(results, outcome),
                "published": models.published(results, outcome),
            }
            outcomes.append({"title": title, "strata": strata} | fitted)
    by_sex = results.tables.get("vigilance_by_sex")
    return {
        "summary": summary,
        "cohort": _panels(results, outcome="none", stratum="all"),
        "groups": _panels(results, outcome="none", stratum="by group"),
        "outcomes": outcomes,
        "range_db": RANGE_DB,
        "by_sex": None if by_sex is None else described(by_sex),
        "label": label,
        "p": lambda p: "" if math.isnan(p) else p_value(p),
    }


def _stratum(results: Findings, outcome: str, split: dict[Any, Any]) -> dict[str, Any]:
    key = {"outcome": outcome, "stratum": split["stratum"]}
    return {
        "split": split,
        "panels": _panels(results, **key),
        "ks": rows_of(results, "ks", **key).to_dict("records")[0],
        "curve_ks": rows_of(results, "curve_ks", **key).to_dict("records")[0],
        "curve_panels": _curve_distributions(rows_of(results, "curve_cdf", **key)),
        "tests": rows_of(results, "tests", **key).to_dict("records"),
    }


def _panels(results: Findings, **key: str) -> list[Panel]:
    """Each group's spectrogram on one colour scale, then the groups' spectra and distributions."""
    spectra, steps, images = (rows_of(results, name, **key) for name in ("spectra", "cdf", "spectrogram"))
    if steps.empty:
        return []
    panels, lines, absolute, bands = [], [], [], []
    for group, colour in zip(steps["group"].unique(), cycle(COLOURS)):
        bands += _distribution(group, steps[steps["group"] == group], "median_apf_bpm", colour)
        if spectra.empty or (spectrum := spectra[spectra["group"] == group]).empty:
            continue
        bpm = 60 * spectrum["frequency_hz"].to_numpy()
        power = images["power"][images["group"] == group].to_numpy().reshape(-1, len(bpm)).T
        curve = rows_of(results, "peak_curves", **key, group=group)
        picture = _spectrogram(power / images["power"].quantile(0.995), bpm, curve)
        panels.append(Panel(f"Median spectrogram, {group} (n = {spectrum['people'].iloc[0]})", picture))
        lines.append(
            trace(group, bpm, spectrum["relative_power_per_hz"], line={"color": colour}, showlegend=True)
        )
        if people := spectrum["people_in_unit"].iloc[0]:
            power = spectrum["absolute_power_per_hz"]
            absolute.append(trace(f"{group} ({people})", bpm, power, line={"color": colour}, showlegend=True))
    if lines:
        panels.append(Panel("Median spectrum", xy(lines, _BPM, "Relative power (1/Hz)", 250)))
    if absolute:
        unit = f"Power (({spectra['unit'].iloc[0] or 'unit'})²/Hz)"
        figure = xy(absolute, _BPM, unit, 250, y_axis={"exponentformat": "power"})
        panels.append(Panel("Median absolute spectrum (people)", figure))
    figure = _cumulative(bands, label("median_apf_bpm"), "Share of people")
    return [*panels, Panel("Cumulative distribution, with 95 % limits", figure)]


def _curve_distributions(steps: pd.DataFrame) -> list[Panel]:
    if steps.empty:
        return []
    groups = zip(steps.groupby("group"), COLOURS, strict=False)
    bands = [
        line for (name, own), colour in groups for line in _distribution(str(name), own, "peak_bpm", colour)
    ]
    figure = _cumulative(bands, "Peak of the median spectrogram (1/min)", "Share of segments")
    return [Panel("Cumulative distribution of the median curves, with limits that are too narrow", figure)]


def _cumulative(bands: list[Trace], x_title: str, y_title: str) -> dict[str, Any]:
    figure = xy(bands, x_title, y_title, 250, y_axis={"range": [0, 1.02]})
    figure["layout"]["legend"]["traceorder"] = "normal"  # Filled bands would reverse it.
    return figure


def _spectrogram(power: Any, bpm: Any, curve: pd.DataFrame) -> dict[str, Any]:
    picture = {"type": "heatmap", "x": curve["night_pct"].to_numpy(), "y": bpm, "showscale": False}
    picture |= coloured(decibels(power, RANGE_DB), RANGE_DB)
    peak = trace("peak", curve["night_pct"], curve["peak_smoothed_bpm"], line=PEAK_LINE)
    ranges = {"range": [0, 100]}, {"range": [bpm[0], bpm[-1]]}
    return xy([picture, peak], "Share of the recording (%)", _BPM, 220, *ranges)


def _distribution(group: str, steps: pd.DataFrame, column: str, colour: str) -> list[Trace]:
    bpm = steps[column].to_numpy()
    edge = {"line": {"shape": "hv", "width": 0}, "hoverinfo": "skip"}
    line = {"shape": "hv", "color": colour}
    return [
        trace(group, bpm, steps["share_low"], None, **edge),
        trace(group, bpm, steps["share_high"], None, **edge, fill="tonexty", fillcolor=colour + "30"),
        trace(group, np.append(bpm[0], bpm), np.append(0, steps["share"]), line=line, showlegend=True),
    ]
