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
    lanes, panels = [], []
    images, spectra = results.plot_data["spectrogram"], results.plot_data["pulsation_spectrum"]
    for label, colour, rows in channels:
        if rows["apf_bpm"].isna().all():
            continue
        lanes.append(_lane(label, rows, images[images["channel"] == label], _CELLS // len(channels)))
        spectrum = spectra[spectra["channel"] == label]
        line = trace(label, 60 * spectrum["frequency_hz"], spectrum["power"], line={"color": colour})
        unit = f"({unit_of(results, label)})²/Hz"
        axis = {"type": "log", "exponentformat": "power", "dtick": 1}
        panels.append(Panel(f"Median spectrum, {label}", xy([line], "beats/min", unit, 220, y_axis=axis)))
    return {
        "channels": results.summary["analyses"]["pulsation"]["channels"],
        "figure": stack(lanes, 0, results.summary["recording"]["duration_s"]) if lanes else None,
        "panels": panels,
        "range_db": RANGE_DB,
    }


def _lane(label: str, rows: pd.DataFrame, image: pd.DataFrame, max_cells: int) -> Lane:
    power = image["power"].to_numpy().reshape(len(rows), -1).T
    bpm = 60 * image["frequency_hz"].to_numpy()[: len(power)]
    times_s = (rows["start_s"] + rows["end_s"]) / 2
    brightest = np.nanpercentile(np.fmax.reduce(power), 90)
    cells_db = decibels(power / brightest, RANGE_DB)
    lane = heatmap_lane(label, "beats/min", times_s, bpm, cells_db, max_cells // len(bpm))
    picture = lane.traces[0] | coloured(lane.traces[0]["z"], RANGE_DB)
    if len(rows) == 1:
        picture["x"] = rows[["start_s", "end_s"]].to_numpy()[0]
    dots = trace("segment", times_s, rows["apf_bpm"], mode="markers", marker={"color": "#000000", "size": 3})
    curve = trace("smoothed", times_s, rows["apf_smoothed_bpm"], line=PEAK_LINE)
    traces = [picture, *(line | {"yhoverformat": ".1f"} for line in (dots, curve))]
    return lane._replace(traces=traces, height_px=220, axis={"range": [bpm[0], bpm[-1]]})
