"""Agreement between scored and estimated stages. A scored epoch without an estimate counts as wrong."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.hypnogram import STAGES, UNKNOWN
from nightpulse.recording import Floats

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
    return kappa_of(confusion(scored, predicted, classes).to_numpy())


def kappa_of(counts: NDArray[np.int64]) -> float:
    """From a row for each scored class. Columns beyond as many are of estimates that are no class."""
    total = int(counts.sum())
    by_chance = int(counts.sum(axis=1) @ counts.sum(axis=0)[: len(counts)])
    if by_chance == total**2:
        return math.nan
    return (total * int(np.trace(counts)) - by_chance) / (total**2 - by_chance)


def in_three_classes(shares: Floats) -> Floats:
    """Columns of W, NREM and R from a column for each stage."""
    return np.column_stack([shares[:, 0], shares[:, 1:4].sum(axis=1), shares[:, 4]])


def confidence(stages: Sequence[str], probabilities: Floats) -> Floats:
    """The probability of the class (W, NREM or R) of each estimated stage; NaN where that is unknown."""
    chosen = in_three_classes(1.0 * (np.asarray(stages, dtype=str)[:, None] == np.array(STAGES)))
    return np.where(chosen.any(axis=1), (chosen * in_three_classes(probabilities)).sum(axis=1), np.nan)
