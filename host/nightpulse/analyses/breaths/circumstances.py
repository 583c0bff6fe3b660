"""Oxygen saturation at each breath."""

from __future__ import annotations

import numpy as np

from nightpulse.measures.oximetry.oximeter import readings
from nightpulse.measures.quality.verdicts import Verdicts
from nightpulse.recording import Channel, Floats


def mean_spo2(channel: Channel, verdicts: Verdicts, start_s: Floats, end_s: Floats) -> Floats:
    """The mean of the trusted readings that are in force during each breath."""
    values = readings(channel, verdicts)
    valid = np.isfinite(values)
    first, end = (
        np.clip(index, 0, len(values)).astype(int)
        for index in (np.floor(start_s * channel.fs), np.ceil(end_s * channel.fs))
    )
    totals, counts = (np.append(0.0, np.cumsum(x)) for x in (np.where(valid, values, 0), valid))
    count = counts[end] - counts[first]
    means: Floats = (totals[end] - totals[first]) / np.where(count, count, np.nan)
    return means
