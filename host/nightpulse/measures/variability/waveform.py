"""Measures of the unfiltered waveform: blood flow for laser Doppler, light for PPG."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from nightpulse.recording import Floats


class Level(NamedTuple):
    bf_mean: float
    bf_sd: float
    bf_cv: float


def level(samples: Floats) -> Level:
    """Mean, SD (n - 1) and SD / mean of the samples outside gaps.

    The ratio is NaN for a signal that lies around or below zero, such as a high-passed one:
    it would only measure how close to zero the mean happened to be.
    """
    known = samples[np.isfinite(samples)]
    if len(known) < 2:
        return Level(math.nan, math.nan, math.nan)
    mean = float(known.sum()) / len(known)
    departures = known - mean
    # Not a dot product, whose rounding depends on the number of threads.
    sd = math.sqrt(np.square(departures).sum() / (len(known) - 1))
    has_baseline = mean > sd or (mean > 0 and known.min() >= 0)
    return Level(mean, sd, sd / mean if has_baseline else math.nan)
