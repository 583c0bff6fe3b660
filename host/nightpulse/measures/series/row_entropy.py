"""The entropies of `entropy.py`, with its default m and r, for many short series at once.

A row is an epoch's intervals, some of them known, with NaN for gaps and padding. At this length comparing
every pair is quicker than the kernel, which must first sort each series.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.series.entropy import TOLERANCE_IN_SD
from nightpulse.recording import Floats


def sample_entropies(rows: Floats) -> Floats:
    """`sample_entropy` of each row. As in any short series, a distance of exactly r is no match."""
    values, r = _columns(rows)
    counts = _match_counts(values, np.nextafter(r, -np.inf), whole=3)
    short, long = np.maximum(counts - 1, 0).sum(axis=1)
    return np.asarray(np.log(short / np.where(long > 0, long, np.nan)))


def approximate_entropies(rows: Floats) -> Floats:
    """`approximate_entropy` of each row."""
    counts = _match_counts(*_columns(rows), whole=2)
    templates = np.count_nonzero(counts, axis=1)
    templates = np.where(templates[1] >= 2, templates, np.nan)
    short, long = np.log(np.maximum(counts, 1)).sum(axis=1) / templates - np.log(templates)
    return np.asarray(short - long)


def _columns(rows: Floats) -> tuple[Floats, Floats]:
    """A column for each series, ending in a gap, and its tolerance."""
    values = np.full((rows.shape[1] + 1, len(rows)), np.nan)
    values[:-1] = rows.T
    return values, TOLERANCE_IN_SD * np.nanstd(rows, axis=1)


def _match_counts(values: Floats, r: Floats, whole: int) -> NDArray[np.int32]:
    """By length (2, then 3), start and series: how many templates match, itself included.

    Only templates whose first `whole` values are known take part; the others count 0.
    """
    starts = len(values) - 2
    taking_part = np.all([np.isfinite(values[place:][:starts]) for place in range(whole)], axis=0)
    counts = np.zeros((2, starts, values.shape[1]), np.int32)
    for lag in range(starts):
        near = np.abs(values[lag:] - values[: len(values) - lag]) <= r
        short = near[:-2] & near[1:-1] & taking_part[lag:] & taking_part[: starts - lag]
        matches = np.array([short, short & near[2:]])
        counts[:, lag:] += matches
        if lag:
            counts[:, :-lag] += matches
    return counts
