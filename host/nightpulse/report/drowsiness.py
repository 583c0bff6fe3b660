"""The sleep predictor: power and exponent, their gradients with the episodes, spectra, and the attractor."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.overview import json_fit
from nightpulse.hypnogram import ESTIMATED
from nightpulse.measures.drowsiness.rule import BAND_HZ
from nightpulse.report.drawing.channels import by_channel, unit_of
from nightpulse.report.drawing.figures import COLOURS, INK, Lane, stack, trace
from nightpulse.report.drawing.plots import Panel, band, xy

MAX_CHANNELS = 6  # drawn; the tables list all
_POWER, _EXPONENT, _EPISODE = COLOURS[0], COLOURS[1], COLOURS[4]
_DASHED = {"type": "line", "line": {"color": INK, "width": 1, "dash": "dash"}}


def context(results: Findings) -> dict[str, Any]:
    facts, episodes = results.summary["analyses"]["drowsiness"], results.tables["episodes"]
    drawn = list(by_channel(results, results.tables["drowsiness"]))[:MAX_CHANNELS]
    return {
        "facts": facts,
        "band_hz": BAND_HZ,
        "episodes": json_fit(episodes.to_dict("records")),
        "channels": [
            {
                "label": label,
                "gradients": _gradients(steps, episodes[episodes["channel"] == label], facts),
                "series": _series(results, label, facts["end_s"]),
                "panels": _panels(results, label),
            }
            for label, _, steps in drawn
        ],
    }


def _series(results: Findings, label: str, end_s: float) -> dict[str, Any]:
    rows = results.plot_data["predictor_series"]
    rows = rows[rows["channel"] == label]
    logarithmic = {"type": "log", "exponentformat": "power"}  # or one movement would flatten the rest
    lanes = []
    for title, unit, column, colour, axis in (
        ("Power value", f"({unit_of(results, label)})\N{SUPERSCRIPT TWO}", "power", _POWER, logarithmic),
        ("Largest Lyapunov exponent", "1/s", "exponent", _EXPONENT, {}),
    ):
        line = trace(title, rows[f"{column}_time_s"], rows[column], 200, line={"color": colour, "width": 1})
        lanes.append(Lane(title, unit, [line], 90, axis))
    return stack(lanes, 0, end_s)


def _gradients(steps: pd.DataFrame, episodes: pd.DataFrame, facts: dict[str, Any]) -> dict[str, Any]:
    def lane(title: str, unit: str, column: str, colour: str) -> Lane:
        line = trace(title, steps["time_s"], steps[column], 500, line={"color": colour, "width": 1.5})
        if len(steps) == 1:
            line["mode"] = "markers"
        return Lane(title, unit, [line], 110, {"zeroline": True, "exponentformat": "none"})

    lanes = [
        lane("Power gradient", "1/s", "power_gradient", _POWER),
        lane("Lyapunov gradient", "1/s\N{SUPERSCRIPT TWO}", "lyapunov_gradient", _EXPONENT),
    ]
    figure = stack(lanes, 0, facts["end_s"])
    layout = figure["layout"]
    per_s = layout["xaxis"]["range"][1] / facts["end_s"]
    layout["shapes"] = [
        band(start_s * per_s, end_s * per_s, 0.25, "Episode") | {"fillcolor": _EPISODE}
        for start_s, end_s in zip(episodes["start_s"], episodes["end_s"], strict=True)
    ]
    if facts["sleep_onset_s"] is not None:
        at = facts["sleep_onset_s"] * per_s
        layout["shapes"].append(_DASHED | {"x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1})
        text = "estimated sleep onset" if facts["sleep_onset_source"] == ESTIMATED else "sleep onset"
        layout["annotations"].append(
            {"text": text, "showarrow": False, "x": at, "yref": "paper", "y": 1, "yanchor": "bottom"}
        )
    return figure


def _panels(results: Findings, label: str) -> list[Panel]:
    makers: dict[str, Callable[[pd.DataFrame], list[Panel]]] = {
        "predictor_spectra": _spectra,
        "predictor_wave": lambda rows: _wave(rows, unit_of(results, label)),
        "false_neighbours": _neighbours,
        "attractor": _attractor,
    }
    panels = []
    for name, make in makers.items():
        table = results.plot_data.get(name)
        if table is not None and len(own := table[table["channel"] == label]):
            panels += make(own)
    return panels


def _spectra(rows: pd.DataFrame) -> list[Panel]:
    millihertz, shaded = (
        1000 * rows["frequency_hz"],
        band(1000 * BAND_HZ[0], 1000 * BAND_HZ[1], 0.2, "The rule's band"),
    )
    lines = [
        trace(name, millihertz, rows[column] / rows[column].max(), line={"color": colour}, showlegend=True)
        for name, column, colour in (
            ("Power", "power_amplitude", _POWER),
            ("Lyapunov", "lyapunov_amplitude", _EXPONENT),
        )
    ]
    dots = trace("Phase", millihertz, rows["phase_deg"], mode="markers", marker={"color": INK, "size": 4})
    opposite = _DASHED | {"y0": 180, "y1": 180, "xref": "paper", "x0": 0, "x1": 1}
    x_title, circle = "Frequency (mHz)", {"range": [0, 360], "dtick": 90}
    return [
        Panel(
            "Spectra of the gradients",
            xy(lines, x_title, "Amplitude / largest", 220, None, {"rangemode": "tozero"}, shapes=[shaded]),
        ),
        Panel(
            "Phase between the gradients",
            xy([dots], x_title, "Degrees", 220, None, circle, shapes=[shaded, opposite]),
        ),
    ]


def _wave(rows: pd.DataFrame, unit: str) -> list[Panel]:
    line = trace("Wave", rows["time_s"], rows["value"], line={"color": _POWER, "width": 1.3})
    return [Panel("The wave of one power value", xy([line], "Time (s)", unit, 220))]


def _neighbours(rows: pd.DataFrame) -> list[Panel]:
    line = trace("False", rows["dimension"], 100 * rows["share"], mode="lines+markers", line={"color": INK})
    figure = xy([line], "Dimension", "Share (%)", 220, {"dtick": 1}, {"rangemode": "tozero"})
    return [Panel("False nearest neighbours", figure)]


def _attractor(rows: pd.DataFrame) -> list[Panel]:
    wave = (rows[["x", "y", "z"]] - rows["x"].mean()) / rows["x"].std()
    panels = []
    for column, delays in (("y", "one delay"), ("z", "two delays")):
        orbit = trace(
            "Orbit", wave["x"], wave[column], line={"color": _POWER, "width": 0.6}, hoverinfo="skip"
        )
        panels.append(
            Panel(f"Attractor, {delays}", xy([orbit], "Wave (SD)", f"{delays.capitalize()} later (SD)", 220))
        )
    return panels
