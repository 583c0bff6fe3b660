"""Disordered breathing across people, and the estimate against the AHI."""

from __future__ import annotations

from typing import Any

from nightpulse.analyses.apnoea.indices import AHI, AROUSAL_INDEX, BURDEN
from nightpulse.analyses.findings import Findings
from nightpulse.report.drawing.figures import COLOURS, literal, trace
from nightpulse.report.drawing.plots import Panel, xy

_TITLES = {
    "disturbed_min_per_h": "Disturbed minutes per hour (estimated)",
    AHI: "AHI (scored, per hour)",
    AROUSAL_INDEX: "Arousal index (scored, per hour)",
    BURDEN: "Hypoxic burden (% min per hour)",
}


def context(results: Findings) -> dict[str, Any]:
    own, groups = results.summary["analyses"]["apnoea"], results.tables.get("apnoea_groups")
    panels = []
    if len(pairs := results.plot_data["apnoea_pairs"]):
        dots = trace("person", pairs["reference_ahi"], pairs["disturbed_min_per_h"], hoverinfo="x+y+text")
        dots |= {"mode": "markers", "marker": {"color": COLOURS[0], "size": 8, "opacity": 0.75}}
        dots["text"] = [literal(name) for name in pairs.index]
        titles = f"AHI, from {own['tracking']['ahi_from']} (per hour)", "Disturbed minutes per hour"
        figure = xy([dots], *titles, x_axis={"rangemode": "tozero"}, y_axis={"range": [-2, 62]})
        panels.append(Panel("The estimate against the AHI, a dot a person", figure))
    comparisons = [] if groups is None else groups.to_dict("records")
    return {"own": own, "titles": _TITLES, "comparisons": comparisons, "panels": panels}
