"""What is kept of a night, and which of its pulse channels stands for it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.staging.sleep import USED
from nightpulse.measures.pulsation.peak import STEP_HZ
from nightpulse.measures.pulsation.spectrogram import FREQUENCIES_HZ, SEGMENTS
from nightpulse.study.cohort import Cohort, Digest
from nightpulse.study.sites import sites_in

MIN_USABLE_SHARE = 0.1
_ROLES = ("ppg", "ppg_red", "ldf")  # The paper's signal comes first.
_SLEEP = {"N1": "n1_pct", "N2": "n2_pct", "N3": "n3_pct", "R": "rem_pct"}
MEASURES = ("median_apf_bpm", "t90_min", "odi3_per_h", "median_depth_pct", "sleep_h", *_SLEEP.values())


def digest(findings: Findings) -> Digest:
    """A row and a spectrogram for each pulse channel; the night's other figures stand in every row."""
    kept = Digest()
    rows: list[dict[str, Any]] = []
    roles = findings.summary["settings"]["channels"]
    shared = _oximetry(findings) | _sleep(findings)
    images = findings.plot_data["spectrogram"]
    for label, curve in findings.tables["pulsation"].groupby("channel", sort=False):
        apf = curve["apf_bpm"].dropna()
        row = {"channel": label, "role": roles[label]["role"], "array": f"vigilance_{len(rows)}"}
        withheld = findings.summary["analyses"]["pulsation"]["channels"][label]["withheld"]
        row |= {"segments": len(curve), "usable_segments": len(apf), "withheld": withheld or ""}
        row["median_apf_bpm"] = math.nan if withheld else apf.median()
        rows.append(dict.fromkeys(MEASURES, math.nan) | row | shared)
        if len(apf):
            power = images["power"][images["channel"] == label].to_numpy().reshape(-1, len(FREQUENCIES_HZ))
            # Units and gains differ between devices, so only the shape is kept.
            power = power / (STEP_HZ * np.nanmedian(power.sum(axis=1)))
            nearest = ((np.arange(SEGMENTS) + 0.5) * len(power) / SEGMENTS).astype(int)
            kept.arrays[row["array"]] = power[nearest].astype(np.float32)
    kept.tables["vigilance_channels"] = pd.DataFrame(rows)
    return kept


def _oximetry(findings: Findings) -> dict[str, Any]:
    table = findings.tables.get("oximetry")
    if table is not None:
        rows = findings.summary["analyses"]["oximetry"]
        withheld = table["channel"].isin([label for label, row in rows.items() if row.get("withheld")])
        table = table[(table["source"] == "oximeter") & (table["hours"] > 0) & ~withheld]
    if table is None or table.empty:
        return {"oximetry_basis": ""}
    longest = table.sort_values("hours", kind="stable").iloc[-1]
    indices = {name: float(longest[name]) for name in ("odi3_per_h", "median_depth_pct")}
    return indices | {"t90_min": longest["t90_s"] / 60, "oximetry_basis": longest["basis"]}


def _sleep(findings: Findings) -> dict[str, float]:
    stage_s = findings.summary["stage_s"] if findings.summary.get(USED) else {}
    asleep_s = sum(stage_s.get(stage) or 0 for stage in _SLEEP)
    if not asleep_s or findings.summary["sleep"].get("withheld"):
        return {}
    shares = {name: 100 * stage_s[stage] / asleep_s for stage, name in _SLEEP.items()}
    return shares | {"sleep_h": asleep_s / 3600}


def chosen_channels(cohort: Cohort) -> pd.DataFrame:
    """A row a night. `in_spectrogram` marks those from the cohort's one kind of sensor and site."""
    table = cohort.tables["vigilance_channels"]
    clear = table["usable_segments"] >= MIN_USABLE_SHARE * table["segments"]
    usable = clear & (table["withheld"] == "")
    good = table[usable]
    alike = usable
    if len(good):
        nights_of = good.groupby("role")["night"].nunique()
        role = max(_ROLES, key=lambda name: nights_of.get(name, 0))
        alike = usable & (table["role"] == role)
        site = table["channel"].map(lambda label: " ".join(sites_in(label)))
        # Labels differ between laboratories; one without a site tells sensors apart only if a night has two.
        if table["night"][table["role"] == role].duplicated().any():
            site = site.mask(site == "", table["channel"].str.strip().str.casefold())
        if len(named := site[alike & (site != "")]):
            alike &= site.isin(["", named.mode().iloc[0]])
    table = table.assign(
        in_spectrogram=alike,
        median_apf_bpm=table["median_apf_bpm"].where(usable),
        note=np.select(
            [~clear, ~usable],
            [
                f"A clear pulse in under {100 * MIN_USABLE_SHARE:g} % of the segments.",
                "The pulsation frequency is withheld: " + table["withheld"] + ".",
            ],
            "",
        ),
    )
    order = ["night", "in_spectrogram", "usable_segments"]
    best = table.sort_values(order, ascending=[True, False, False], kind="stable").drop_duplicates("night")
    front = ["night", "participant", "channel", "role", "segments", "usable_segments", "in_spectrogram"]
    return best[[*front, *MEASURES, "oximetry_basis", "note", "array"]].reset_index(drop=True)
