"""The study's people, and how many the rules of inclusion left."""

from __future__ import annotations

from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings

LABELS = {
    "nights": "Nights a person",
    "recording_h": "Recording (h)",
    "sleep_h": "Sleep (h)",
    "efficiency_pct": "Sleep efficiency (%)",
    "sleep_latency_min": "Sleep latency (min)",
    "waso_min": "Awake after sleep onset (min)",
    **{f"{stage.lower()}_pct": f"{stage} (%)" for stage in ("N1", "N2", "N3", "REM")},
    "oximetry_h": "Valid oximetry (h)",
    "mean_spo2_pct": "Mean SpO2 (%)",
    "min_spo2_pct": "Lowest SpO2 (%)",
    "t90_min": "Time under 90 % (min)",
    "t90_pct": "Time under 90 % (%)",
    "odi3_per_h": "3 % desaturations (1/h)",
    "median_depth_pct": "Desaturation depth (points)",
    "ahi_per_h": "AHI (1/h)",
    "arousal_index_per_h": "Arousal index (1/h)",
    "hypoxic_burden_pct_min_per_h": "Hypoxic burden (% min/h)",
    "central_apnoea_pct": "Central share of apnoeas (%)",
    "median_apf_bpm": "Median pulsation frequency (1/min)",
    "median_rt_ms": "Median reaction time (ms)",
    "mean_rrt": "Mean reciprocal reaction time (1/s)",
    "slowest_10_ms": "Slowest 10 % (ms)",
    "fastest_10_ms": "Fastest 10 % (ms)",
    "lapses": "Lapses",
    "sample_entropy": "Sample entropy",
}


def label(name: str) -> str:
    return LABELS.get(name, name)


def context(results: Findings) -> dict[str, Any]:
    steps = results.tables["cohort_inclusion"].to_dict("records")
    return {"steps": steps, "described": described(results.tables["cohort_table"])}


def described(table: pd.DataFrame) -> dict[str, Any]:
    """For the macro of described.html: a line a variable and level, with a cell a sample."""
    lines = [
        {"title": label(str(variable)) + (f": {level}" if level else ""), "cells": own.to_dict("records")}
        for (variable, level), own in table.groupby(["variable", "level"], sort=False)
    ]
    tested = table[["test", "note"]].ne("").any(axis=None)
    return {"samples": list(table["sample"].unique()), "lines": lines, "tested": tested}
