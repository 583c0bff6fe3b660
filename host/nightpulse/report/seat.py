"""The seat's lanes on the timeline, and a stretch of its waves with their spectra."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.report.drawing.channels import by_channel, unit_of
from nightpulse.report.drawing.figures import COLOURS, GREY, Lane, stack, steps, trace
from nightpulse.report.drawing.plots import Panel, xy

_WAVES = {
    "airpack": ("Air pack, as recorded", GREY),
    "pulse": ("Trunk pulse", COLOURS[1]),
    "breathing": ("Breathing", COLOURS[0]),
}
_HIGHEST_HZ = {"pulse": 5, "breathing": 1}


def context(results: Findings) -> dict[str, Any] | None:
    channels = []
    for label, _, waves in by_channel(results, results.plot_data.get("seat_waves")):
        spectra, unit = results.plot_data["seat_spectra"], unit_of(results, label)
        panels = [_spectrum(name, spectra[spectra["channel"] == label], unit) for name in _HIGHEST_HZ]
        channels.append({"label": label, "waves": _waves(waves, unit), "panels": panels})
    return {"channels": channels} if channels else None


def _waves(rows: pd.DataFrame, unit: str) -> dict[str, Any]:
    shown = []
    for name, (title, colour) in _WAVES.items():
        own = rows[rows["signal"] == name]
        line = trace(title, own["time_s"], own["value"], 1200, line={"color": colour, "width": 1.2})
        shown.append(Lane(title, unit, [line], 90))
    return stack(shown, rows["time_s"].min(), rows["time_s"].max())


def _spectrum(name: str, rows: pd.DataFrame, unit: str) -> Panel:
    title, colour = _WAVES[name]
    own = rows[(rows["signal"] == name) & (rows["frequency_hz"] <= _HIGHEST_HZ[name])]
    line = trace(title, own["frequency_hz"], own["amplitude"], line={"color": colour, "width": 1.5})
    from_zero = {"rangemode": "tozero"}
    figure = xy([line], "Frequency (Hz)", f"Amplitude ({unit})", 220, from_zero, from_zero)
    return Panel(f"Spectrum of the {title.lower()}", figure)


def lanes(results: Findings) -> Iterator[Lane]:
    for label, colour, rows in by_channel(results, results.tables.get("seat")):
        window_s = float((rows["end_s"] - rows["start_s"]).max())
        occupied = {"tickvals": [0, 1], "ticktext": ["no", "yes"], "range": [-0.3, 1.3]}
        for title, unit, column, height, axis in (
            ("Seat occupied", "", "occupied", 50, occupied),
            ("Movement in the seat", "% of window", "moving_pct", 70, {"range": [-5, 105]}),
            ("Trunk pulse rate", "beats/min", "pulse_bpm", 100, {}),
            ("Breathing rate in the seat", "breaths/min", "breathing_bpm", 80, {}),
        ):
            if rows[column].notna().any():
                line = steps(label, rows["start_s"], window_s, rows[column].astype(float), colour)
                yield Lane(title, unit, [line | {"legendgroup": label}], height, axis)
