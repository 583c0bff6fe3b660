"""Bland and Altman's agreement between two ways of measuring one thing."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from nightpulse.recording import Floats

LIMIT_SDS = 1.96


class Agreement(NamedTuple):
    pairs: int
    reference_mean: float
    bias: float
    sd: float
    lower_limit: float
    upper_limit: float


def bland_altman(values: Floats, reference: Floats) -> Agreement:
    """Of `values - reference`, where both are known. The bias needs one pair and the limits two."""
    known = np.isfinite(values) & np.isfinite(reference)
    differences = values[known] - reference[known]
    if not len(differences):
        return Agreement(0, *[math.nan] * 5)
    bias = float(differences.mean())
    sd = float(differences.std(ddof=1)) if len(differences) > 1 else math.nan
    mean = float(reference[known].mean())
    return Agreement(len(differences), mean, bias, sd, bias - LIMIT_SDS * sd, bias + LIMIT_SDS * sd)
