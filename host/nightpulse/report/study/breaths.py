"""Breaths across people: the four breath groups within them, and the groups of people against each other."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.overview import json_fit
from nightpulse.report.breaths import GROUP_COLOURS, GROUP_NAMES, MEASURE_TITLES
from nightpulse.report.drawing.figures import COLOURS
from nightpulse.report.drawing.plots import Bracket, Panel, violins
from nightpulse.report.wording import p_value

_TITLES = MEASURE_TITLES | {"flow_norm": "Flow / maximum", "share_pct": "Share of breaths (%)"}
_DRAWN = ("rr_hf_ms", "rr_lf_ms", "lf_hf", "ppg_res")


def context(results: Findings) -> dict[str, Any]:
    facts = results.summary["analyses"]["breaths"]
    means = results.tables["breath_people_long"].dropna(subset="value")
    return {
        "facts": facts,
        "names": GROUP_NAMES,
        "titles": _TITLES,
        "samples": [_sample(results, means, name) for name in facts["samples"]],
        "parts": {
            name: [_rows(own) for _, own in rows.groupby("split")]
            for name, rows in results.tables["breath_parts"].groupby("sample", sort=False)
        },
        "between": _between(results, list(facts["groups"])),
        "between_panels": _between_panels(means, list(facts["groups"])),
    }


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [json_fit(row) for row in table.to_dict("records")]


def _sample(results: Findings, means: pd.DataFrame, name: str) -> dict[str, Any]:
    tests, pairs, described = (
        results.tables[table][results.tables[table]["sample"] == name]
        for table in ("breath_within", "breath_within_pairs", "breath_descriptives")
    )
    if name != "everyone":
        means = means[means["group"] == name.removeprefix("group ")]
    panels, alpha = [], results.summary["analyses"]["breaths"]["alpha"]
    for measure, title, own in _drawn(means[means["breath_group"] != "all"]):
        values = {label: own.loc[own["breath_group"] == key, "value"] for key, label in GROUP_NAMES.items()}
        marks = _brackets(pairs[pairs["measure"] == measure], alpha)
        panels.append(Panel(title, violins(values, "", title, GROUP_COLOURS, brackets=marks)))
    cells = {
        measure: {row["breath_group"]: row for row in _rows(own)}
        for measure, own in described[described["breath_group"] != "all"].groupby("measure", sort=False)
        if own["people"].any()
    }
    grids = {
        cases: {measure: _rows(rows) for measure, rows in own.groupby("measure", sort=False)}
        for cases, own in pairs.groupby("cases")
    }
    return {"name": name, "panels": panels, "cells": cells, "tests": _rows(tests), "pairs": grids}


def _brackets(pairs: pd.DataFrame, alpha: float) -> list[Bracket]:
    place = list(GROUP_NAMES).index
    return [
        Bracket(place(row["first"]), place(row["second"]), f"p {p_value(p, '= ')}")
        for row in _rows(pairs)
        if row["cases"] == "complete" and (p := row["p_adjusted"]) is not None and p < alpha
    ]


def _between(results: Findings, labels: list[str]) -> list[dict[str, Any]]:
    described = {
        (row["sample"], row["breath_group"], row["measure"]): row
        for row in _rows(results.tables["breath_descriptives"])
    }
    by_measure = results.tables["breath_between"].groupby(["breath_group", "measure"], sort=False)
    return [
        {
            "title": _TITLES[str(measure)] if part == "all" else f"{GROUP_NAMES[str(part)]} (%)",
            "cells": [described[f"group {label}", part, measure] for label in labels],
            "tests": _rows(tests),
        }
        for (part, measure), tests in by_measure
    ]


def _between_panels(means: pd.DataFrame, labels: list[str]) -> list[Panel]:
    colours = dict(zip(labels, cycle(COLOURS)))
    panels = []
    for _, title, own in _drawn(means[means["breath_group"] == "all"]):
        values = {label: own.loc[own["group"] == label, "value"] for label in labels or [""]}
        panels.append(Panel(title, violins(values, "", title, colours)))
    return panels


def _drawn(means: pd.DataFrame) -> list[tuple[str, str, pd.DataFrame]]:
    return [(name, _TITLES[name], own) for name in _DRAWN if len(own := means[means["measure"] == name])]
