"""Which minutes hold disturbed breathing, estimated from the heart and an oximeter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.night import Night
from nightpulse.hypnogram import ASLEEP, Hypnogram
from nightpulse.measures.apnoea import model
from nightpulse.measures.apnoea.agreement import agreement, outcomes
from nightpulse.measures.oximetry.oximeter import by_second, readings
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.support import support
from nightpulse.recording import Floats

ACCEPTS = v.SINUS
MINUTE_S = 60.0
# The night's figure needs this long, or this share of a shorter recording but never under the last.
LEAST_S, LEAST_SHARE, SHORTEST_S = 2 * 3600.0, 0.5, 1800.0
SETTINGS = {"least_s": LEAST_S, "least_share": LEAST_SHARE, "shortest_s": SHORTEST_S, **model.SETTINGS}
_UNTESTED = "It was trained on ECG beats, and is untested on a real overnight pulse wave."


def oximeter(night: Night) -> tuple[str | None, Floats | None]:
    """The label and a reading a second of the SpO2 channel that has most of them."""
    channels = night.recording.with_role("spo2")
    labels = [label for label in channels if "uncalibrated" not in label.lower()]  # as we export ours
    valid_s = {label: night.verdicts[label].totals()[v.GOOD] for label in labels}
    if not labels:
        return None, None
    label = max(valid_s, key=valid_s.__getitem__)
    return label, by_second(readings(channels[label], night.verdicts[label]), channels[label].fs)


def minutes(night: Night, spo2_pct: Floats | None) -> tuple[str, pd.DataFrame]:
    """The channel of the beats, and apnoea.csv."""
    hearts = night.hearts
    label = night.best_beats[0] if any(night.usable_ms.values()) else next(iter(hearts))
    start_s, end_s = night.span_s
    first, end = int(max(start_s, 0) // MINUTE_S), math.ceil(round(end_s / MINUTE_S, 2))
    edges_s = MINUTE_S * np.arange(first, max(end, first + 1) + 1, dtype=np.float64)
    found = model.bundled_model().estimate(night.sinus_beats[label], spo2_pct, edges_s[:-1])
    judged = np.isfinite(found.probability)
    losses = [v.reason_for(name) for name in hearts[label].why_lost(ACCEPTS, edges_s)]
    table = pd.DataFrame({"start_s": edges_s[:-1], "probability": found.probability})
    table["apnoea"] = (table["probability"] >= model.DISTURBED_FROM).astype("Int64").where(judged)
    table["basis"] = np.select([~judged, found.with_spo2], ["", model.WITH_SPO2], model.BEATS)
    table["empty"] = np.select([judged, found.has_beats], ["", "too little signal around it"], losses)
    return label, table


def summary(night: Night, label: str | None, table: pd.DataFrame) -> dict[str, Any]:
    judged = table.dropna(subset="apnoea")
    length_s = max(MINUTE_S * len(table), SHORTEST_S / LEAST_SHARE)
    rests = support(MINUTE_S * len(judged), length_s, LEAST_S, LEAST_SHARE)
    stages = (night.scored or Hypnogram([])).stage_at(judged["start_s"] + MINUTE_S / 2)
    asleep = judged[np.isin(stages, ASLEEP)]
    basis = model.WITH_SPO2 if 2 * (judged["basis"] == model.WITH_SPO2).sum() > len(judged) else model.BEATS
    compared = judged.dropna(subset="scored")
    about = model.bundled_model().about
    measured = [row for row in about["agreement"] if row["basis"] == basis]
    untested = label in night.pulse_channels
    return {
        "channel": label,
        "basis": basis if len(judged) else None,
        "minutes": len(table),
        "judged_min": len(judged),
        "disturbed_min": int(judged["apnoea"].sum()) if len(judged) else None,
        "disturbed_min_per_h": None if rests["withheld"] else 60 * judged["apnoea"].mean(),
        "disturbed_min_per_h_of_sleep": (
            None if rests["withheld"] or MINUTE_S * len(asleep) < SHORTEST_S else 60 * asleep["apnoea"].mean()
        ),
        **rests,
        **agreement(outcomes(compared["scored"].to_numpy(bool), compared["apnoea"].to_numpy(bool))),
        "untested_on_pulse": untested,
        "caveat": _caveat(measured, about["tracking"], untested),
        "trained_on": about["trained_on"],
        "measured_agreement": measured,
    }


def _caveat(measured: list[dict[str, Any]], tracking: Mapping[str, Any], untested: bool) -> str:
    kappas = " and ".join(f"{row['kappa']:.2f} ({row['set']}, {row['people']} people)" for row in measured)
    return (
        "Disturbed minutes are an estimate: neither an AHI nor a diagnosis. In people left out of training, "
        f"kappa per minute from {measured[0]['basis']} was {kappas}. From beats, disturbed minutes per hour "
        f"followed the scored AHI with a rank correlation of {tracking['spearman']:.2f} "
        f"({tracking['set']}, {tracking['nights']} nights of {tracking['people']} people)."
    ) + (f" {_UNTESTED}" if untested else "")
