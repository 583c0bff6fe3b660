"""The regressions of Q4 against Q1, ours and the paper's, with their ROC curves."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, cycle
from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.report.drawing.figures import COLOURS, GREY, INK, trace
from nightpulse.report.drawing.plots import Panel, xy
from nightpulse.report.study.people import label
from nightpulse.report.study.vigilance.rows import rows_of

_NOT_KEPT = "BIC left it out."


def stepwise(results: Findings, outcome: str) -> dict[str, Any] | None:
    curves = _curves(results, outcome, "", "ROC curves")
    if not curves["areas"]:
        return None
    offered = rows_of(results, "candidates", outcome=outcome).set_index("variable")["selected_in_folds_pct"]
    terms = rows_of(results, "odds_ratios", outcome=outcome).to_dict("records")[1:]
    return curves | {"terms": terms, "in_folds": offered.dropna().to_dict()}


def published(results: Findings, outcome: str) -> dict[str, Any] | None:
    table = rows_of(results, "published", outcome=outcome)
    if table.empty:
        return None
    table = table[(table["sleep_variable"] == "none") | (table["sleep_variable"] == table["variable"])]
    return _curves(results, outcome, "published_", "The paper's ROC curves") | {
        "terms": list(_terms(table)),
        "notes": list(table["note"][~table["note"].isin(["", _NOT_KEPT])].unique()),
        "cut_offs": rows_of(results, "cut_offs", outcome=outcome).to_dict("records"),
    }


def _terms(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """A line a coefficient. A factor that a model lacks has one row there, for all its levels."""
    for variable, own in table.groupby("variable", sort=False):
        for level in own["level"][own["level"] != ""].unique().tolist() or [""]:
            rows = own[own["level"].isin([level, ""])]
            per, against = rows["per"].max(), rows["reference"].max()
            title = f": {level} against {against}" if level else f", per {per:g}" * bool(per > 1)
            kept = {row["selection"]: row for row in rows.to_dict("records") if row["note"] != _NOT_KEPT}
            yield {"title": label(str(variable)) + title, "fixed": kept.get("fixed"), "bic": kept.get("bic")}


def _curves(results: Findings, outcome: str, prefix: str, title: str) -> dict[str, Any]:
    areas = rows_of(results, f"{prefix}auc", outcome=outcome).to_dict("records")
    for area, colour in zip(areas, chain([INK], cycle(COLOURS)), strict=False):
        names = area["model"].removesuffix(" alone")
        words = " + ".join(map(label, names.split(" + ")))
        area |= {"colour": colour, "label": area["model"].replace(names, words, 1)}
    panels = []
    for kind in ("in-sample", "cross-validated") if areas else ():
        lines = [trace("chance", [0, 1], [0, 1], line={"color": GREY, "dash": "dot", "width": 1})]
        for area in areas[::-1]:
            points = rows_of(results, f"{prefix}roc", outcome=outcome, model=area["model"], kind=kind)
            auc = area[f"auc_{kind.replace('-', '_')}"]
            style = {"color": area["colour"], "width": 2.5 if area is areas[0] else 1.5}
            lines.append(
                trace(
                    f"{area['label']} ({auc:.2f})",
                    points["false_positive_rate"],
                    points["sensitivity"],
                    line=style,
                )
            )
        axis = {"range": [-0.01, 1.01]}
        panels.append(Panel(f"{title}, {kind}", xy(lines, "1 - specificity", "Sensitivity", 340, axis, axis)))
    return {"areas": areas, "panels": panels}
