"""What every group analysis writes: a person's mean, a test or why there is none, who was left out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from nightpulse.stats.common import Test, Undefined

Row = dict[str, Any]
FEWEST_PEOPLE = 2  # in a group


class LeftOut(NamedTuple):
    participant: str
    scope: str
    reason: str


@contextmanager
def noted(row: Row) -> Iterator[None]:
    """Leave the rest of the row empty, with the reason, if a test is not defined."""
    row.setdefault("note", "")
    try:
        yield
    except Undefined as reason:
        row["note"] = str(reason)


def outcome(name: str, test: Callable[..., Test], *samples: Any) -> Row:
    row: Row = {"test": name}
    with noted(row):
        row |= test(*samples)._asdict()
    return row


def group_pairs(people: pd.DataFrame, measure: str) -> Iterator[tuple[Row, pd.Series, pd.Series]]:
    """Each two named groups that have enough people with this measure: a row's start, and their values."""
    known = people[people["group"] != ""].dropna(subset=measure).groupby("group")[measure]
    groups = [(name, values) for name, values in known if len(values) >= FEWEST_PEOPLE]
    for (name_a, a), (name_b, b) in combinations(groups, 2):
        row = {"measure": measure, "group_a": name_a, "group_b": name_b}
        yield row | {"people_a": len(a), "people_b": len(b)}, a, b


def rounded(means: pd.Series) -> pd.Series:
    """Unrounded, a rank test would find differences in a constant's last bits."""
    return means.map(lambda value: float(f"{value:.12g}")).astype(float)
