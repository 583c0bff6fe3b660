"""A paper's first table: each variable in everyone and in each sample, with a test between the samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType

import numpy as np
import pandas as pd
from scipy.stats.contingency import expected_freq

from nightpulse.recording import Floats
from nightpulse.stats.common import adjusted
from nightpulse.stats.distributions import quartiles
from nightpulse.stats.independent import chi_squared
from nightpulse.study.people.covariates import is_factor
from nightpulse.study.rows import Row, outcome

EVERYONE = "everyone"
COLUMNS = (
    *("variable", "level", "sample", "n", "count", "pct", "mean", "sd", "median", "p25", "p75"),
    *("test", "statistic", "df", "p", "p_holm", "note"),
)
MIN_PEOPLE = 3  # in a sample that is tested
_MIN_EXPECTED = 5
Compare = Callable[[Mapping[str, Floats]], Row]


def describe(
    people: pd.DataFrame,
    samples: Mapping[str, pd.Index],
    compare: Compare,
    untested: Mapping[str, pd.Index] = MappingProxyType({}),
) -> pd.DataFrame:
    """A variable's test of the `samples` stands in its first row. `compare` tests numbers."""
    rows: list[Row] = []
    for name, values in people.items():
        parts = {sample: values.loc[members].dropna() for sample, members in {**samples, **untested}.items()}
        known = values.dropna()
        first, *others = (_levels if is_factor(values) else _numbers)({EVERYONE: known} | parts)
        if len(samples) > 1:
            large = {sample: parts[sample] for sample in samples if len(parts[sample]) >= MIN_PEOPLE}
            first |= _test(large, known, compare)
        rows += [{"variable": name, "level": "", "test": "", "note": ""} | row for row in (first, *others)]
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype({"count": "Int64"})
    return table.assign(p_holm=adjusted(table["p"].to_numpy(float)))


def level_name(level: str | float) -> str:
    return level if isinstance(level, str) else f"{level:g}"


def quartile_edges(values: pd.Series) -> Row:
    edges = quartiles(values).edges if len(values) else [np.nan] * 3
    return dict(zip(("p25", "median", "p75"), edges, strict=True))


def counts_test(counts: Floats) -> Row:
    row = outcome("chi-squared", chi_squared, counts)
    if not row["note"] and expected_freq(counts).min() < _MIN_EXPECTED:
        row["note"] = f"An expected count is under {_MIN_EXPECTED}, so p is approximate."
    return row


def _numbers(parts: Mapping[str, pd.Series]) -> Iterator[Row]:
    for sample, own in parts.items():
        moments = {"mean": own.mean(), "sd": own.std()} if np.isfinite(own).all() else {}
        yield {"sample": sample, "n": len(own)} | moments | quartile_edges(own)


def _levels(parts: Mapping[str, pd.Series]) -> Iterator[Row]:
    for level in sorted(set(parts[EVERYONE])):
        for sample, own in parts.items():
            row = {"level": level_name(level), "sample": sample, "n": len(own), "count": (own == level).sum()}
            yield row | {"pct": 100 * (own == level).mean()}


def _test(parts: Mapping[str, pd.Series], known: pd.Series, compare: Compare) -> Row:
    if len(parts) < 2:
        return {"note": f"Fewer than two samples have {MIN_PEOPLE} people with a value."}
    if pd.concat(parts).nunique() == 1:
        return {"note": "It is the same for everyone."}
    if is_factor(known):
        return counts_test(
            pd.DataFrame({name: own.value_counts() for name, own in parts.items()}).fillna(0).to_numpy()
        )
    return compare({sample: own.to_numpy(float) for sample, own in parts.items()})
