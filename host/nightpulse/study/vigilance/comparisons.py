"""The best quartile against the worst: distributions of the pulsation frequency, and the table of tests."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy.stats.contingency import expected_freq

from nightpulse.stats.common import Test, adjusted
from nightpulse.stats.distributions import cdf, kolmogorov_smirnov, quartiles
from nightpulse.stats.independent import chi_squared, rank_sum
from nightpulse.study.rows import Row, outcome
from nightpulse.study.vigilance.people import APF

MIN_PER_QUARTILE = 3
_MIN_EXPECTED = 5
_LOPSIDED = 0.1  # from a quarter
_SIDES = ("q1", "q4")
TEST_COLUMNS = (
    *("outcome", "stratum", "variable", "level"),
    *(f"{side}_{name}" for side in _SIDES for name in ("n", "count", "pct", "median", "p25", "p75")),
    *("test", "statistic", "df", "p", "p_holm", "note"),
)


def split(scores: pd.Series) -> tuple[pd.Series, Row]:
    """Each person's quartile, and a row that describes the split."""
    edges, number = quartiles(scores)
    counts = {f"q{quartile}_n": int((number == quartile).sum()) for quartile in (1, 2, 3, 4)}
    ends = np.array([counts["q1_n"], counts["q4_n"]])
    sizes = f"Q1 has {ends[0]} and Q4 has {ends[1]} of {len(scores)} people"
    compared, note = bool(ends.min() >= MIN_PER_QUARTILE), ""
    if not compared:
        note = f"{sizes}; a comparison needs {MIN_PER_QUARTILE} in each."
    elif np.abs(ends / len(scores) - 0.25).max() > _LOPSIDED:
        note = f"{sizes}, because equal scores are kept together."
    row = {"people": len(scores), **dict(zip(("p25", "median", "p75"), edges, strict=True)), **counts}
    return pd.Series(number, scores.index), row | {"compared": compared, "note": note}


def cdf_rows(values: pd.Series) -> list[Row]:
    if not values.count():
        return []
    names = (APF, "share", "share_low", "share_high")
    return [dict(zip(names, step, strict=True)) for step in zip(*cdf(values.dropna()), strict=True)]


def distribution_test(best: pd.Series, worst: pd.Series) -> Row:
    return _numbers(best.dropna(), worst.dropna(), "Kolmogorov-Smirnov", kolmogorov_smirnov)


def variable_tests(table: pd.DataFrame, best: pd.Index, worst: pd.Index) -> list[Row]:
    """A row for each number, and for each level of a factor; its test stands in the first of them."""
    rows: list[Row] = []
    for name, values in table.items():
        a, b = values.loc[best].dropna(), values.loc[worst].dropna()
        coded_pair = set(values.dropna()) in ({0, 1}, {1, 2})
        if is_numeric_dtype(values) and not coded_pair:
            own = [_numbers(a, b, "rank-sum", rank_sum)]
        else:
            own = list(_levels(a, b))
        rows += [{"variable": name} | row for row in own]
    corrected = adjusted([row.get("p", np.nan) for row in rows])
    return [row | {"p_holm": p} for row, p in zip(rows, corrected, strict=True)]


def _numbers(a: pd.Series, b: pd.Series, name: str, test: Callable[[Any, Any], Test]) -> Row:
    row: Row = {}
    for side, values in zip(_SIDES, (a, b), strict=True):
        row[f"{side}_n"] = len(values)
        edges = quartiles(values).edges if len(values) else [np.nan] * 3
        row |= dict(zip((f"{side}_p25", f"{side}_median", f"{side}_p75"), edges, strict=True))
    return row | _tested(name, a, b, lambda: test(a.to_numpy(float), b.to_numpy(float)))


def _levels(a: pd.Series, b: pd.Series) -> Iterator[Row]:
    levels = sorted({*a, *b}, reverse=True)
    counts = np.array([[(side == level).sum() for level in levels] for side in (a, b)])
    test = _tested("chi-squared", a, b, lambda: chi_squared(counts))
    if not test["note"] and expected_freq(counts).min() < _MIN_EXPECTED:
        test["note"] = f"An expected count is under {_MIN_EXPECTED}, so p is approximate."
    if not levels:
        yield {"q1_n": 0, "q4_n": 0} | test
    for level, own in zip(levels, counts.T, strict=True):
        row: Row = {"level": level if isinstance(level, str) else f"{level:g}"}
        for side, count, n in zip(_SIDES, own, (len(a), len(b)), strict=True):
            row |= {f"{side}_n": n, f"{side}_count": count, f"{side}_pct": 100 * count / n if n else np.nan}
        yield row | (test if level == levels[0] else {"note": "Tested with the variable's first level."})


def _tested(name: str, a: pd.Series, b: pd.Series, test: Callable[[], Test]) -> Row:
    row = {"test": name, "statistic": np.nan, "p": np.nan}
    if min(len(a), len(b)) < MIN_PER_QUARTILE:
        return row | {"note": f"Fewer than {MIN_PER_QUARTILE} people of a quartile have a value."}
    if len({*a, *b}) == 1:
        return row | {"note": "It is the same for everyone in Q1 and Q4."}
    return row | outcome(name, test)
