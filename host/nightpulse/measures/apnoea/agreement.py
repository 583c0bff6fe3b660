"""How well estimated minutes agree with scored ones."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from nightpulse.measures.staging.agreement import kappa_of
from nightpulse.recording import Mask


class Outcomes(NamedTuple):
    """Counts of minutes, which can be added over nights."""

    calm: int
    false: int
    missed: int
    found: int


def outcomes(scored: Mask, estimated: Mask) -> Outcomes:
    return Outcomes(*np.bincount(2 * scored + estimated, minlength=4).tolist())


def agreement(own: Outcomes) -> dict[str, Any]:
    def share(part: int, rest: int) -> float:
        return 100 * part / (part + rest) if part + rest else math.nan

    return {
        "compared_min": sum(own),
        "kappa": kappa_of(np.reshape(own, (2, 2))),
        "sensitivity_pct": share(own.found, own.missed),
        "specificity_pct": share(own.calm, own.false),
    }
