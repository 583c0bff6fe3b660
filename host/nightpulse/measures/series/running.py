"""The usual level of a series near each of its points."""

from __future__ import annotations

import numpy as np

from nightpulse.recording import Floats


def nearby(values: Floats, size: int) -> Floats:
    """The centred median of `size` values without gaps; a short series narrows the window to fit.

    Unlike a mean, it keeps the edge between signal and artefact sharp.
    """
    from scipy.ndimage import median_filter

    medians: Floats = median_filter(values, min(size, len(values) - 1 | 1), mode="mirror")
    return medians


def running_median(values: Floats, size: int) -> Floats:
    """`nearby` of the known values, carried across NaN. A short series has one median."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) <= size:
        return np.full(len(values), np.median(values[known]) if len(known) else np.nan)
    medians = nearby(values[known], size)
    return medians if len(known) == len(values) else np.interp(np.arange(len(values)), known, medians)
