"""The usual level of a series near each of its points."""

from __future__ import annotations

import numpy as np

from nightpulse.recording import Floats


def running_median(values: Floats, size: int) -> Floats:
    """The centred median of `size` known values, carried across NaN. A short series has one median."""
    from scipy.ndimage import median_filter

    known = np.flatnonzero(np.isfinite(values))
    if len(known) <= size:
        return np.full(len(values), np.median(values[known]) if len(known) else np.nan)
    medians: Floats = median_filter(values[known], size, mode="mirror")
    return medians if len(known) == len(values) else np.interp(np.arange(len(values)), known, medians)
