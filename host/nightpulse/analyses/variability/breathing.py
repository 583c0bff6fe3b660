"""A warning where breathing lies outside the HF band, which then misses the sinus arrhythmia."""

from __future__ import annotations

import numpy as np

from nightpulse.analyses.night import Night
from nightpulse.errors import InputError
from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.measures.breaths.cycles import Breaths
from nightpulse.measures.breaths.from_signal import find_breaths
from nightpulse.measures.quality.verdicts import SINUS
from nightpulse.measures.variability.breathing import breathing_hz
from nightpulse.measures.variability.spectra import Bands
from nightpulse.notes import Note, warning
from nightpulse.recording import AIRFLOW_ROLES, Floats

OUTSIDE_SHARE = 1 / 3
_MINUTE_S, _STRETCH_S, _STRETCHES = 60.0, 90.0, 40
_STEADY_BREATHS, _STEADY_RATIO = 5, 1.5


def outside_hf(night: Night) -> Note | None:
    """By a breathing signal if there is one, else by the intervals."""
    if not any(night.usable_ms.values()):
        return None
    for label, channel in night.recording.with_role("pes", *AIRFLOW_ROLES).items():
        try:
            breaths = find_breaths(channel)
        except InputError:
            continue
        good = night.verdicts[label].allow(SINUS, breaths.start_s)
        if np.sum((breaths.end_s - breaths.start_s)[good]) >= max(_MINUTE_S, np.ptp(night.span_s) / 10):
            return of_breaths(night, label, breaths)
    label, beats = night.best_beats
    starts_s, intervals = night.epoch_starts(_STRETCH_S), intervals_ms(beats)
    bounds = np.searchsorted(beats.times_s, np.column_stack([starts_s, starts_s + _STRETCH_S]))
    parts = [slice(*own) for own in bounds if np.nansum(intervals[slice(*own)]) > 1000 * _MINUTE_S]
    # A few dozen stretches tell as much as all.
    series = [(beats.times_s[own], intervals[own]) for own in parts[:: 1 + len(parts) // _STRETCHES]]
    hertz = breathing_hz(series, Bands.among(night.options["variability"]))
    return _note(night, f"The intervals of {label!r} suggest", hertz, np.ones(len(hertz)))


def of_breaths(night: Night, label: str, breaths: Breaths) -> Note | None:
    """Only a run of like breaths has a rate: an apnoea is no slow breathing."""
    lengths_s = breaths.end_s - breaths.start_s
    if len(lengths_s) < _STEADY_BREATHS:
        return None
    near_s = np.lib.stride_tricks.sliding_window_view(lengths_s, _STEADY_BREATHS)
    steady = near_s.max(axis=1) < _STEADY_RATIO * near_s.min(axis=1)
    mean_s = near_s.mean(axis=1)
    return _note(night, f"{label!r} shows", np.where(steady, 1 / mean_s, np.nan), mean_s)


def _note(night: Night, evidence: str, hertz: Floats, weights: Floats) -> Note | None:
    low, high = night.options["variability"]["hf_hz"]
    sides = {"above": hertz > high, "below": hertz < low}
    side = max(sides, key=lambda name: weights[sides[name]].sum())
    if weights[sides[side]].sum() <= OUTSIDE_SHARE * weights.sum():
        return None
    usual = float(np.median(hertz[sides[side]]))
    remedy = f"--hf-band {low:g}-{usual + 0.2:.2f}"
    if side == "below":
        edge, (lf_low, lf_high) = round(0.8 * usual, 2), night.options["variability"]["lf_hz"]
        remedy = f"--hf-band {edge:g}-{high:g}"
        remedy += f" --lf-band {min(lf_low, edge / 2):g}-{edge:g}" if edge < lf_high else ""
    return warning(
        "breathing_outside_hf",
        f"{evidence} breathing at about {60 * usual:.0f} a minute ({usual:.2f} Hz), {side} the HF band "
        f"({low:g} to {high:g} Hz), for {100 * np.average(sides[side], weights=weights):.0f} % of the time. "
        f"HF power then misses it, and LF/HF reads high. Move the band, as with {remedy}.",
    )
