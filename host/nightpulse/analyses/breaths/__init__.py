"""Autonomic measures of every breath, and their means in four groups of effort and flow.

Departures from the paper: breaths may come from other signals than oesophageal pressure, and the maximum
flow ignores the largest breaths.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.breaths import circumstances, groups, slow, source, transforms, views
from nightpulse.analyses.breaths.means import SLEEP, group_means, in_stage
from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.analyses.position import positions
from nightpulse.analyses.variability import breathing
from nightpulse.measures.beats.intervals import usable_seconds
from nightpulse.measures.breaths import modes as respiratory_modes
from nightpulse.measures.breaths.cycles import Breaths
from nightpulse.measures.breaths.modes import Modes, interval_modes, pulse_modes, sd_within
from nightpulse.measures.quality import spo2
from nightpulse.measures.quality.support import support
from nightpulse.notes import Note, assumption, fact, warning
from nightpulse.recording import Floats

ACCEPTS = source.ACCEPTS
LEAST_S = 60.0  # of breaths, for a median rate
SETTINGS = {
    "maximum_ignores_share": groups.MAXIMUM_IGNORES_SHARE,
    "maximum_ignores_breaths": groups.MAXIMUM_IGNORES_BREATHS,
    "longest_apnoea_s": groups.LONGEST_APNOEA_S,
    "min_covered_share": source.MIN_COVERED_SHARE,
    "spo2_range_pct": spo2.RANGE_PCT,
    **respiratory_modes.SETTINGS,
}
COLUMNS = (
    *("start_s", "end_s", "stage", "effort_cmh2o", "flow_norm", "group", "rr_hf_ms", "rr_lf_ms", "lf_hf"),
    *("ppg_res", "rate_bpm", "spo2_pct", "position", "empty"),
)
_ROUNDING_MS = 1e-6


class _Table:
    """The breaths' columns so far, and for each breath why some are empty."""

    def __init__(self, night: Night, breaths: Breaths) -> None:
        self.rows = pd.DataFrame({"start_s": breaths.start_s, "end_s": breaths.end_s, "empty": ""})
        middles_s = (breaths.start_s + breaths.end_s) / 2
        self.notes: list[Note] = []
        self.rows["stage"] = night.stage_at(middles_s)
        self.rows["rate_bpm"] = 60 / (breaths.end_s - breaths.start_s)
        self.rows["position"] = positions(night, middles_s, self.notes)

    def add(self, why_empty: str, **columns: Floats | float) -> None:
        self.rows = self.rows.assign(**columns)
        empty = self.rows[list(columns)].isna().any(axis=1)
        self.rows.loc[empty, "empty"] += f"{', '.join(columns)}: {why_empty}; "

    def finished(self) -> pd.DataFrame:
        return self.rows.assign(empty=self.rows["empty"].str.removesuffix("; "))[list(COLUMNS)]


def run(night: Night) -> Findings:
    options = night.options["breaths"]
    notes: list[Note] = []
    found = source.first_usable(night, notes)
    table = _Table(night, found.breaths)
    flow = found if found.kind == "flow" else None
    if found.kind == "pes":
        flow = source.usable_flow(night, found, notes)
    grouping = _add_groups(table, night, found, flow, options)
    beats_label, intervals = _add_intervals(table, night, found.breaths)
    pulse_label, pulse = _add_pulse(table, night, found.breaths)
    _add_spo2(table, night, found.breaths)
    breaths = table.finished()
    # The variability has spoken for itself, unless only these breaths show that its HF band misses them.
    if "epochs" in night.tables and beats_label:
        outside = breathing.of_breaths(night, found.label, found.breaths)
        notes += [outside] if outside and not breathing.outside_hf(night) else []

    stage = options["stage"]
    if night.scored is None and stage != "all" and in_stage(breaths, stage).empty:
        why = f"No breath lies in estimated {stage}, so the breath means are of all breaths."
        if night.stages is None:
            why = f"Without a hypnogram, the breath means are of all breaths, not of those in {stage}."
        notes.append(assumption("all_breaths", why))
        stage = "all"
    chosen = in_stage(breaths, stage)
    if chosen.empty:
        notes.append(
            fact(
                "no_breaths_in_stage",
                f"No breath lies in {stage}, so the breath means are empty; see --breath-stage.",
            )
        )
    notes += slow.slow_breathing(breaths, chosen, found.kind in ("pulse", "beats"))
    labels = {"source": found.label, "flow": flow and flow.label, "beats": beats_label, "pulse": pulse_label}
    covered_s = float((breaths["end_s"] - breaths["start_s"]).sum())
    rests = support(covered_s, float(np.ptp(night.span_s)), LEAST_S)
    summary = {
        **labels,
        "source_kind": found.kind,
        "inspiration_sign": found.breaths.sign,
        "flow_sign": flow and flow.breaths.sign,
        "flow_sign_evidence": flow and flow.direction and flow.direction.evidence,
        "breaths": len(breaths),
        "median_rate_bpm": None if rests["withheld"] else breaths["rate_bpm"].median(),
        "covered_pct": 100 * covered_s / np.ptp(night.span_s),
        **rests,
        "stage": stage,
        **grouping,
    }
    shown = breaths if chosen.empty else chosen
    signals = views.signals(night, found, flow, intervals, pulse_label, pulse)
    excerpt_s = views.excerpt_start_s(shown)
    return Findings(
        tables={"breaths": breaths, "breath_groups": group_means(breaths, stage, night.span_s)},
        summary=summary,
        notes=notes + table.notes,
        plot_data={"breaths_shown": shown}
        | views.excerpt(signals, shown, excerpt_s)
        | views.examples(signals, shown)
        | transforms.of_night(intervals, night.span_s[0])
        | transforms.of_stretch(intervals, night.span_s[0], excerpt_s),
    )


