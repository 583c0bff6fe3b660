"""Who was left out of what, and why."""

from __future__ import annotations

from typing import Any

import pandas as pd

from nightpulse.analyses.night import Findings

_SUFFIX = "_left_out"


def context(results: Findings) -> dict[str, Any]:
    nights, left_out = results.tables["nights"], results.tables["left_out"]
    failed = nights.loc[nights["status"] == "failed", ["night", "participant", "recording", "reason"]]
    parts = left_out[left_out["scope"] != "night"]
    named = parts.assign(
        participant=[f"{who} (row {row})" for row, who in parts[["night", "participant"]].values]
    )
    groups = [("From single analyses of a night", "left_out", named)] + [
        (f"From the {name.removesuffix(_SUFFIX)} statistics", name, table)
        for name, table in results.tables.items()
        if name.endswith(_SUFFIX)
    ]
    return {
        "failed": failed.to_dict("records"),
        "lists": [
            {"title": title, "table": name, "rows": _by_reason(own)}
            for title, name, own in groups
            if len(own)
        ],
    }


def _by_reason(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Each reason stands once, with all whom it concerns."""
    return [
        {"scope": scope, "reason": reason, "who": list(dict.fromkeys(own["participant"]))}
        for (scope, reason), own in table.fillna({"scope": "", "reason": ""}).groupby(
            ["scope", "reason"], sort=False
        )
    ]
