"""How long each pulse channel had its sensor on, and leaving out the channels that had too little."""

from __future__ import annotations

import pandas as pd

from nightpulse.measures.quality import verdicts as v
from nightpulse.recording import PULSE_ROLES
from nightpulse.study.quality import SECONDS
from nightpulse.study.sites import kind_of


def recorded(quality: pd.DataFrame | None, nights: pd.DataFrame) -> pd.DataFrame:
    """From night_quality.csv, `hours` by night and `channel`, whose `kind` is its role and site."""
    columns = ["night", "participant", "channel"]
    if quality is None or "channel" not in quality:
        return pd.DataFrame(columns=[*columns, "hours", "kind"])
    own = quality[quality["role"].isin(PULSE_ROLES) & quality["night"].isin(nights["night"])]
    seconds = {name: own[column] for column, name in SECONDS.items()}
    seconds[v.NO_PULSE] = seconds[v.NO_PULSE].where(
        own["role"] == "ldf", 0
    )  # which measures flow without one
    hours = sum(seconds[name] for name in seconds if name not in (v.MISSING, v.FLAT, v.PROBE_OFF)) / 3600
    kinds = [kind_of(role, label) for role, label in own[["role", "channel"]].values]
    return own[columns].assign(hours=hours, kind=kinds)


def without(channels: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A digest table without the rows of these nights' channels."""
    label = next((name for name in ("label", "channel") if name in table), None)
    if label is None:
        return table
    rows, dropped = (
        pd.MultiIndex.from_frame(own) for own in (table[["night", label]], channels[["night", "channel"]])
    )
    return table.loc[~rows.isin(dropped.tolist())].reset_index(drop=True)
