"""Disordered breathing through the night, from scored events and from the pulse (docs/apnoea.md)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.apnoea import estimate, indices, scored
from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.hypnogram import ESTIMATED, SCORED
from nightpulse.measures.apnoea import burden
from nightpulse.measures.quality.verdicts import Verdicts
from nightpulse.notes import fact, warning
from nightpulse.recording import Floats

ACCEPTS = estimate.ACCEPTS
TABLES = ("apnoea", "scored_events", "event_indices")
LEAST_EPOCH_SHARE = 1 / 3
SETTINGS = estimate.SETTINGS | scored.SETTINGS | indices.SETTINGS | burden.SETTINGS
SETTINGS["least_epoch_share"] = LEAST_EPOCH_SHARE
_NO_MINUTES = pd.DataFrame(columns=["start_s", "probability", "apnoea", "basis", "empty"])


def run(night: Night) -> Findings:
    findings = Findings()
    events, stages = scored.scored_events(night, findings.notes)
    oximeter, spo2_pct = estimate.oximeter(night)
    try:
        label, minutes = estimate.minutes(night, spo2_pct)
    except NotApplicable as reason:
        if events.empty:
            raise NotApplicable(" ".join([str(reason), *findings.notes])) from None
        findings.notes.append(fact("left_out", f"Disturbed minutes were not estimated. {reason}"))
        label, minutes = None, _NO_MINUTES.astype({"start_s": float})
    minutes["scored"] = scored.breathing_within(
        night, events, minutes["start_s"].to_numpy(), estimate.MINUTE_S
    )
    own = findings.summary = estimate.summary(night, label, minutes) | {"spo2_channel": oximeter}
    if label is not None:
        findings.tables["apnoea"] = minutes
        if own["withheld"]:
            short = estimate.MINUTE_S * len(minutes) < estimate.SHORTEST_S
            text = f"Disturbed minutes per hour are withheld: {own['withheld']}."
            findings.notes.append((fact if short else warning)("withheld", text))
    own["scored"] = None
    if len(events):
        events, table = indices.indices(
            replace(night, hypnogram=stages or night.hypnogram), events, spo2_pct, findings.notes
        )
        findings.tables |= {"scored_events": events, "event_indices": table}
        own["scored"] = _scored_summary(events, table)
    return findings


def _scored_summary(events: pd.DataFrame, table: pd.DataFrame) -> dict[str, Any]:
    """The counts are of all events, in sleep or not."""
    rows = table.set_index("level")
    parts = {"nrem": "NREM", "rem": "R", "supine": "supine"}
    return (
        indices.counts(events)
        | {name: rows.loc["sleep", name] for name in ("sleep_h", *indices.INDICES)}
        | {f"ahi_{name}_per_h": rows[indices.AHI].get(level) for name, level in parts.items()}
        | {"why_empty": rows.loc["sleep", "empty"]}
    )


def disturbed_epochs(night: Night, starts_s: Floats, length_s: float) -> pd.DataFrame:
    """Columns for the consecutive rows of epochs.csv. The scorer's word goes before the estimate's."""
    disturbed = pd.Series(pd.NA, range(len(starts_s)), "Int64")
    if (events := night.tables.get("scored_events")) is not None:
        disturbed = scored.breathing_within(night, events, starts_s, length_s)
    by_scorer = disturbed.notna()
    if (minutes := night.tables.get("apnoea")) is not None:
        edges_s = np.append(minutes["start_s"], minutes["start_s"].iloc[-1] + estimate.MINUTE_S)
        cases = [minutes["apnoea"].isna(), minutes["apnoea"].fillna(0) == 1]
        line = Verdicts(edges_s, np.select(cases, ["", "disturbed"], "calm"))
        epochs_s = np.append(starts_s, starts_s[-1:] + length_s)
        marked, calm = (
            line.seconds([name], epochs_s) / length_s + 1e-9 >= least
            for name, least in (("disturbed", LEAST_EPOCH_SHARE), ("calm", 1 - LEAST_EPOCH_SHARE))
        )
        disturbed = disturbed.fillna(pd.Series(marked).astype("Int64").where(marked | calm))
    source = np.select([by_scorer, disturbed.notna()], [SCORED, ESTIMATED], "")
    return pd.DataFrame({"disturbed": disturbed, "disturbed_source": source})
