"""From nights to people: one value a person, channel, measure and stage."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from nightpulse.analyses.variability.epochs import MEASURES
from nightpulse.hypnogram import STAGES
from nightpulse.study.combining import APART, over_nights
from nightpulse.study.variability.rules import OUTLIER_SD, Selection

POWER_OF_UNIT = {"bf_mean": "", "bf_sd": "", "bf_lf": "^2", "bf_hf": "^2"}
_ORDER = {name: position for position, name in enumerate([*MEASURES, *STAGES])}


def in_one_unit(means: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Measures in the sensor's own unit keep the unit that most people have. Also gives those dropped."""
    scaled = means["measure"].isin(list(POWER_OF_UNIT))
    people = means[scaled].groupby(["channel", "unit"])["participant"].nunique().reset_index()
    commonest = people.sort_values("participant", ascending=False, kind="stable").drop_duplicates("channel")
    usual = means["channel"].map(dict(zip(commonest["channel"], commonest["unit"], strict=True)))
    other = scaled & (means["unit"] != usual)
    dropped = means.assign(usual=usual).loc[other, ["participant", "night", "channel", "unit", "usual"]]
    unit = (means["unit"] + means["measure"].map(POWER_OF_UNIT).fillna("")).where(scaled & (usual != ""), "")
    return means.assign(unit=unit)[~other], dropped.drop_duplicates()


def by_stage(means: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    return over_nights(means, keys, "stage", columns, "epochs").sort_values(
        ["channel", "measure", "participant", "stage"],
        key=lambda column: column.map(_ORDER) if column.name in ("measure", "stage") else column,
        ignore_index=True,
    )


def tables(selections: Sequence[Selection], nights: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The long table has every value; the wide one only those that were tested."""
    parts, columns = [], {}
    for selection in selections:
        own = selection.long
        rows = selection.values.index.get_indexer(pd.Index(own["participant"]))
        cells = rows, selection.values.columns.get_indexer(pd.Index(own["stage"]))
        used = selection.used.reindex(selection.values.index).notna().to_numpy()[cells]
        part = own.assign(cases=selection.cases, used=used, note="")
        part.loc[~used, "note"] = "the person lacks another stage"
        part.loc[own["value"].isna(), "note"] = f"the stage {APART}"
        part.loc[selection.outliers.to_numpy()[cells], "note"] = f"beyond {OUTLIER_SD:g} SD"
        parts.append(part)
        for stage in STAGES:
            columns[f"{selection.channel}_{selection.measure}_{stage.lower()}"] = selection.used[stage]
    groups = nights.groupby("participant")["group"].first()
    long = pd.concat(parts, ignore_index=True)
    long.insert(1, "group", long["participant"].map(groups))
    wide = pd.DataFrame({"group": groups, **columns}).rename_axis("participant").reset_index()
    return {"stage_values": long, "stage_values_wide": wide}
