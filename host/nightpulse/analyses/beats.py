"""Every beat, and each channel's pulse rate. This needs no whole epoch, so it suits any length."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.edits import account
from nightpulse.analyses.findings import Findings
from nightpulse.analyses.night import Night
from nightpulse.measures.beats.intervals import intervals_ms, usable_seconds
from nightpulse.measures.quality import heart, screening
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.support import support
from nightpulse.notes import warning
from nightpulse.recording import Beats, Channel

ACCEPTS = v.ANY_RHYTHM
LEAST_S = 30.0
# Limits of a rule that the rhythm model has replaced. Their keys stay for programs that read them.
_RETIRED = (
    "missed_over_neighbours",
    "missed_over_level",
    "extra_pair_over_neighbours",
    "ectopic_spreads",
    "ectopic_drop",
)
SETTINGS = {"least_s": LEAST_S, **heart.SETTINGS, **dict.fromkeys(_RETIRED)}
EXCERPT_S = 15.0
_LITTLE_USABLE_PCT = 20


def run(night: Night) -> Findings:
    findings = Findings()
    tables, excerpts = [], []
    for label, judged in night.hearts.items():
        beats = judged.normal
        table = pd.DataFrame({"channel": label, "time_s": beats.times_s, "good": beats.good.astype(int)})
        table["interval_ms"] = intervals_ms(beats)
        table["rate_bpm"] = 60_000 / table["interval_ms"]
        table["fault"], table["class"] = judged.faults, judged.classes
        table["verdict"] = judged.verdicts.at(beats.times_s)
        table["edit"] = account.beat_marks(night, label)
        tables.append(table)
        findings.summary[label] = summary = _summary(night, label, table)
        if night.misreading(label):
            why = f"The pulse rate of {label!r} is withheld: {summary['withheld']}."
            findings.notes.append(warning("withheld", why))
        elif summary["pulse_rate_bpm"] is None:
            why = f"No steady pulse was found in {label!r}, so it has no pulse rate: {summary['withheld']}."
            findings.notes.append(warning("no_pulse", why))
        elif summary["usable_pct"] < _LITTLE_USABLE_PCT:
            why = (
                f"Only {summary['usable_pct']:.1f} % of {label!r} has usable beats, so its pulse rate "
                "may be far from that of the whole recording."
            )
            findings.notes.append(warning("little_pulse", why))
        channel = night.beat_channels.get(label)
        if channel is not None and channel.length:
            excerpts += _excerpts(label, channel, judged)
    findings.tables["beats"] = pd.concat(tables, ignore_index=True)
    if excerpts:
        findings.plot_data["excerpts"] = pd.concat(excerpts, ignore_index=True)
    return findings


def _summary(night: Night, label: str, beats: pd.DataFrame) -> dict[str, Any]:
    start_s, end_s = night.span_s
    intervals = intervals_ms(night.hearts[label].within(ACCEPTS))
    usable_s = float(np.nansum(intervals)) / 1000
    rests = support(usable_s, end_s - start_s, LEAST_S)
    rests["withheld"] = night.misreading(label) or rests["withheld"]
    channel = night.beat_channels.get(label)
    return {
        "role": channel.role if channel else "beats",
        "polarity": channel.polarity if channel and len(beats) else None,
        "polarity_found": bool(channel and len(beats) and night.recording.channels[label].polarity is None),
        "beats": len(beats),
        "doubtful_beats": int((beats["good"] == 0).sum()),
        **{fault: int((beats["fault"] == fault).sum()) for fault in screening.FAULTS},
        "usable_s": usable_s,
        "usable_pct": 100 * usable_s / (end_s - start_s) if end_s > start_s else 0.0,
        "pulse_rate_bpm": None if rests["withheld"] else 60_000 / np.nanmean(intervals),
        "misread_pct": 100 * night.peak_checks[label].misread_share if label in night.peak_checks else None,
        **rests,
    }


def _excerpts(label: str, channel: Channel, judged: heart.Judged) -> list[pd.DataFrame]:
    """A stretch with the most usable pulse and, if one is mostly unusable, that too."""
    beats = judged.within(ACCEPTS)
    edges_s = EXCERPT_S * np.arange(max(1, channel.duration_s // EXCERPT_S) + 1)
    length_s = min(EXCERPT_S, channel.duration_s)
    usable_s = usable_seconds(beats, edges_s).round(1)
    visible = np.logical_or.reduceat(np.isfinite(channel.samples), (edges_s[:-1] * channel.fs).astype(int))
    poor = usable_s < length_s / 2
    excerpts = []
    for stretch, fits in {"good": ~poor & (usable_s == usable_s.max()), "rejected": poor & visible}.items():
        if fits.any():
            middle = np.flatnonzero(fits)[fits.sum() // 2]
            start_s = edges_s[middle]
            loss = judged.why_lost(ACCEPTS, start_s + np.array([0, length_s]))[0]
            reason = "" if stretch == "good" else v.REASONS[loss]
            excerpts.append(_excerpt(label, channel, beats, start_s).assign(stretch=stretch, reason=reason))
    return excerpts


def _excerpt(label: str, channel: Channel, beats: Beats, start_s: float) -> pd.DataFrame:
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
