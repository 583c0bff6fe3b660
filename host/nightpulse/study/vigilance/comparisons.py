"""The best quartile against the worst: distributions of the pulsation frequency, and the table of tests."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.recording import Floats
from nightpulse.stats.common import Test, adjusted
from nightpulse.stats.distributions import cdf, kolmogorov_smirnov, quartiles, rankable
from nightpulse.stats.independent import rank_sum
from nightpulse.study.people.covariates import is_factor
from nightpulse.study.people.describe import counts_test, level_name, quartile_edges
from nightpulse.study.rows import Row, outcome
from nightpulse.study.vigilance.people import APF

MIN_PER_QUARTILE = 3
CURVE_FLAW = (
    "As in the paper, each segment of a median curve counts as a person, though all are of the same people. "
    "So p is far too small: most cohorts without any effect pass this test."
)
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
    if note and (endless := int(np.isinf(scores).sum())) > len(scores) / 4:
        note += f" The scores of {endless} are infinite, as is common in short tests."
    row = {"people": len(scores), **dict(zip(("p25", "median", "p75"), edges, strict=True)), **counts}
    return pd.Series(number, scores.index), row | {"compared": compared, "note": note}


def cdf_rows(values: pd.Series, name: str = APF) -> list[Row]:
    if not values.count():
        return []
    names = (name, "share", "share_low", "share_high")
    return [dict(zip(names, step, strict=True)) for step in zip(*cdf(values.dropna()), strict=True)]


def distribution_test(best: pd.Series, worst: pd.Series) -> Row:
    return _numbers(best.dropna(), worst.dropna(), "Kolmogorov-Smirnov", kolmogorov_smirnov)


def curve_test(best: pd.Series, worst: pd.Series) -> Row:
    """Of the peaks of the two median spectrograms."""
    row = distribution_test(best, worst)
    return row | {
        "note": CURVE_FLAW
        if np.isfinite(row["p"])
        else "A quartile has no spectrogram, or both are one flat line."
    }


def by_ranks(samples: Mapping[str, Floats]) -> Row:
    if len(samples) > 2:
        return {"note": "There are more than two sexes' codes."}
    first, second = samples.values()
    both = rankable(np.concatenate([first, second]))
    return outcome("rank-sum", rank_sum, both[: len(first)], both[len(first) :])


def variable_tests(table: pd.DataFrame, best: pd.Index, worst: pd.Index) -> list[Row]:
    """A row for each number, and for each level of a factor; its test stands in the first of them."""
    rows: list[Row] = []
    for name, values in table.items():
        a, b = values.loc[best].dropna(), values.loc[worst].dropna()
        own = list(_levels(a, b)) if is_factor(values) else [_numbers(a, b, "rank-sum", rank_sum)]
        rows += [{"variable": name} | row for row in own]
    corrected = adjusted([row.get("p", np.nan) for row in rows])
    return [row | {"p_holm": p} for row, p in zip(rows, corrected, strict=True)]


def _numbers(a: pd.Series, b: pd.Series, name: str, test: Callable[[Any, Any], Test]) -> Row:
    row: Row = {}
    for side, values in zip(_SIDES, (a, b), strict=True):
        row[f"{side}_n"] = len(values)
        row |= {f"{side}_{edge}": value for edge, value in quartile_edges(values).items()}
    return row | _tested(name, a, b, lambda: outcome(name, test, a.to_numpy(float), b.to_numpy(float)))


def _levels(a: pd.Series, b: pd.Series) -> Iterator[Row]:
    levels = sorted({*a, *b}, reverse=True)
    counts = np.array([[(side == level).sum() for level in levels] for side in (a, b)])
    test = _tested("chi-squared", a, b, lambda: counts_test(counts))
    if not levels:
        yield {"q1_n": 0, "q4_n": 0} | test
    for level, own in zip(levels, counts.T, strict=True):
        row: Row = {"level": level_name(level)}
        for side, count, n in zip(_SIDES, own, (len(a), len(b)), strict=True):
            row |= {f"{side}_n": n, f"{side}_count": count, f"{side}_pct": 100 * count / n if n else np.nan}
        yield row | (test if level == levels[0] else {"note": "Tested with the variable's first level."})


def _tested(name: str, a: pd.Series, b: pd.Series, test: Callable[[], Row]) -> Row:
    row = {"test": name, "statistic": np.nan, "p": np.nan}
    if min(len(a), len(b)) < MIN_PER_QUARTILE:
        return row | {"note": f"Fewer than {MIN_PER_QUARTILE} people of a quartile have a value."}
    if len({*a, *b}) == 1:
        return row | {"note": "It is the same for everyone in Q1 and Q4."}
    return row | test()