def _add_groups(
    table: _Table, night: Night, found: source.Source, flow: source.Source | None, options: Mapping[str, Any]
) -> dict[str, Any]:
    channels = night.recording.channels
    lacking = []
    if found.kind == "pes":
        unit = channels[found.label].unit
        if not groups.plain_unit(unit):
            table.notes.append(
                assumption("unit", f"The file names no unit for {found.label!r}; it is taken to be cmH2O.")
            )
        if math.isnan(groups.cmh2o_per(unit)):
            lacking.append(f"{found.label!r} is in {unit!r}, which is no known unit of pressure")
            table.notes.append(
                warning(
                    "uncalibrated_pressure",
                    f"Breaths have no effort or group: {lacking[0]}. Export it calibrated.",
                )
            )
        table.add("the unit is no pressure", effort_cmh2o=found.breaths.size * groups.cmh2o_per(unit))
    else:
        lacking.append("the recording has no usable oesophageal pressure, which is what measures effort")
        table.add("no oesophageal pressure", effort_cmh2o=math.nan)

    maximum, flow_limit = math.nan, options["flow_pct"] / 100
    if flow is None:
        lacking.append("there is no usable airflow")
        if night.recording.with_role("thermistor"):
            lacking[-1] += " from a cannula (a thermistor shows when air moves, but not how much)"
        table.add("no airflow", flow_norm=math.nan)
    elif flow.doubt:
        lacking.append(flow.doubt)
        table.add("the airflow's direction or timing is in doubt", flow_norm=math.nan)
    else:
        peaks = flow.breaths.size
        if flow is not found:
            peaks = groups.peak_flows(found.breaths, flow.breaths, channels[flow.label])
        reference = groups.reference_breaths(peaks, table.rows["stage"].isin(SLEEP).to_numpy())
        maximum = groups.maximum_flow(reference)
        table.add("no airflow signal here", flow_norm=peaks / maximum)
        if math.isnan(maximum):
            lacking.append("no airflow was recorded during the breaths")
        elif options["flow_rule"] == "percentile":
            flow_limit = np.percentile(reference, options["flow_pct"]) / maximum
    effort, flow_norm = (table.rows[name].to_numpy() for name in ("effort_cmh2o", "flow_norm"))
    table.rows["group"] = groups.classify(effort, flow_norm, options["effort_cmh2o"], flow_limit)
    return {
        "maximum_flow": maximum,
        "flow_limit": None if lacking else flow_limit,
        "why_no_groups": ", and ".join(lacking) or None,
    }


def _add_intervals(table: _Table, night: Night, breaths: Breaths) -> tuple[str | None, Modes | None]:
    try:
        label, beats = night.best_beats
    except NotApplicable:
        table.add(
            "no beats in sinus rhythm" if night.judged else "no beats",
            rr_hf_ms=math.nan,
            rr_lf_ms=math.nan,
            lf_hf=math.nan,
        )
        return None, None
    # A list of beats may begin before time zero, or years after it.
    origin_s, end_s = night.span_s
    breaths = breaths._replace(start_s=breaths.start_s - origin_s, end_s=breaths.end_s - origin_s)
    modes = interval_modes(beats._replace(times_s=beats.times_s - origin_s), breaths, end_s - origin_s)
    hf, lf = (sd_within(x, modes.fs, breaths.start_s, breaths.end_s) for x in (modes.respiratory, modes.lf))
    table.add("beats are missing, doubtful or out of sinus rhythm", rr_hf_ms=hf, rr_lf_ms=lf)
    table.add("rr_hf_ms is empty or zero", lf_hf=lf / np.where(hf > _ROUNDING_MS, hf, np.nan))
    return label, modes


def _add_pulse(table: _Table, night: Night, breaths: Breaths) -> tuple[str | None, Modes | None]:
    label = source.best_pulse(night)
    if label is None:
        table.add("no pulse wave", ppg_res=math.nan)
        return None, None
    modes = pulse_modes(night.beat_channels[label], breaths)
    swing = sd_within(modes.respiratory, modes.fs, breaths.start_s, breaths.end_s)
    edges_s = np.column_stack([breaths.start_s, breaths.end_s]).ravel()
    pulsing = usable_seconds(night.sinus_beats[label], edges_s)[::2] > 0
    table.add("no usable pulse here", ppg_res=np.where(pulsing, swing, np.nan))
    return label, modes


def _add_spo2(table: _Table, night: Night, breaths: Breaths) -> None:
    readings = [
        circumstances.mean_spo2(channel, night.verdicts[label], breaths.start_s, breaths.end_s)
        for label, channel in night.recording.with_role("spo2").items()
    ]
    if readings:
        table.add("probe off", spo2_pct=max(readings, key=lambda values: int(np.isfinite(values).sum())))
    else:
        table.add("no oximeter", spo2_pct=math.nan)
