"""From a person's nights to one value a condition, such as a stage, compared within each night first."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nightpulse.stats.blocks import block_means
from nightpulse.study.rows import rounded

APART = "shares no night with the others"
METHOD = (
    "{conditions} were compared within each night first, and a person's nights then averaged with equal "
    "weights; one that a night lacked was filled in by least squares from the person's other nights."
)


def over_nights(
    means: pd.DataFrame,
    keys: Sequence[str],
    condition: str,
    columns: Sequence[str],
    count: str,
    enough: int = 1,
) -> pd.DataFrame:
    """From a row a night and condition to one a person and condition, with `nights` and the sum of `count`.

    Pooling would pass a difference between nights off as one between the conditions that each has more of.
    The `columns` are NaN in a condition that shares no night with the person's others. A night's mean
    of fewer than `enough` has that much less weight.
    """
    by = ["participant", *keys]
    series = means.groupby(by, sort=False)
    which, place = series.ngroup().to_numpy(), pd.factorize(means[condition])[0]
    night = series["night"].rank(method="dense").to_numpy(int) - 1
    nights = series["night"].transform("nunique").to_numpy(int)
    values = means[list(columns)].to_numpy(float, copy=True)
    for size in np.unique(nights[nights > 1]):
        own = np.flatnonzero(nights == size)
        row = np.unique(which[own], return_inverse=True)[1]
        cells = np.full((len(columns), row.max() + 1, size, place.max() + 1), np.nan)
        cells[:, row, night[own], place[own]] = values[own].T
        weights = np.zeros(cells.shape[1:])
        weights[row, night[own], place[own]] = (means[count].to_numpy(float)[own] / enough).clip(max=1)
        values[own] = block_means(cells, weights)[:, row, place[own]].T
    combined = means.assign(nights=1, **dict(zip(columns, values.T, strict=True)))
    how = dict.fromkeys(columns, "first") | {count: "sum", "nights": "sum"}
    table = combined.groupby([*by, condition], sort=False).agg(how).reset_index()
    return table.assign(**{name: rounded(table[name]) for name in columns})
