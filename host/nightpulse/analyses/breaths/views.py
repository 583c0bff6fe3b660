"""What the report draws: five minutes of the signals with their modes, and the Hilbert spectrum."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from nightpulse.analyses.night import Night
from nightpulse.measures.breaths.modes import Modes
from nightpulse.measures.series.hilbert import hilbert_spectrum

EXCERPT_S = 300.0
_FREQUENCY_EDGES_HZ = np.linspace(0.02, 0.6, 59)
_MAX_COLUMNS = 400


def excerpt(
    night: Night,
    breaths: pd.DataFrame,
    labels: Mapping[str, str | None],
    intervals: Modes | None,
    pulse: Modes | None,
) -> dict[str, pd.DataFrame]:
    """The stretch with the most groups and, among those, the most measured breaths."""
    tally = breaths.assign(
        group=breaths["group"].mask(breaths["group"] == ""),
        measured=breaths[["start_s", "rr_hf_ms", "ppg_res"]].count(axis=1),
    ).groupby(breaths["start_s"] // EXCERPT_S)
    ranks = tally.agg({"group": "nunique", "measured": "sum"}).sort_values(["group", "measured"])
    start_s = ranks.index[-1] * EXCERPT_S
    channels = night.recording.channels
    signals = {
        name: (channels[label].samples, channels[label].fs, 0.0)
        for name, label in labels.items()
        if name != "beats" and label is not None and label in channels
    }
    if intervals is not None:
        parts = {"rr": intervals.series, "rr_hf": intervals.respiratory, "rr_lf": intervals.lf}
        signals |= {name: (values, intervals.fs, night.span_s[0]) for name, values in parts.items()}
    if pulse is not None:
        signals["ppg_res"] = pulse.respiratory, pulse.fs, 0.0
    pieces = []
    for name, (values, fs, origin_s) in signals.items():
        first = int((start_s - origin_s) * fs)
        index = np.arange(max(0, first), min(len(values), first + int(EXCERPT_S * fs)))
        pieces.append(pd.DataFrame({"signal": name, "time_s": origin_s + index / fs, "value": values[index]}))
    return {"breath_excerpt": pd.concat(pieces, ignore_index=True)}


def spectrum(intervals: Modes | None, origin_s: float) -> dict[str, pd.DataFrame]:
    """Power in ms²: a row a frequency, a column a time."""
    if intervals is None or not np.isfinite(intervals.respiratory).any():
        return {}
    step = math.ceil(len(intervals.series) / _MAX_COLUMNS)
    power = hilbert_spectrum(intervals.amplitude, intervals.frequency_hz, _FREQUENCY_EDGES_HZ, step)
    times_s = origin_s + (np.arange(power.shape[1]) + 0.5) * step / intervals.fs
    centres_hz = (_FREQUENCY_EDGES_HZ[1:] + _FREQUENCY_EDGES_HZ[:-1]) / 2
    return {"hilbert_spectrum": pd.DataFrame(power, index=centres_hz, columns=times_s)}
