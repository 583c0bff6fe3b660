"""Counts of similar templates, from which the entropies follow."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nightpulse.kernels import compiled

_ROWS_AT_ONCE = 128


def count_matches(x: NDArray[np.float64], starts: NDArray[np.intp], m: int, r: float) -> NDArray[np.int64]:
    """For each template, how many (itself included) lie within r of it at every place.

    Templates begin at `starts`, and come back in the order of their first values. Row 0 compares m values
    and row 1 compares m + 1. Only the last of those may be NaN, which matches nothing.
    """
    kernel = compiled("matches")
    if kernel is None:
        starts = starts[np.argsort(x[starts], kind="stable")]
        return _twin(x[starts + np.arange(m + 1)[:, None]], r)
    levels, level_of = np.unique(x, return_inverse=True)
    # The same order as the twin's, but NumPy sorts 16-bit integers ten times as fast as floats.
    starts = starts[np.argsort(level_of[starts].astype(np.min_scalar_type(len(levels))), kind="stable")]
    templates = level_of[starts + np.arange(m + 1)[:, None]].astype(np.int64, order="C")
    counts = np.zeros((2, len(starts)), np.int64)
    buffer = kernel.ffi.from_buffer
    if kernel.lib.count_matches(
        buffer("double[]", levels),
        len(levels),
        buffer("int64_t[]", templates),
        len(starts),
        m,
        r,
        buffer("int64_t[]", counts),
    ):
        raise MemoryError
    return counts


def _twin(templates: NDArray[np.float64], r: float) -> NDArray[np.int64]:
    first = templates[0]
    counts = np.zeros((2, len(first)), np.int64)
    for start in range(0, len(first), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        candidates = templates[:, (first[start] - first <= r) & (first - first[rows][-1] <= r)]
        alike = np.ones((len(first[rows]), candidates.shape[1]), bool)
        for place, others in enumerate(candidates):
            alike &= np.abs(templates[place, rows, None] - others) <= r
            if place >= len(templates) - 2:
                counts[place - len(templates), rows] = np.count_nonzero(alike, axis=1)
    return counts
