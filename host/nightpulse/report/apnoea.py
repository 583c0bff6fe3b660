"""Disordered breathing: its lanes on the timeline, and its figures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from nightpulse.analyses.apnoea.estimate import MINUTE_S
from nightpulse.analyses.apnoea.indices import COUNTS
from nightpulse.analyses.findings import Findings
from nightpulse.measures.apnoea.model import DISTURBED_FROM
from nightpulse.report.drawing.detail import page_limit
from nightpulse.report.drawing.figures import COLOURS, GREY, INK, Lane, limit, rows_lane, steps, trace

TITLE = "Disturbed breathing, estimated"
_MARKS = 3000  # of one kind


def context(results: Findings) -> dict[str, Any] | None:
    if not (own := results.summary["analyses"].get("apnoea")):
        return None
    minutes, table = results.tables.get("apnoea"), results.tables.get("event_indices")
    return {
        "own": own,
        "empty": {}
        if minutes is None
        else minutes.loc[minutes["empty"] != "", "empty"].value_counts().to_dict(),
        "rows": [] if table is None else table.astype(object).where(table.notna(), None).to_dict("records"),
        "counts": {name.replace("_", " "): own["scored"][name] for name in COUNTS.values() if own["scored"]},
    }


def lanes(results: Findings) -> Iterator[Lane]:
    minutes, events = results.tables.get("apnoea"), results.tables.get("scored_events")
    if minutes is not None and minutes["probability"].notna().any():
        starts_s, chances = minutes["start_s"], minutes["probability"]
        ends_s = [starts_s.iloc[0], starts_s.iloc[-1] + MINUTE_S]
        lines = [
            limit(ends_s, DISTURBED_FROM),
            steps("probability", starts_s, MINUTE_S, chances, GREY) | {"yhoverformat": ".2f"},
            steps("disturbed", starts_s, MINUTE_S, chances.where(chances >= DISTURBED_FROM), COLOURS[1])
            | {"hoverinfo": "skip"},
        ]
        yield Lane(TITLE, "probability", lines, 80, {"range": [-0.04, 1.04], "tickvals": [0, 0.5, 1]})
    if events is not None:
        kinds = [kind for kind in COUNTS if kind in set(events["kind"])]
        marker = {"symbol": "line-ns-open", "size": 9, "color": INK}
        marks = []
        for row, kind in enumerate(kinds):
            starts_s = events.loc[events["kind"] == kind, "start_s"]
            starts_s = starts_s[:: -(-len(starts_s) // page_limit(_MARKS))]
            style = {"mode": "markers", "marker": marker, "hoverinfo": "x+name"}
            marks.append(trace(kind, starts_s, np.full(len(starts_s), row)) | style)
        yield rows_lane("Scored events", kinds, marks)
