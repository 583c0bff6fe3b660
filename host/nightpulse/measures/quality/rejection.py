"""Which stretches cannot be measured, and why."""

from __future__ import annotations

import math

import numpy as np

from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.recording import Beats, Channel, Floats

MIN_USABLE_PCT = 70.0
# Longer than an ectopic beat or the detector's settling, so the sensor was not seeing blood flow.
MAX_PULSELESS_S = 5.0
# Airflow this much weaker than in the night's livelier epochs comes from a sensor that is off.
MIN_FLOW_SHARE = 0.03
MAX_CONSTANT_S = 5.0
SETTINGS = {
    "min_usable_pct": MIN_USABLE_PCT,
    "max_pulseless_s": MAX_PULSELESS_S,
    "min_flow_share": MIN_FLOW_SHARE,
    "max_constant_s": MAX_CONSTANT_S,
}
GAP = "gap in the recording"
NO_PULSE = "no pulse found"
FLAT = "flat signal"


def samples_of(channel: Channel, start_s: float, length_s: float) -> Floats:
    """A copy of a stretch's samples, with gaps where it reaches beyond the channel."""
    first, end = (_index(channel, time_s) for time_s in (start_s, start_s + length_s))
    samples = np.full(end - first, np.nan)
    present = channel.samples[max(first, 0) : max(end, 0)]
    samples[max(-first, 0) :][: len(present)] = present
    samples[np.isinf(samples)] = np.nan
    return samples


def samples_with_pulse(channel: Channel, beats: Beats, starts_s: Floats, length_s: float) -> list[Floats]:
    """Each stretch's samples, with a gap wherever there is no usable interval for long."""
    closing = np.flatnonzero(np.isfinite(intervals_ms(beats)))
    from_s = np.append(0.0, beats.times_s[closing])
    to_s = np.append(beats.times_s[closing - 1], channel.duration_s)
    pulseless = np.column_stack([from_s, to_s])[to_s - from_s > MAX_PULSELESS_S]
    stretches = []
    for start_s in starts_s:
        samples = samples_of(channel, start_s, length_s)
        for span_s in pulseless[(pulseless[:, 1] > start_s) & (pulseless[:, 0] < start_s + length_s)]:
            first, end = (max(0, _index(channel, time_s) - _index(channel, start_s)) for time_s in span_s)
            samples[first:end] = np.nan
        stretches.append(samples)
    return stretches


def reason_lost(channel: Channel | None, beats: Beats, start_s: float, length_s: float, lost_s: float) -> str:
    """What cost a stretch most of the time that it lost."""
    if channel:
        samples = samples_of(channel, start_s, length_s)
        if np.sum(np.isnan(samples)) / channel.fs >= lost_s / 2:
            return GAP
        low, high = channel.limits or (-math.inf, math.inf)
        # Clipping spoils a whole beat by touching only its peak.
        if np.sum((samples <= low) | (samples >= high)) / channel.fs >= lost_s / 10:
            return "clipped signal"
    first, end = np.searchsorted(beats.times_s, [start_s, start_s + length_s])
    silences_s = np.diff([start_s, *beats.times_s[first:end], start_s + length_s])
    if first == end or silences_s[silences_s > MAX_PULSELESS_S].sum() >= lost_s / 2:
        return NO_PULSE if channel else GAP
    return "too many doubtful beats"


def judge_airflow(epochs: list[Floats], fs: float) -> tuple[Floats, list[str]]:
    """Each epoch's usable percentage, and why it is rejected. An apnoea is kept: it is breathing's own."""
    missing = np.array([np.isnan(samples).mean() for samples in epochs])
    flat = np.array([_constant_share(samples, fs) for samples in epochs])
    sizes = np.array([np.nanstd(samples) if np.isfinite(samples).any() else 0.0 for samples in epochs])
    if np.any(sizes > 0):
        faint = sizes < MIN_FLOW_SHARE * np.quantile(sizes[sizes > 0], 0.75)
        flat[faint] = 1 - missing[faint]
    usable_pct = 100 * np.maximum(0, 1 - missing - flat)
    reasons = np.where(usable_pct >= MIN_USABLE_PCT, "", np.where(missing >= flat, GAP, FLAT))
    return usable_pct, reasons.tolist()


def _constant_share(samples: Floats, fs: float) -> float:
    lengths = np.diff(np.flatnonzero(np.diff(samples, prepend=np.nan, append=np.nan) != 0))
    return float(lengths[lengths > max(1, MAX_CONSTANT_S * fs)].sum() / len(samples))


def _index(channel: Channel, time_s: float) -> int:
    return math.ceil(round(time_s * channel.fs, 6))
