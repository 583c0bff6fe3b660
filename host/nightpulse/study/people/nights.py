"""The figures of a night that describe its sleeper, from its summary."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from nightpulse.analyses.apnoea.indices import COUNTS
from nightpulse.analyses.staging.sleep import USED
from nightpulse.formats.hypnograms.events import APNOEAS
from nightpulse.measures.quality.support import support

# Falls cluster in REM and on the back, so a short stretch does not stand for the night.
LEAST_OXIMETRY_S = 7200.0
STAGE_SHARES = {"N1": "n1_pct", "N2": "n2_pct", "N3": "n3_pct", "R": "rem_pct"}
_SLEEP = ("efficiency_pct", "sleep_latency_min", "waso_min")
_OXIMETRY = {"mean_spo2_pct": "mean_pct", "min_spo2_pct": "min_pct"}
_OXIMETRY |= {name: name for name in ("t90_pct", "odi3_per_h", "median_depth_pct")}
FIGURES = (
    *("recording_h", "sleep_h", *_SLEEP, *STAGE_SHARES.values()),
    *("oximetry_h", *_OXIMETRY, "t90_min", "central_apnoea_pct"),
)


def night_figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    """FIGURES, with None for those it lacks, and what its oximetry refers to or why it has none."""
    figures = dict.fromkeys(FIGURES) | {"recording_h": summary["recording"]["duration_s"] / 3600}
    return figures | _sleep(summary) | _oximetry(summary) | _central_share(summary)


def _asleep_s(summary: Mapping[str, Any]) -> float:
    return float(sum(summary["stage_s"].get(stage) or 0 for stage in STAGE_SHARES))


def _sleep(summary: Mapping[str, Any]) -> dict[str, float]:
    if not summary.get(USED) or summary["sleep"].get("withheld") or not (asleep_s := _asleep_s(summary)):
        return {}
    shares = {name: 100 * summary["stage_s"][stage] / asleep_s for stage, name in STAGE_SHARES.items()}
    return shares | {"sleep_h": asleep_s / 3600} | {name: summary["sleep"][name] for name in _SLEEP}


def _oximetry(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Minutes under 90 % are scaled up to the whole time, or a probe that fell off would seem healthy."""
    rows = [row for row in summary["analyses"].get("oximetry", {}).values() if row["source"] == "oximeter"]
    if not rows:
        return {"oximetry_basis": "", "oximetry_note": ""}
    row = max(rows, key=lambda row: row["hours"])
    whole_s = _asleep_s(summary) if row["basis"] == "sleep" else summary["recording"]["duration_s"]
    if why := support(3600 * row["hours"], whole_s, LEAST_OXIMETRY_S)["withheld"] or row["withheld"]:
        return {
            "oximetry_h": row["hours"],
            "oximetry_basis": "",
            "oximetry_note": f"Oximetry is withheld: {why}.",
        }
    figures = {name: row[own] for name, own in _OXIMETRY.items()}
    figures |= {"oximetry_h": row["hours"], "t90_min": row["t90_pct"] / 100 * whole_s / 60}
    return figures | {"oximetry_basis": row["basis"], "oximetry_note": ""}


def _central_share(summary: Mapping[str, Any]) -> dict[str, float]:
    """Of the scored apnoeas. It is not known if none has a type."""
    if not (scored := summary["analyses"].get("apnoea", {}).get("scored")):
        return {}
    apnoeas = sum(scored[COUNTS[kind]] for kind in APNOEAS)
    if apnoeas and scored["untyped_apnoeas"] == apnoeas:
        return {}
    return {"central_apnoea_pct": 100 * scored["central_apnoeas"] / max(apnoeas, 1)}
