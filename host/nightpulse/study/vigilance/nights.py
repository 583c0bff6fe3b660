"""What is kept of a night, and which of its pulse channels stands for it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.breaths.groups import plain_unit
from nightpulse.analyses.findings import Findings
from nightpulse.measures.pulsation.peak import STEP_HZ
from nightpulse.measures.pulsation.spectrogram import FREQUENCIES_HZ, SEGMENTS
from nightpulse.study.cohort import Cohort, Digest
from nightpulse.study.people.nights import STAGE_SHARES, night_figures
from nightpulse.study.sites import sites_in

MIN_USABLE_SHARE = 0.1
_ROLES = ("ppg", "ppg_red", "ldf")  # The paper's signal comes first.
T90_MIN, T90_SHARE, VALID_HOURS = "t90_min", "t90_pct", "oximetry_h"
_OF_THE_NIGHT = (
    T90_MIN,
    T90_SHARE,
    "odi3_per_h",
    "median_depth_pct",
    VALID_HOURS,
    "sleep_h",
    *STAGE_SHARES.values(),
)
MEASURES = ("median_apf_bpm", *_OF_THE_NIGHT)
_WORDS = ("oximetry_basis", "oximetry_note")


def digest(findings: Findings) -> Digest:
    """A row and a spectrogram for each pulse channel; the night's other figures stand in every row."""
    kept = Digest()
    rows: list[dict[str, Any]] = []
    channels = {channel["label"]: channel for channel in findings.summary["recording"]["channels"]}
    figures = night_figures(findings.summary)
    shared = {name: figures[name] for name in (*_OF_THE_NIGHT, *_WORDS) if figures[name] is not None}
    images = findings.plot_data["spectrogram"]
    for label, curve in findings.tables["pulsation"].groupby("channel", sort=False):
        apf = curve["apf_bpm"].dropna()
        row = {"channel": label, "role": channels[label]["role"], "array": f"vigilance_{len(rows)}"}
        row |= {"unit": channels[label]["unit"], "pulse_power": math.nan}
        withheld = findings.summary["analyses"]["pulsation"]["channels"][label]["withheld"]
        row |= {"segments": len(curve), "usable_segments": len(apf), "withheld": withheld or ""}
        row["median_apf_bpm"] = math.nan if withheld else apf.median()
        if len(apf):
            power = images["power"][images["channel"] == label].to_numpy().reshape(-1, len(FREQUENCIES_HZ))
            # Units and gains differ between devices, so the shape is kept apart from the size.
            row["pulse_power"] = STEP_HZ * np.nanmedian(power.sum(axis=1))
            power = power / row["pulse_power"]
            nearest = ((np.arange(SEGMENTS) + 0.5) * len(power) / SEGMENTS).astype(int)
            kept.arrays[row["array"]] = power[nearest].astype(np.float32)
        rows.append(dict.fromkeys(MEASURES, math.nan) | row | shared)
    kept.tables["vigilance_channels"] = pd.DataFrame(rows)
    return kept


def chosen_channels(cohort: Cohort) -> pd.DataFrame:
    """A row a night. `in_spectrogram` marks those from the cohort's one kind of sensor and site.

    `in_absolute` marks those of them in the unit that most people have.
    """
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
    unit = best["unit"].map(plain_unit).where(best["in_spectrogram"])
    people = best["participant"].groupby(unit).nunique()
    best["in_absolute"] = unit == people.idxmax() if len(people) else False
    back = ["note", "unit", "pulse_power", "in_absolute", "array"]
    return best[[*front, *MEASURES, *_WORDS, *back]].reset_index(drop=True)
