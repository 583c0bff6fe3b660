"""Agreement between scored and estimated stages. A scored epoch without an estimate counts as wrong."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from nightpulse.errors import InputError
from nightpulse.hypnogram import STAGES, UNKNOWN

# By the number of classes, the class of each stage.
CLASSES = {
    3: dict(zip(STAGES, ("W", "NREM", "NREM", "NREM", "R"), strict=True)),
    4: dict(zip(STAGES, ("W", "light", "light", "deep", "R"), strict=True)),
    5: dict(zip(STAGES, STAGES, strict=True)),
}


def confusion(scored: Iterable[str], predicted: Iterable[str], classes: int = 5) -> pd.DataFrame:
    """Counts of the scored epochs: a row a scored class, a column an estimated one, and last "?"."""
    if classes not in CLASSES:
        raise InputError(f"Stages are compared in 3, 4 or 5 classes, not {classes!r}.")
    names = list(dict.fromkeys(CLASSES[classes].values()))
    place = {stage: names.index(name) for stage, name in CLASSES[classes].items()}
    counts = np.zeros((len(names), len(names) + 1), dtype=np.int64)
    for truth, guess in zip(scored, predicted, strict=True):
        if truth in place:
            counts[place[truth], place.get(guess, -1)] += 1
    return pd.DataFrame(counts, index=pd.Index(names, name="scored"), columns=[*names, UNKNOWN])


def kappa(scored: Iterable[str], predicted: Iterable[str], classes: int = 5) -> float:
    """Cohen's kappa; NaN if nothing is scored, or if both hold one and the same class throughout."""
    counts = confusion(scored, predicted, classes).to_numpy()
    total = int(counts.sum())
    by_chance = int(counts.sum(axis=1) @ counts.sum(axis=0)[:-1])
    if by_chance == total**2:
        return math.nan
    return (total * int(np.trace(counts)) - by_chance) / (total**2 - by_chance)
