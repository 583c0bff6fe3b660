"""Oxygen saturation: an oximeter's indices, and an uncalibrated estimate from red and infrared light."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.hypnogram import ASLEEP
from nightpulse.measures.oximetry import oximeter
from nightpulse.measures.oximetry import ratio as oximetry_ratio
from nightpulse.measures.quality import spo2
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.support import support
from nightpulse.notes import Note, assumption, fact, warning
from nightpulse.recording import Channel, Floats, Mask

ACCEPTS = v.ANY_RHYTHM
TABLES = ("oximetry", "desaturations", "spo2_uncalibrated")
LOW_PCT = 90.0
LEAST_S = 600.0
ALARMING_LOSS_SHARE = 0.25
SETTINGS = {
    "range_pct": spo2.RANGE_PCT,
    "jump_pct": spo2.JUMP_PCT,
    "jump_pct_per_s": spo2.JUMP_PCT_PER_S,
    "artefact_s": spo2.ARTEFACT_S,
    "settled_pct": spo2.SETTLED_PCT,
    "settled_s": spo2.SETTLED_S,
    "least_s": LEAST_S,
    "recovery_pct": oximeter.RECOVERY_PCT,
    "longest_fall_s": oximeter.LONGEST_FALL_S,
    "shortest_s": oximeter.SHORTEST_S,
    "smoothing_s": oximeter.SMOOTHING_S,
    "ratio_window_s": oximetry_ratio.WINDOW_S,
    "ratio_band_hz": oximetry_ratio.BAND_HZ,
    "ratio_min_correlation": oximetry_ratio.MIN_CORRELATION,
    "ratio_min_peak_share": None,
    "ratio_min_usable_share": oximetry_ratio.MIN_USABLE_SHARE,
    "ratio_pulse_over_level": oximetry_ratio.PULSE_OVER_LEVEL,
}
_COLUMNS = (
    *("channel", "source", "basis", "hours", "gap_s", "probe_off_s", "mean_pct", "median_pct", "min_pct"),
    *("t90_s", "t90_pct", "desaturations_3", "desaturations_4", "odi3_per_h", "odi4_per_h"),
    *("median_depth_pct", "empty", "rests_on_s", "withheld"),
)


def run(night: Night) -> Findings:
    oximeters = night.recording.with_role("spo2")
    colours = night.colours
    if not (oximeters or colours):
        raise NotApplicable(
            "It needs an SpO2 channel (--channel spo2=LABEL), "
            "or one red and one infrared pulse wave at the same rate."
        )
    findings = Findings()
    rows = []
    if oximeters:
        own_rows, events, traces = zip(*(_oximeter(night, *item) for item in oximeters.items()), strict=True)
        rows += own_rows
        findings.tables["desaturations"] = pd.concat(events, ignore_index=True)
        findings.plot_data["spo2"] = pd.concat(traces, ignore_index=True)
    if colours:
        rows.append(_estimate(night, *colours, findings=findings))
    table = findings.tables["oximetry"] = pd.DataFrame(rows, columns=list(_COLUMNS))
    findings.summary = {row.pop("channel"): row for row in table.to_dict("records")}
    findings.notes += [note for row in rows for note in _notes(night, row)]
    return findings


def _notes(night: Night, row: dict[str, Any]) -> Iterator[Note]:
    label, off_s = row["channel"], row.get("probe_off_s", 0)
    if row["withheld"]:
        yield warning("withheld", f"The saturation figures of {label!r} are withheld: {row['empty']}.")
    if off_s >= 1:
        yield (warning if off_s > ALARMING_LOSS_SHARE * np.ptp(night.span_s) else fact)(
            "probe_off",
            f"{off_s:.0f} s of {label!r} hold probe-off values or implausible jumps; "
            "they count towards neither desaturations nor hours.",
        )


def _counts(night: Night, times_s: Floats) -> Mask:
    """Whether each time belongs to the hours that indices refer to. Estimated sleep is too unsure a basis."""
    if night.scored is None:
        return np.ones(len(times_s), dtype=bool)
    return np.isin(night.stage_at(times_s), ASLEEP)


def _levels(night: Night, values: Floats, fs: float) -> tuple[dict[str, Any], Floats]:
    """The columns that readings and estimates share, and the values that count."""
    counts = _counts(night, (np.arange(len(values)) + 0.5) / fs)
    kept = values[np.isfinite(values) & counts]
    basis = "valid recording" if night.scored is None else "sleep"
    row = {"basis": basis, "hours": len(kept) / fs / 3600}
    row |= support(len(kept) / fs, float(counts.sum() / fs), LEAST_S)
    if row["withheld"]:
        why = "no valid reading during sleep" if np.isfinite(values).any() else "no valid reading"
        return row | {"empty": row["withheld"] if len(kept) else why}, kept[:0]
    return row | {"mean_pct": kept.mean(), "median_pct": np.median(kept), "min_pct": kept.min()}, kept


def _oximeter(
    night: Night, label: str, channel: Channel
) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    values, fs = oximeter.readings(channel, night.verdicts[label]), channel.fs
    found = oximeter.find_desaturations(values, fs)
    events = pd.DataFrame(found, columns=list(oximeter.Desaturation._fields), dtype=float)
    # By the start: the nadir lags the breathing event, and often falls in the arousal that ends it.
    starts_s = events["start_s"].to_numpy() + 0.5 / fs
    events = events.assign(stage=night.stage_at(starts_s), counted=_counts(night, starts_s))
    depths = events["depth_pct"][events["counted"]]
    events = events.astype({"recovered": int, "counted": int})
    events.insert(0, "channel", label)

    row, kept = _levels(night, values, fs)
    gaps = ~np.isfinite(channel.samples)
    excluded = night.verdicts[label].allow([v.EXCLUDED], np.flatnonzero(gaps) / fs)
    row |= {"channel": label, "source": "oximeter", "gap_s": np.count_nonzero(~excluded) / fs}
    row["probe_off_s"] = np.count_nonzero(np.isnan(values) & ~gaps) / fs
    if len(kept):
        low = kept < LOW_PCT
        row |= {"t90_s": low.sum() / fs, "t90_pct": 100 * low.mean()}
        for points in (3, 4):
            count = int((depths >= points).sum())
            row |= {f"desaturations_{points}": count, f"odi{points}_per_h": count / row["hours"]}
        row["median_depth_pct"] = depths.median() if len(depths) else math.nan
        row["empty"] = "" if len(depths) else "no desaturation"
    shown = np.arange(0, len(values), max(1, int(fs)))
    return row, events, pd.DataFrame({"channel": label, "time_s": shown / fs, "spo2_pct": values[shown]})


def _estimate(night: Night, red: str, infrared: str, *, findings: Findings) -> dict[str, Any]:
    channels = night.recording.channels
    found = oximetry_ratio.ratio_of_ratios(channels[red], channels[infrared], night.verdicts[red])
    a, b, c = (night.options["oximetry"][name] for name in ("intercept", "slope", "quadratic"))
    values = a + b * found.ratio + c * found.ratio**2
    low, high = spo2.RANGE_PCT
    empty = np.where(values < low, f"below {low:g} %", found.empty)
    values = np.where(values < low, np.nan, np.minimum(values, high))
    label = f"{red} / {infrared} (uncalibrated)"
    findings.tables["spo2_uncalibrated"] = pd.DataFrame(
        {"channel": label, "start_s": found.start_s, "end_s": found.start_s + found.length_s}
        | {"ratio": found.ratio, "spo2_uncalibrated_pct": values, "empty": empty}
    )
    findings.notes.append(
        assumption(
            "uncalibrated_spo2",
            f"SpO2 from {red!r} and {infrared!r} is an uncalibrated estimate ({a:g} {b:+g} R {c:+g} R², "
            f"at most 100 %), possible in {np.isfinite(values).sum()} of {len(values)} windows.",
        )
    )
    row = {"channel": label, "source": "uncalibrated estimate", "empty": "no indices from an estimate"}
    row |= _levels(night, values, 1 / found.length_s)[0]
    if not np.isfinite(values).any():
        row["empty"] = ", ".join(np.unique(empty)) or "shorter than one window"
    return row
