"""How well a cut-off in one variable tells the worst quartile from the best."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy import stats

from nightpulse.study.people.columns import column_named
from nightpulse.study.rows import Row

PUBLISHED = (("ahi", 15.0), ("ess", 16.0))
_SHARES = ("sensitivity", "specificity")
COLUMNS = (
    *("outcome", "variable", "cut_off", "q1_n", "q4_n"),
    *(f"{share}{end}_pct" for share in _SHARES for end in ("", "_low", "_high")),
    "note",
)


def at_cut_offs(people: pd.DataFrame, worst: pd.Series, asked: Sequence[tuple[str, float]]) -> Iterator[Row]:
    """A value at the cut-off or above it speaks for Q4. The limits are Clopper and Pearson's, at 95 %."""
    for typed, cut_off in asked or PUBLISHED:
        name = column_named(typed, people)
        if name is None or not is_numeric_dtype(people[name]):
            if asked:
                yield {"variable": typed, "cut_off": cut_off, "note": "Nobody has a number of this name."}
            continue
        high = people[name].loc[worst.index].dropna() >= cut_off
        in_q4 = worst.loc[high.index]
        row: Row = {
            "variable": name,
            "cut_off": cut_off,
            "q1_n": (~in_q4).sum(),
            "q4_n": in_q4.sum(),
            "note": "",
        }
        for share, right in zip(_SHARES, (high[in_q4], ~high[~in_q4]), strict=True):
            if right.empty:
                row["note"] = "Nobody in one of the quartiles has a value."
                continue
            limits = stats.binomtest(int(right.sum()), len(right)).proportion_ci()
            row |= {f"{share}_pct": 100 * right.mean(), f"{share}_low_pct": 100 * limits.low}
            row[f"{share}_high_pct"] = 100 * limits.high
        yield row
