"""Pulse rate variability and blood flow in each 90 s epoch.

Departures from the blood-flow study that the epochs and measures come from: an epoch is rejected by how
much of it holds usable pulse, not by its amplitudes or by eye, and intervals beside a doubtful beat are
left out instead of being replaced.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.analyses.night import Findings, Night
from nightpulse.hypnogram import UNKNOWN
from nightpulse.measures.intervals import (
    PNN_THRESHOLD_MS,
    TimeDomain,
    intervals_ms,
    time_domain,
    usable_seconds,
)
from nightpulse.measures.waveform import Level, level
from nightpulse.recording import Beats, Channel, Floats, Mask

EPOCH_S = 90.0
MIN_USABLE_PCT = 70.0
# Longer than an ectopic beat or the detector's settling, so the sensor was not seeing blood flow.
MAX_PULSELESS_S = 5.0
SETTINGS = {
    "epoch_s": EPOCH_S,
    "min_usable_pct": MIN_USABLE_PCT,
    "max_pulseless_s": MAX_PULSELESS_S,
    "pnn_threshold_ms": PNN_THRESHOLD_MS,
}
MEASURES = [*TimeDomain._fields, *Level._fields]
_COLUMN_TYPES = {
    "channel": str,
    "start_s": float,
    "stage": str,
    "rejected": str,
    **dict.fromkeys([*MEASURES, "usable_pct"], float),
}


def run(night: Night) -> Findings:
    duration_s = night.recording.duration_s
    edges_s = EPOCH_S * np.arange(round(duration_s, 6) // EPOCH_S + 1)
    stages = _epoch_stages(night, edges_s[:-1])
    rows = [
        {"channel": label, "start_s": start_s, "stage": stage, **measures}
        for label, beats in night.beats.items()
        for start_s, stage, measures in zip(
            edges_s[:-1], stages, _measure(beats, night.recording.channels.get(label), edges_s), strict=True
        )
    ]
    epochs = pd.DataFrame(rows, columns=list(_COLUMN_TYPES)).astype(_COLUMN_TYPES)
    findings = Findings({"epochs": epochs})
    if epochs.empty:
        findings.notes.append(
            f"The recording lasts {duration_s:.1f} s, less than one {EPOCH_S:.0f} s epoch, "
            "so it has beats and a pulse rate but no variability."
        )
    for label in night.beats:
        own = epochs[epochs["channel"] == label]
        kept = own[own["rejected"] == ""]
        findings.summary[label] = {
            "epochs": len(own),
            "kept": len(kept),
            "rejected": own.loc[own["rejected"] != "", "rejected"].value_counts().to_dict(),
            "median": {name: kept[name].dropna().quantile() for name in MEASURES},
        }
        if len(own) and kept.empty:
            findings.notes.append(f"Every epoch of {label!r} was rejected; epochs.csv gives the reasons.")
        if (kept["bf_mean"].notna() & kept["bf_cv"].isna()).any():
            findings.notes.append(f"bf_cv of {label!r} is empty where the waveform has no positive baseline.")
    return findings


def _epoch_stages(night: Night, starts_s: Floats) -> NDArray[np.str_]:
    first, second, third = (night.stage_at(starts_s + EPOCH_S * part / 6) for part in (1, 3, 5))
    return np.where((first == second) & (second == third), first, UNKNOWN)


def _measure(beats: Beats, channel: Channel | None, edges_s: Floats) -> list[dict[str, Any]]:
    """One channel's columns for each epoch. An interval belongs to the epoch in which it ends."""
    intervals = intervals_ms(beats)
    first_beats = np.searchsorted(beats.times_s, edges_s)
    pulseless = _pulseless_stretches(beats, channel.duration_s if channel else 0.0)
    rows = []
    for epoch, usable_s in enumerate(usable_seconds(beats, edges_s)):
        start_s = edges_s[epoch]
        own = slice(first_beats[epoch], first_beats[epoch + 1])
        row: dict[str, Any] = {"rejected": "", "usable_pct": round(100 * usable_s / EPOCH_S, 3)}
        if row["usable_pct"] < MIN_USABLE_PCT:
            row["rejected"] = _reason(channel, start_s, beats.times_s[own], EPOCH_S - usable_s)
        else:
            row |= time_domain(intervals[own])._asdict()
            if channel:
                row |= level(_samples_with_pulse(channel, start_s, pulseless))._asdict()
        rows.append(row)
    return rows


def _epoch_samples(channel: Channel, start_s: float) -> tuple[Floats, Floats]:
    """Times and a copy of the samples. A channel that ends early has a gap from there on."""
    first, end = (math.ceil(round(time_s * channel.fs, 6)) for time_s in (start_s, start_s + EPOCH_S))
    present = channel.samples[first:end]
    samples = np.pad(present, (0, end - first - len(present)), constant_values=np.nan)
    return np.arange(first, end) / channel.fs, samples


def _pulseless_stretches(beats: Beats, duration_s: float) -> Floats:
    """Rows of (start, end) for each long stretch without a usable interval."""
    closing = np.flatnonzero(np.isfinite(intervals_ms(beats)))
    starts_s = np.append(0.0, beats.times_s[closing])
    ends_s = np.append(beats.times_s[closing - 1], duration_s)
    long = ends_s - starts_s > MAX_PULSELESS_S
    return np.column_stack([starts_s[long], ends_s[long]])


def _samples_with_pulse(channel: Channel, start_s: float, pulseless: Floats) -> Floats:
    times_s, samples = _epoch_samples(channel, start_s)
    inside: Mask = np.searchsorted(pulseless.ravel(), times_s, side="right") % 2 == 1
    return samples[~inside]


def _reason(channel: Channel | None, start_s: float, beats_s: Floats, lost_s: float) -> str:
    """What cost a rejected epoch most of the time that it lost."""
    if channel:
        _, samples = _epoch_samples(channel, start_s)
        if np.sum(~np.isfinite(samples)) / channel.fs >= lost_s / 2:
            return "gap in the recording"
        low, high = channel.limits or (-math.inf, math.inf)
        # Clipping spoils a whole beat by touching only its peak.
        if np.sum((samples <= low) | (samples >= high)) / channel.fs >= lost_s / 10:
            return "clipped signal"
    silences_s = np.diff([start_s, *beats_s, start_s + EPOCH_S])
    if silences_s[silences_s > MAX_PULSELESS_S].sum() >= lost_s / 2:
        return "no pulse found"
    return "too many doubtful beats"
