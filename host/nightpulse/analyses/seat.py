"""Occupancy, movement, pulse rate and breathing rate of a seat, window by window."""

from __future__ import annotations

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.errors import InputError
from nightpulse.measures.seat import rates, split, vibration
from nightpulse.notes import fact, warning

SETTINGS = {
    "window_s": split.WINDOW_S,
    "pulse_band_hz": split.PULSE_BAND_HZ,
    "pulse_range_bpm": rates.PULSE_BPM,
    "min_usable_share": split.MIN_USABLE_SHARE,
    "movement_over_usual": vibration.MOVEMENT_OVER_USUAL,
}


def run(night: Night) -> Findings:
    magnet = next(iter(night.recording.with_role("magnetic")), None)
    tables, summary, notes = [], {}, []
    for label in night.recording.with_role("airpack"):
        try:
            rows = _rows(night.seat(label))
        except InputError as error:
            notes.append(warning("unusable_channel", f"Channel {label!r} cannot be used: {error}"))
            continue
        rows.insert(0, "channel", label)
        tables.append(rows)
        lengths_s = rows["end_s"] - rows["start_s"]
        summary[label] = {
            "magnetic": magnet,
            "occupied_s": lengths_s[rows["occupied"].fillna(False)].sum(),
            "moving_s": (lengths_s * rows["moving_pct"] / 100).sum(),
            **{f"median_{name}": rows[name].dropna().median() for name in ("pulse_bpm", "breathing_bpm")},
        }
        if not rows["occupied"].any():
            notes.append(
                warning(
                    "empty_seat",
                    f"Channel {label!r} shows neither breathing nor a pulse, so the seat gives no rates.",
                )
            )
    if not tables:
        raise NotApplicable(" ".join(notes) or "It needs an air pack; name one with --channel airpack=LABEL.")
    if magnet is None:
        notes.append(
            fact("no_magnetic_channel", "Without a magnetic channel, the seat's vibration is not cancelled.")
        )
    return Findings({"seat": pd.concat(tables, ignore_index=True)}, {"channels": summary}, notes)


def _rows(found: split.Seat) -> pd.DataFrame:
    missing, occupied, moving = found.recorded < 0.5, found.occupied >= 0.5, found.moving > 0
    no_pulse, no_breathing = np.isnan(found.pulse_bpm), np.isnan(found.breathing_bpm)
    reasons = {
        "": ~(no_pulse | no_breathing),
        "gap in the recording": missing,
        "no sign of a sitter": ~occupied,
        "movement": moving,
        "window too short": np.diff(found.edges_s) < split.WINDOW_S / 2,
        "no clear pulse": ~no_breathing,
        "no clear breathing": ~no_pulse,
    }
    return pd.DataFrame(
        {
            "start_s": found.edges_s[:-1],
            "end_s": found.edges_s[1:],
            "occupied": pd.Series(occupied, dtype="boolean").mask(missing),
            "moving": pd.Series(moving, dtype="boolean").mask(missing),
            "moving_pct": np.where(missing, np.nan, 100 * found.moving),
            "pulse_bpm": found.pulse_bpm,
            "breathing_bpm": found.breathing_bpm,
            "empty": np.select(list(reasons.values()), list(reasons), "no clear pulse or breathing"),
        }
    )
