"""Sleep statistics, and the estimated stages against the scored ones."""

from __future__ import annotations

from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.overview import json_fit
from nightpulse.analyses.staging import UNSURE_BELOW
from nightpulse.analyses.staging.sleep import measured_agreement
from nightpulse.hypnogram import STAGES, UNKNOWN

# Column: title, decimals and definition.
_FIGURES = {
    "time_in_bed_min": ("Time in bed (min)", 1, "First to last epoch with a stage; lights-off is not known"),
    "sleep_period_min": ("Sleep period (min)", 1, "First to last epoch of sleep"),
    "total_sleep_min": ("Total sleep (min)", 1, "N1, N2, N3 and R"),
    "efficiency_pct": ("Efficiency (%)", 1, "Total sleep over time in bed"),
    "sleep_latency_min": ("Sleep latency (min)", 1, "Start of time in bed to the first epoch of any sleep"),
    "rem_latency_min": ("REM latency (min)", 1, "Sleep onset to the first R"),
    "n3_latency_min": ("N3 latency (min)", 1, "Sleep onset to the first N3"),
    "waso_min": ("Wake after sleep onset (min)", 1, "W within the sleep period"),
    "awakenings": ("Awakenings", 0, "Runs of W within the sleep period"),
    "unknown_min": ("Unknown (min)", 1, "Within time in bed; neither sleep nor wake"),
}


def statistics(results: Findings) -> dict[str, Any]:
    rows = json_fit(results.tables["sleep"].to_dict("records"))
    return {"rows": rows, "figures": _FIGURES, "stages": STAGES}


def estimate(results: Findings) -> dict[str, Any]:
    facts = results.summary["analyses"]["staging"]
    counts = results.tables.get("confusion")
    return {
        "facts": facts,
        "measured": measured_agreement(facts),
        "unsure_below": UNSURE_BELOW,
        "unsure": _unsure_spans(results.tables["staging"]),
        "columns": (*STAGES, UNKNOWN),
        "confusion": None if counts is None else counts.set_index("scored_stage").T.to_dict("list"),
    }


def _unsure_spans(table: pd.DataFrame) -> list[tuple[float, float]]:
    """Where each run of unsure epochs begins and how long it is, in per cent of the recording."""
    unsure = table["unsure"].fillna(0).astype(bool)
    runs = table.index.to_series()[unsure].groupby((~unsure).cumsum()).agg(["first", "size"])
    return [(first, size) for first, size in (100 * runs / len(table)).round(3).to_numpy().tolist()]
