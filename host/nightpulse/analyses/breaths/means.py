"""breath_groups.csv: each group's means in the chosen stage, over the night and in its parts."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.analyses.breaths.groups import GROUPS

MEASURES = ("rate_bpm", "effort_cmh2o", "flow_norm", "rr_hf_ms", "rr_lf_ms", "lf_hf", "ppg_res", "spo2_pct")
SLEEP = ("N1", "N2", "N3", "R")


def in_stage(breaths: pd.DataFrame, stage: str) -> pd.DataFrame:
    if stage == "all":
        return breaths
    return breaths[breaths["stage"].isin({"NREM": SLEEP[:3], "sleep": SLEEP}.get(stage, (stage,)))]


def thirds(breaths: pd.DataFrame, span_s: tuple[float, float]) -> NDArray[np.intp]:
    """1 to 3, dividing the time from the first to the last breath asleep, or else `span_s`."""
    asleep = in_stage(breaths, "sleep")
    start_s, end_s = (asleep["start_s"].min(), asleep["end_s"].max()) if len(asleep) else span_s
    return np.digitize(breaths["start_s"], np.linspace(start_s, end_s, 4)[1:3]) + 1


def group_means(breaths: pd.DataFrame, stage: str, span_s: tuple[float, float]) -> pd.DataFrame:
    chosen = in_stage(breaths.assign(third=thirds(breaths, span_s)), stage)
    parts = [("night", "all", chosen)]
    parts += [("third", str(number), chosen[chosen["third"] == number]) for number in (1, 2, 3)]
    for position in sorted(set(breaths["position"]) - {""}):
        parts.append(("position", position, chosen[chosen["position"] == position]))
    groups = ("all", *GROUPS) if (breaths["group"] != "").any() else ("all",)
    rows = []
    for split, part, members in parts:
        grouped = (members["group"] != "").sum() or np.nan
        for group in groups:
            own = members if group == "all" else members[members["group"] == group]
            means = own[list(MEASURES)].mean()
            missing = ", ".join(means.index[means.isna()])
            rows.append(
                {"split": split, "part": part, "stage": stage, "group": group, "breaths": len(own)}
                | {"share_pct": 100.0 if group == "all" else 100 * len(own) / grouped}
                | means.to_dict()
                | {"empty": (missing and f"{missing}: no breath has a value") if len(own) else "no breaths"}
            )
    return pd.DataFrame(rows)
