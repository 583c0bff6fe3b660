"""Who was left out of what, and why."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings

_SUFFIX = "_left_out"


def context(results: Findings) -> dict[str, Any]:
    nights, left_out = results.tables["nights"], results.tables["left_out"]
    failed = nights.loc[nights["status"] == "failed", ["night", "participant", "recording", "reason"]]
    parts = left_out[left_out["scope"] != "night"]
    parts = parts.assign(scope=parts["scope"].astype(str) + ", night " + parts["night"].astype(str))
    ruled = parts["scope"].str.startswith("inclusion,")
    groups = [("By the rules of inclusion", "left_out", parts[ruled])]
    groups += [("From single analyses of a night", "left_out", parts[~ruled])] + [
        (f"From the {name.removesuffix(_SUFFIX)} statistics", name, table)
        for name, table in results.tables.items()
        if name.endswith(_SUFFIX)
    ]
    lists = [{"title": title, "table": name, "rows": _by_reason(own)} for title, name, own in groups]
    return {"failed": failed.to_dict("records"), "lists": [own for own in lists if own["rows"]]}


def _by_reason(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Each reason stands once, with all whom it concerns. A scope's night goes beside its participant."""
    people: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for row in table.astype(object).where(table.notna(), "").to_dict("records"):
        scope, night = str(row["scope"]), ""
        if named := re.fullmatch(r"(.*), night (\d+)", scope):
            scope, night = named[1], f" (row {named[2]})"
        people[scope, row["reason"]][f"{row['participant']}{night}"] = None
    return [{"scope": scope, "reason": reason, "who": list(who)} for (scope, reason), who in people.items()]
