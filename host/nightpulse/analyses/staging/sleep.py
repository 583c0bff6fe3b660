"""What follows from a night's stages, whichever analyses ran: hypnogram.csv, sleep.csv and their labels."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.night import Night
from nightpulse.analyses.staging import MIN_USABLE_MIN, estimated_stages
from nightpulse.hypnogram import EPOCH_S, STAGES, UNKNOWN, Hypnogram
from nightpulse.measures.quality.support import support
from nightpulse.measures.staging.sleep_statistics import sleep_statistics
from nightpulse.notes import fact, warning

# Estimated figures need this much time with a stage, or this share of a shorter recording.
LEAST_STAGED_S, LEAST_STAGED_SHARE = 4 * 3600.0, 0.5
_HYPNOGRAM_COLUMNS = ["onset", "duration", "stage", "stage_source"]
USED = "stages_in_statistics"  # in the summary: the source of the stages that the analyses used, or None
_OUTSIDE = (
    "The sleep statistics and the indices of its events include them; all else covers the recording only."
)
_AWAKE = "the recording does not look like a night's sleep"
_KINDS = {"beats": "beat times", "heart_rate": "heart rate"}
_CIRCULAR = (
    "Variability per estimated stage is partly circular, as the stages are inferred from that variability."
)


def add_stages(results: Findings, night: Night, export_estimate: bool) -> dict[str, Any]:
    """Add the tables and notes, and return the entries of summary.json.

    They describe the given stages, else the estimate, even where the analyses were told not to use that.
    """
    _label_tables(results, night.stage_source)
    staging = results.summary["analyses"].get("staging")
    estimate = estimated_stages(results, night) if staging else None
    described = night.hypnogram or estimate
    if described is None:
        return dict.fromkeys(("stage_source", USED, "stage_caveat", "stage_s", "sleep"))
    estimated = results.tables["staging"][_HYPNOGRAM_COLUMNS] if staging else None
    stages = estimated if night.hypnogram is None else _on_time_axis(night, night.hypnogram)
    assert stages is not None
    results.plot_data["stages"] = stages
    results.tables["hypnogram"] = estimated if export_estimate and estimated is not None else stages

    hypnograms = [described, *([estimate] if night.scored and estimate else [])]
    rows = [_statistics(own, awake=bool(staging and staging["awake"])) for own in hypnograms]
    if rows[0]["withheld"] and rows[0]["rests_on_s"] and rows[0]["withheld"] != _AWAKE:
        text = f"Estimated sleep figures are withheld: {rows[0]['withheld']}."
        results.notes.append(warning("sleep_withheld", text))
    results.tables["sleep"] = pd.DataFrame(rows).astype({"awakenings": "Int64"})
    if night.hypnogram and (outside_min := _minutes_outside(night, night.hypnogram)):
        outside = f"{outside_min:g} min of the hypnogram lie outside the recording. {_OUTSIDE}"
        results.notes.append(fact("hypnogram_outside", outside))
    if night.hypnogram and export_estimate and staging:
        exported = f"hypnogram.csv holds estimated stages. {measured_agreement(staging)}"
        results.notes.append(fact("estimate_exported", exported))
    caveat = _caveat(None if night.hypnogram else staging) if described.estimated else None
    totals = stages.groupby("stage")["duration"].sum()
    return {
        "stage_source": described.source,
        USED: night.stage_source,
        "stage_caveat": caveat,
        "stage_s": {
            stage: None if rows[0]["withheld"] else float(totals.get(stage, 0.0))
            for stage in (*STAGES, UNKNOWN)
        },
        "sleep": rows[0],
    }


def _statistics(hypnogram: Hypnogram, awake: bool) -> dict[str, Any]:
    """A row of sleep.csv. A scorer's figures are never withheld."""
    figures = sleep_statistics(hypnogram)
    staged_s = EPOCH_S * sum(stage != UNKNOWN for stage in hypnogram.stages)
    basis = support(staged_s, hypnogram.duration_s, LEAST_STAGED_S, LEAST_STAGED_SHARE)
    why = (_AWAKE if awake else basis["withheld"]) if hypnogram.estimated else None
    if why and staged_s:
        figures |= {name: np.nan for name in figures if not name.startswith("unknown")} | {"empty": why}
    return {"stage_source": hypnogram.source} | figures | basis | {"withheld": why}


def measured_agreement(staging: Mapping[str, Any]) -> str:
    """What is known of the model's accuracy on this kind of input, from the staging analysis's summary."""
    if not staging["usable_min"]:
        return "No epoch could be staged."
    source = _KINDS[staging["kind"]] + (" and blood flow" if staging["blood_flow"] else "")
    figures = [
        f"{row['kappa_3']:.2f} for W / NREM / R and {row['kappa_5']:.2f} for five stages "
        f"({row['set']}, {row['people']} people)"
        for row in staging["measured_agreement"]
        if row["kappa_3"] is not None and row["kappa_5"] is not None
    ]
    if not figures:
        return f"The model's agreement with scorers has not been measured from {source}."
    untested = " It has not been measured on a pulse wave." if staging["untested_on_pulse"] else ""
    if staging["usable_min"] < MIN_USABLE_MIN:
        untested += " Those figures are of whole nights, and do not hold for so short a recording."
    return (
        f"From {source}, on people left out of its training, the model's kappa against scorers is "
        f"{'; '.join(figures)}.{untested}"
    )


def _caveat(staging: Mapping[str, Any] | None) -> str:
    if staging is None:
        basis = "The hypnogram says that its stages are estimated; its own run gives their agreement."
    else:
        basis = f"The stages are estimated from the heart, not scored. {measured_agreement(staging)}"
        basis = f"{staging['not_sleep']} {basis}" if staging["not_sleep"] else basis
    return f"{basis} {_CIRCULAR}"


def _label_tables(results: Findings, source: str | None) -> None:
    """Every table with a stage, or a time to sleep onset, says where the stages are from."""
    for name, table in results.tables.items():
        if "stage_source" not in table and ("stage" in table or "lead_time_s" in table):
            columns = list(table)
            place = columns.index("stage") + 1 if "stage" in table else len(columns)
            results.tables[name] = labelled = table.copy()
            labelled.insert(place, "stage_source", source or "")


def _on_time_axis(night: Night, hypnogram: Hypnogram) -> pd.DataFrame:
    """A row per given epoch's place in the recording; the first and last may be cut short."""
    start_s, end_s = night.span_s
    origin_s = hypnogram.offset_s
    # The samples may overhang the stages by a fraction of a second, which is no unscored epoch.
    first = np.floor((start_s + 0.5 - origin_s) / EPOCH_S)
    end = max(first + 1, np.floor((end_s - 1 - origin_s) / EPOCH_S) + 1)
    edges_s = np.clip(origin_s + EPOCH_S * np.arange(first, end + 1), start_s, end_s)
    onsets_s, lengths_s = edges_s[:-1], np.diff(edges_s)
    stages = hypnogram.stage_at(onsets_s + lengths_s / 2)
    return pd.DataFrame(
        {"onset": onsets_s, "duration": lengths_s, "stage": stages, "stage_source": hypnogram.source}
    )


def _minutes_outside(night: Night, hypnogram: Hypnogram) -> float:
    start_s, end_s = night.span_s
    onsets_s = hypnogram.offset_s + EPOCH_S * np.flatnonzero(np.array(hypnogram.stages, dtype=str) != UNKNOWN)
    return int(np.sum((onsets_s + EPOCH_S <= start_s) | (onsets_s >= end_s))) * EPOCH_S / 60
