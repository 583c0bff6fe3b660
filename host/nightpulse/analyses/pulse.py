"""Every beat, and each channel's pulse rate. This needs no whole epoch, so it suits any length."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.night import Findings, Night
from nightpulse.measures.intervals import intervals_ms, usable_seconds
from nightpulse.recording import Beats, Channel

# Noise yields a plausible interval or two by chance; a rate needs this many in a row somewhere.
MIN_STEADY_INTERVALS = 5
SETTINGS = {"min_steady_intervals": MIN_STEADY_INTERVALS}
EXCERPT_S = 15.0


def run(night: Night) -> Findings:
    findings = Findings()
    tables, excerpts = [], []
    for label, beats in night.beats.items():
        table = pd.DataFrame({"channel": label, "time_s": beats.times_s, "good": beats.good.astype(int)})
        table["interval_ms"] = intervals_ms(beats)
        table["rate_bpm"] = 60_000 / table["interval_ms"]
        tables.append(table)
        findings.summary[label] = summary = _summary(beats, night.recording.duration_s)
        if summary["pulse_rate_bpm"] is None:
            findings.notes.append(f"No steady pulse was found in {label!r}, so it has no pulse rate.")
        channel = night.recording.channels.get(label)
        if channel is not None and channel.length:
            excerpts.append(_excerpt(label, channel, beats))
    findings.tables["beats"] = pd.concat(tables, ignore_index=True)
    if excerpts:
        findings.plot_data["excerpts"] = pd.concat(excerpts, ignore_index=True)
    return findings


def _summary(beats: Beats, duration_s: float) -> dict[str, Any]:
    intervals = pd.Series(intervals_ms(beats))
    steady = intervals.rolling(MIN_STEADY_INTERVALS).sum().notna().any()
    usable_s = float(intervals.sum()) / 1000
    return {
        "beats": len(beats.times_s),
        "doubtful_beats": int(np.sum(~beats.good)),
        "usable_s": usable_s,
        "usable_pct": 100 * usable_s / duration_s if duration_s else 0.0,
        "pulse_rate_bpm": 60_000 / float(intervals.mean()) if steady else None,
    }


def _excerpt(label: str, channel: Channel, beats: Beats) -> pd.DataFrame:
    """Samples and beats of a short stretch: of those with the most usable pulse, the middle one."""
    edges_s = EXCERPT_S * np.arange(max(1, channel.duration_s // EXCERPT_S) + 1)
    usable_s = usable_seconds(beats, edges_s).round(1)
    best = np.flatnonzero(usable_s == usable_s.max())
    start_s = edges_s[best[len(best) // 2]]
    indices = np.arange(
        int(start_s * channel.fs), min(int((start_s + EXCERPT_S) * channel.fs) + 1, channel.length)
    )
    times_s, values = indices / channel.fs, channel.samples[indices]
    shown = (beats.times_s >= times_s[0]) & (beats.times_s <= times_s[-1])
    beats_s = beats.times_s[shown]
    return pd.DataFrame(
        {
            "channel": label,
            "kind": [*["sample"] * len(indices), *np.where(beats.good[shown], "good", "doubtful")],
            "time_s": np.concatenate([times_s, beats_s]),
            "value": np.concatenate([values, np.interp(beats_s, times_s, values)]),
        }
    )
