"""The rows that every group analysis writes: a test or why there is none, and who was left out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from nightpulse.stats.common import Test, Undefined

Row = dict[str, Any]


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


def first_few(lines: list[str], shown: int) -> list[str]:
    more = len(lines) - shown
    return lines[:shown] + [f"And {more} more."] * (more > 0)
