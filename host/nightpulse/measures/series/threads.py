"""Threads for work that releases the GIL. Results never depend on their number."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def usable_cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)  # A batch job may own few of a node's cores.
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def usable_threads() -> int:
    """The cores that this process may use, or fewer if OMP_NUM_THREADS says so, as in a study's worker."""
    cores = usable_cores()
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores, int(limit) or cores) if limit.isdecimal() else cores


def in_order(run: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Results in the items' order, which fixes the rounding of their sum, with few waiting at a time."""
    if threads <= 1:
        yield from map(run, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(pool.submit(run, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
