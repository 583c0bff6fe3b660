"""A figure is described once, and built in one of two ways: small for the page, or in full for export."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_IN_FULL = ContextVar("in_full", default=False)


@contextmanager
def in_full() -> Iterator[None]:
    """Figures built within keep every value as it is: none is thinned, merged, clipped or packed."""
    token = _IN_FULL.set(True)
    try:
        yield
    finally:
        _IN_FULL.reset(token)


def is_in_full() -> bool:
    return _IN_FULL.get()


def page_limit(count: int) -> int:
    """A limit on points that holds for the page alone. A section that thins for itself must use it."""
    return sys.maxsize if is_in_full() else count


def for_export(**entries: Any) -> dict[str, Any]:
    """Entries of a trace, shape or axis that the page has no use for, such as a name for the legend."""
    return entries if is_in_full() else {}
