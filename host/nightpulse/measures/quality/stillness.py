"""Movement, told from past samples alone, as a live view must."""

from __future__ import annotations

import math
import statistics
from collections import deque

_BLOCKS = 12


class Stillness:
    """A block is still if its range is within `ratio` of the usual one of the last twelve."""

    def __init__(self, ratio: float) -> None:
        self._limit = math.log(ratio)
        self._ranges: deque[float] = deque(maxlen=_BLOCKS)

    def add(self, value_range: float) -> bool:
        usual = statistics.median(self._ranges or [value_range])
        self._ranges.append(value_range)
        return abs(math.log(value_range / usual)) < self._limit
