"""The seat's lanes on the timeline."""

from __future__ import annotations

from collections.abc import Iterator

from nightpulse.analyses.findings import Findings
from nightpulse.report.drawing.channels import by_channel
from nightpulse.report.drawing.figures import Lane, steps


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
