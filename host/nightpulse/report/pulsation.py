"""The spectrogram on the night's time axis, under the curve of the pulsation frequency."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.report.drawing.channels import by_channel, unit_of
from nightpulse.report.drawing.figures import Lane, heatmap_lane, stack, trace
from nightpulse.report.drawing.plots import Panel, xy
from nightpulse.report.drawing.spectrogram import PEAK_LINE, coloured, decibels

RANGE_DB = 40
_CELLS = 360_000  # shared between the channels; each costs 4/3 bytes


def context(results: Findings) -> dict[str, Any]:
    channels = list(by_channel(results, results.tables["pulsation"]))
    lanes, panels, examples = [], [], []
    images, spectra = results.plot_data["spectrogram"], results.plot_data["pulsation_spectrum"]
    for label, colour, rows in channels:
        if rows["apf_bpm"].isna().all():
            continue
        image, unit = images[images["channel"] == label], unit_of(results, label)
        lanes.append(_lane(label, rows, image, _CELLS // len(channels), unit))
        median = _spectrum(label, spectra[spectra["channel"] == label], colour, unit)
        panels.append(Panel(f"Median spectrum, {label}", median))
        wave = results.plot_data["pulsation_segment"].groupby("channel").get_group(label)
        line = trace(label, wave["time_s"], wave["value"], 800, line={"color": colour, "width": 1})
        figure = xy([line], "Time from the start (s)", unit, 220, {"exponentformat": "none"})
        spectrum = _spectrum(label, image[image["segment"] == wave["segment"].iloc[0]], colour, unit)
        examples += [Panel(f"Wave, {label}", figure), Panel(f"Spectrum, {label}", spectrum)]
    return {
        "channels": results.summary["analyses"]["pulsation"]["channels"],
        "figure": stack(lanes, 0, results.summary["recording"]["duration_s"]) if lanes else None,
        "panels": panels,
        "examples": examples,
        "range_db": RANGE_DB,
    }


def _spectrum(label: str, rows: pd.DataFrame, colour: str, unit: str) -> dict[str, Any]:
    line = trace(label, 60 * rows["frequency_hz"], rows["power"], line={"color": colour})
    axis = {"type": "log", "exponentformat": "power", "dtick": 1}
    return xy([line], "Frequency (beats/min)", f"Power, ({unit})²/Hz", 220, y_axis=axis)


def _lane(label: str, rows: pd.DataFrame, image: pd.DataFrame, max_cells: int, unit: str) -> Lane:
    power = image["power"].to_numpy().reshape(len(rows), -1).T
    bpm = 60 * image["frequency_hz"].to_numpy()[: len(power)]
    times_s = (rows["start_s"] + rows["end_s"]) / 2
    brightest = np.nanpercentile(np.fmax.reduce(power), 90)
    cells_db = decibels(power / brightest, RANGE_DB)
    lane = heatmap_lane(label, "beats/min", times_s, bpm, cells_db, max_cells // len(bpm))
    scale = f"Power, dB above 1 ({unit})²/Hz", 10 * np.log10(brightest)
    picture = lane.traces[0] | coloured(lane.traces[0]["z"], RANGE_DB, *scale)
    if len(rows) == 1:
        picture["x"] = rows[["start_s", "end_s"]].to_numpy()[0]
    dots = trace(
        "Each segment", times_s, rows["apf_bpm"], mode="markers", marker={"color": "#000000", "size": 3}
    )
    curve = trace("Moving mean", times_s, rows["apf_smoothed_bpm"], line=PEAK_LINE)
    traces = [picture, *(line | {"yhoverformat": ".1f"} for line in (dots, curve))]
    return lane._replace(traces=traces, height_px=220, axis={"range": [bpm[0], bpm[-1]]})
