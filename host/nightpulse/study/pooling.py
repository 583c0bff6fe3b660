"""One mean from the sums of a person's nights."""

from __future__ import annotations

import pandas as pd


def pooled_mean(totals: pd.Series, counts: pd.Series) -> pd.Series:
    """Without the rounding, a rank test would find differences in the last bits of a constant."""
    return (totals / counts).map(lambda value: float(f"{value:.12g}")).astype(float)
