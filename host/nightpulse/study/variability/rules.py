"""Whose values are tested, and with which kind of test."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from nightpulse.hypnogram import STAGES
from nightpulse.stats.common import Undefined
from nightpulse.stats.independent import jarque_bera

OUTLIER_SD = 3.0
NORMALITY_ALPHA = 0.01
CAUCHY_SCALE = 2**-0.5
MIN_PEOPLE = 3
# With fewer, no signed-rank test can pass Holm's correction for ten pairs at 0.05: 10 * 2 / 2**8 is more.
MIN_COMPLETE = 9
COMPLETE, PAIRWISE = "complete", "pairwise-complete"
SETTINGS = {
    "outlier_sd": OUTLIER_SD,
    "normality": f"Jarque-Bera at {NORMALITY_ALPHA:g} in each stage",
    "cauchy_scale": CAUCHY_SCALE,
    "correction": "Holm",
    "min_people": MIN_PEOPLE,
    "min_complete_cases": MIN_COMPLETE,
}


class Selection(NamedTuple):
    """One measure of one channel. Its tables, except `long`, have a row a person and a column a stage."""

    channel: str
    measure: str
    unit: str
    long: pd.DataFrame  # the same values, a row each
    values: pd.DataFrame
    outliers: pd.DataFrame
    used: pd.DataFrame
    cases: str  # COMPLETE or PAIRWISE


def select(own: pd.DataFrame) -> Selection:
    values = own.pivot(index="participant", columns="stage", values="value").reindex(columns=list(STAGES))
    outliers = beyond_limit(values)
    kept = values.mask(outliers)
    complete, in_a_pair = kept.dropna(), kept.dropna(thresh=2)
    pairwise = len(complete) < min(MIN_COMPLETE, len(in_a_pair))
    channel, measure, unit = own[["channel", "measure", "unit"]].iloc[0]
    used, cases = (in_a_pair, PAIRWISE) if pairwise else (complete, COMPLETE)
    return Selection(channel, measure, unit, own, values, outliers, used, cases)


def beyond_limit(values: pd.DataFrame) -> pd.DataFrame:
    """Judged once in each column, on both sides of its mean."""
    return (values - values.mean()).abs() > OUTLIER_SD * values.std()


def all_normal(samples: Iterable[pd.Series[float]]) -> bool:
    """A sample too small to enter any test has no say. One that cannot be judged is not normal."""
    try:
        return all(
            jarque_bera(sample.dropna().to_numpy()).p >= NORMALITY_ALPHA
            for sample in samples
            if sample.count() >= MIN_PEOPLE
        )
    except Undefined:
        return False


def require(people: int, having: str) -> None:
    if people < MIN_PEOPLE:
        raise Undefined(f"{people} with {having}, and a test needs {MIN_PEOPLE} people")
