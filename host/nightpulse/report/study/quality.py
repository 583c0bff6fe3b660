"""Who lost how much of their signal, and the groups against each other."""

from __future__ import annotations

from typing import Any

from nightpulse.analyses.findings import Findings

_PEOPLE_SHOWN = 10  # the rest are folded away


def context(results: Findings) -> dict[str, Any]:
    people, groups = results.tables["quality_people"], results.tables.get("quality_groups")
    rows = people[people["lost_pct"] > 0].to_dict("records")
    return {
        "worst": rows[:_PEOPLE_SHOWN],
        "others": rows[_PEOPLE_SHOWN:],
        "grouped": people["group"].ne("").any(),
        "comparisons": [] if groups is None else groups.to_dict("records"),
    }
