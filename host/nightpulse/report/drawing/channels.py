"""How a channel is shown throughout the night report."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.report.drawing.figures import COLOURS


def by_channel(results: Findings, table: pd.DataFrame | None) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Label, colour and rows of each channel in a table. A channel keeps its colour throughout."""
    if table is None or table.empty:
        return
    labels = [
        *results.summary["analyses"].get("beats", {}),
        *(channel["label"] for channel in results.summary["recording"]["channels"] if channel["role"]),
        *table["channel"].unique(),
    ]
    for position, label in enumerate(dict.fromkeys(labels)):
        rows = table[table["channel"] == label]
        if len(rows):
            yield label, COLOURS[position % len(COLOURS)], rows


def unit_of(results: Findings, label: str) -> str:
    return _fact(results, label, "unit") or "arbitrary units"


def role_of(results: Findings, label: str) -> str | None:
    return _fact(results, label, "role")


def _fact(results: Findings, label: str, name: str) -> str | None:
    return next(
        (row[name] for row in results.summary["recording"]["channels"] if row["label"] == label), None
    )
