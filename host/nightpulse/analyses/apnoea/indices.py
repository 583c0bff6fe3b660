"""Scored events per hour of sleep, by stage and position, and their hypoxic burden."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.apnoea.scored import AROUSALS, by_epoch
from nightpulse.analyses.night import Night
from nightpulse.analyses.position import positions
from nightpulse.formats.hypnograms.events import APNOEAS, AROUSAL, BREATHING, HYPOPNOEA, RERA
from nightpulse.hypnogram import ASLEEP, Hypnogram
from nightpulse.measures.apnoea.burden import fall_areas
from nightpulse.measures.quality.support import support
from nightpulse.notes import Note
from nightpulse.recording import Floats, Mask

LEAST_S = 600.0  # of sleep, in a row of the table
LEAST_SPO2_SHARE = 0.5  # of its events
SETTINGS = {"least_sleep_s": LEAST_S, "least_spo2_share": LEAST_SPO2_SHARE}
COUNTS = dict(
    zip(APNOEAS, ("obstructive_apnoeas", "central_apnoeas", "mixed_apnoeas", "untyped_apnoeas"), strict=True)
) | {HYPOPNOEA: "hypopnoeas", AROUSAL: "arousals", RERA: "reras"}
AHI, AROUSAL_INDEX, BURDEN = INDICES = ("ahi_per_h", "arousal_index_per_h", "hypoxic_burden_pct_min_per_h")
NAMES = dict(zip(INDICES, ("AHI", "arousal index", "hypoxic burden"), strict=True))
_STAGE_ROWS = {"sleep": ASLEEP, "NREM": ASLEEP[:3]} | {stage: (stage,) for stage in ASLEEP}
_STEP_S = 5.0  # at which the position is looked up
_NO_STAGES = "there is no scored hypnogram to give the hours of sleep"
_UNSCORED = "the scoring holds no {}, so none may have been looked for"


def indices(
    night: Night, events: pd.DataFrame, spo2_pct: Floats | None, notes: list[Note]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The events with their position and area, and the indices. `spo2_pct` is at 1 Hz."""
    scored = night.scored or Hypnogram([])
    times_s = scored.offset_s + np.arange(_STEP_S / 2, scored.duration_s, _STEP_S)
    lying = positions(night, np.concatenate([times_s, events["start_s"]]), notes)
    events = events.assign(position=lying[len(times_s) :])
    stages, lying = scored.stage_at(times_s), lying[: len(times_s)]
    events["area_pct_min"], no_burden = _areas(events, spo2_pct)
    missing = {
        AHI: "" if events["kind"].isin(BREATHING).any() else _UNSCORED.format("apnoea or hypopnoea"),
        AROUSAL_INDEX: "" if events["kind"].isin(AROUSALS).any() else _UNSCORED.format("arousal"),
    }
    missing[BURDEN] = missing[AHI] or no_burden
    asleep = np.isin(stages, ASLEEP)

    def row(by: str, level: str, during: Mask, own: pd.Series) -> dict[str, Any]:
        sleep_s = _STEP_S * during.sum()
        short = support(sleep_s, _STEP_S * asleep.sum(), LEAST_S)["withheld"]
        short = _NO_STAGES if night.scored is None else short and short.replace("usable signal", "sleep")
        why_not = {name: short or why for name, why in missing.items()}
        return {"by": by, "level": level} | _figures(events[own], sleep_s / 3600, why_not)

    rows = [
        row("stage", name, np.isin(stages, own), events["stage"].isin(own))
        for name, own in _STAGE_ROWS.items()
        if night.scored or name == "sleep"
    ]
    for name in sorted(set(lying[asleep].tolist()) - {""}):
        own = events["stage"].isin(ASLEEP) & (events["position"] == name)
        rows.append(row("position", name, asleep & (lying == name), own))
    return events, pd.DataFrame(rows)


def counts(events: pd.DataFrame) -> dict[str, int]:
    return {column: int((events["kind"] == kind).sum()) for kind, column in COUNTS.items()}


def _areas(events: pd.DataFrame, spo2_pct: Floats | None) -> tuple[Floats, str]:
    """Of each apnoea and hypopnoea that counts; or why there are none."""
    areas = np.full(len(events), np.nan)
    own = (events["kind"].isin(BREATHING) & (events["counted"] == 1)).to_numpy()
    starts_s, lengths_s = events.loc[own, ["start_s", "duration_s"]].to_numpy(float).T
    if spo2_pct is None:
        return areas, "there is no oximeter's SpO2"
    if np.count_nonzero(lengths_s) < len(lengths_s) / 2 or by_epoch(starts_s):
        return areas, "the events have no durations, or no times within their epochs"
    if own.any():
        areas[own], _ = fall_areas(spo2_pct, starts_s, starts_s + lengths_s)
    return areas, ""


def _figures(events: pd.DataFrame, hours: float, why_not: dict[str, str]) -> dict[str, Any]:
    counted = events[events["counted"] == 1]
    areas = counted.loc[counted["kind"].isin(BREATHING), "area_pct_min"]
    if areas.count() < LEAST_SPO2_SHARE * len(areas):
        why_not[BURDEN] = why_not[BURDEN] or "under half of the events have valid SpO2"
    totals = {AHI: len(areas), AROUSAL_INDEX: counted["kind"].isin(AROUSALS).sum()}
    totals[BURDEN] = areas.fillna(areas.mean()).sum()  # an unseen fall is taken to be like the others
    per_h = {name: math.nan if why_not[name] else total / hours for name, total in totals.items()}
    by_reason: dict[str, list[str]] = {}
    for name in filter(why_not.get, INDICES):
        by_reason.setdefault(why_not[name], []).append(NAMES[name])
    empty = "; ".join(f"{', '.join(names)}: {why}" for why, names in by_reason.items())
    return {"sleep_h": hours} | counts(events) | per_h | {"empty": empty}
