"""The group's differences between sleep stages, after the figures of the blood-flow study."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.hypnogram import STAGES
from nightpulse.recording import AIRFLOW_ROLES
from nightpulse.report.drawing.figures import trace
from nightpulse.report.drawing.plots import Bracket, Panel, violins, xy
from nightpulse.report.variability import DASHES, MEASURES, STAGE_COLOURS, shaded_bands
from nightpulse.report.wording import p_value

_KINDS = {
    "beats": "Beat list",
    "ecg": "ECG",
    "flow": "Airflow",
    "heart_rate": "Heart rate",
    "ldf": "Laser Doppler",
    "ppg_red": "Red PPG",
    "ppg": "PPG",
    "thermistor": "Airflow, thermistor",
}
_AIRFLOW = {"bf_pow_02_03": ("0.2-0.3 Hz power", "fraction of HF"), "bf_peak_hz": ("Peak frequency", "Hz")}
# Of one measure in one stage, shared between the channels.
_DOTS = 1200


def context(results: Findings) -> dict[str, Any]:
    summary = results.summary["analyses"]["stages"]
    max_points = max(_DOTS // len(summary["channels"]), 100)
    hf_hz = summary["hf_hz"]
    channels = []
    for name, facts in sorted(summary["channels"].items(), key=lambda item: item[0] in AIRFLOW_ROLES):
        own = {
            table: rows[rows["channel"] == name]
            for table, rows in results.tables.items()
            if table.startswith("stage_") and "channel" in rows
        }
        shown = [measure for measure in MEASURES if (own["stage_pairs"]["measure"] == measure).any()]
        drawn = {
            "name": name,
            "title": _title(name),
            "labels": sorted(set(own["stage_channels"]["label"])),
            "measures": [_measure(own, measure, max_points) for measure in shown],
            "spectra": [_spectrum(str(of), rows, hf_hz) for of, rows in own["stage_spectra"].groupby("of")],
            "airflow": [_airflow(own, measure) for measure in own["stage_airflow"]["measure"].unique()],
        }
        drawn["mixed"] = [_mixed(own, measure) for measure in shown if "stage_mixed_tests" in own]
        channels.append(facts | drawn)
    return {
        "channels": channels,
        "stages": STAGES,
        "max_points": max_points,
        "thinned": summary["people"] > max_points,
        "settings": summary["settings"],
    }


def _title(channel: str) -> str:
    kind = next(kind for kind in _KINDS if channel.startswith(kind))
    return ", ".join(filter(None, [_KINDS[kind], channel.removeprefix(kind).replace("_", " ").strip()]))


def _factor(log10: float) -> str:
    if math.isnan(log10):
        return "n/a"
    if log10 >= 3:
        mantissa, exponent = f"{10 ** (log10 % 1):.0e}".split("e")
        return f"{mantissa}e{math.floor(log10) + int(exponent)}"
    return f"{10**log10:.{0 if log10 >= 1 else 1 if log10 >= 0 else 2}f}"


def _measure(own: dict[str, pd.DataFrame], measure: str, max_points: int) -> dict[str, Any]:
    pairs, tests, values = (
        own[name][own[name]["measure"] == measure] for name in ("stage_pairs", "stage_tests", "stage_values")
    )
    title, unit = MEASURES[measure]
    pairwise = pairs["cases"].iloc[0] != "complete"
    rows = pairs.to_dict("records")
    brackets = [
        Bracket(
            STAGES.index(row["stage_a"]), STAGES.index(row["stage_b"]), _factor(log10), log10 <= math.log10(3)
        )
        for row in rows
        if (log10 := row["log10_bf10"]) > 0
    ]
    groups = {stage: values.loc[values["used"] & (values["stage"] == stage), "value"] for stage in STAGES}
    unit = unit or values["unit"].iloc[0] or "arbitrary units"
    x_title = "pairwise-complete" if pairwise else f"n = {pairs['n'].max()}"
    overall, trend = tests[tests["chosen"]].to_dict("records")
    return {
        "title": title,
        "panel": Panel(title, violins(groups, x_title, unit, STAGE_COLOURS, max_points, brackets)),
        "pairwise": pairwise,
        "ranked": overall["test"] == "friedman",
        "n": "-".join(map(str, sorted({pairs["n"].min(), pairs["n"].max()}))),
        "pairs": [_cell(row) for row in rows],
        "overall": {
            "text": p_value(overall["p"]),
            "about": f"{overall['test']}, n = {overall['n']}. {overall['note']}",
        },
        "trend": {
            "text": p_value(trend["p"]) + (_arrow(trend["slope_per_stage"]) if trend["p"] < 0.05 else ""),
            "about": f"n = {trend['n']}. {trend['note']}",
        },
    }


def _mixed(own: dict[str, pd.DataFrame], measure: str) -> dict[str, Any]:
    pairs, (overall,) = (
        own[name][own[name]["measure"] == measure].to_dict("records")
        for name in ("stage_mixed_pairs", "stage_mixed_tests")
    )
    return {"title": MEASURES[measure][0], "pairs": pairs, "overall": overall}


def _arrow(change: float) -> str:
    return "\N{UPWARDS ARROW}" if change > 0 else "\N{DOWNWARDS ARROW}" if change < 0 else ""


def _cell(pair: dict[Any, Any]) -> dict[str, Any]:
    log10 = pair["log10_bf10"]
    strength = sum(log10 > math.log10(limit) for limit in (3, 10, 100))
    about = pair["note"] or f"{pair['evidence']}; n = {pair['n']}; Holm p {p_value(pair['p_holm'])}"
    # A rank test can point the other way from the means, so the arrow follows the test.
    return {
        "first": pair["stage_a"],
        "second": pair["stage_b"],
        "text": _factor(log10) + (_arrow(1 if pair["higher"] == pair["stage_b"] else -1) if strength else ""),
        "strength": strength,
        "corrected": pair["p_holm"] < 0.05,
        "about": about,
    }


def _spectrum(of: str, rows: pd.DataFrame, hf_hz: list[float]) -> Panel:
    lines = []
    for stage, own in rows[rows["adjusted_per_hz"] > 0].groupby("stage", sort=False):
        style = {"color": STAGE_COLOURS[str(stage)], "width": 1.6, "dash": DASHES[str(stage)]}
        name = f"{stage} ({own['n'].max()})"
        lines.append(trace(name, own["frequency_hz"], own["adjusted_per_hz"], line=style, showlegend=True))
    y_axis = {"type": "log", "exponentformat": "power", "dtick": 1}
    shapes = shaded_bands(hf_hz)
    figure = xy(lines, "Frequency (Hz)", "Share of LF + HF per Hz", y_axis=y_axis, shapes=shapes)
    return Panel(f"Mean spectrum of the {of} (people)", figure)


def _airflow(own: dict[str, pd.DataFrame], measure: str) -> dict[str, Any]:
    title, unit = _AIRFLOW[measure]
    values, tests = own["stage_airflow_values"], own["stage_airflow"]
    values = values[(values["measure"] == measure) & values["used"]]
    dots = []
    for stage, symbol in zip(STAGES, ("x", "triangle-up", "square", "circle", "diamond"), strict=True):
        people = values[values["stage"] == stage]
        marker = {"color": STAGE_COLOURS[stage], "size": 6, "symbol": symbol, "opacity": 0.7}
        x, y = people["airflow"], people["blood_flow"]
        dots.append(trace(stage, x, y, mode="markers", marker=marker, showlegend=True))
    rows = tests[tests["measure"] == measure].to_dict("records")
    return {
        "title": title,
        "panel": Panel(f"{title} against airflow's", xy(dots, f"Airflow ({unit})", f"Blood flow ({unit})")),
        "stages": [row | {"p_holm": p_value(row["p_holm"])} for row in rows],
    }
