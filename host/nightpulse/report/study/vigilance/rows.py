"""Picking rows from the vigilance tables."""

from __future__ import annotations

import pandas as pd

from nightpulse.analyses.findings import Findings


def rows_of(results: Findings, name: str, **key: str) -> pd.DataFrame:
    table = (results.tables | results.plot_data).get(f"vigilance_{name}", pd.DataFrame(columns=list(key)))
    for column, value in key.items():
        table = table[table[column] == value]
    return table
