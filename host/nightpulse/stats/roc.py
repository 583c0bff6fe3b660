"""ROC curves, in the sample and cross-validated."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nightpulse.recording import Floats, Mask
from nightpulse.stats.common import Undefined

FOLDS, REPEATS, SEED = 5, 10, 0
_GRID = np.linspace(0, 1, 101)


class Roc(NamedTuple):
    false_positive_rate: Floats
    sensitivity: Floats
    auc: float


def roc(scores: Floats, outcome: Mask) -> Roc:
    """Higher scores speak for the outcome. Equal scores make a diagonal, and so count half."""
    if outcome.all() or not outcome.any():
        raise Undefined("Everyone has the same outcome.")
    if np.isnan(scores).any():
        raise Undefined("Some scores are missing.")
    levels, place = np.unique(-scores, return_inverse=True)
    false, true = (
        np.append(0, np.bincount(place[side], minlength=len(levels)).cumsum()) / side.sum()
        for side in (~outcome, outcome)
    )
    return Roc(false, true, float(np.trapezoid(true, false)))


def cross_validated(
    score: Callable[[Mask], Floats],
    outcome: Mask,
    folds: int = FOLDS,
    repeats: int = REPEATS,
    seed: int = SEED,
) -> Roc:
    """The mean curve and area of stratified held-out folds. `score` learns from a mask and scores everyone.

    Scores of different folds are never ranked together: their models' intercepts differ,
    which would push the area of a useless model below 0.5.
    """
    if min(outcome.sum(), (~outcome).sum()) < folds:
        raise Undefined(f"Cross-validation needs at least {folds} people in each group.")
    random = np.random.default_rng(seed)
    curves = []
    for _ in range(repeats):
        order = random.permutation(len(outcome))
        fold_of = np.empty(len(outcome), dtype=int)
        fold_of[order[np.argsort(outcome[order], kind="stable")]] = np.arange(len(outcome)) % folds
        for held in (fold_of == fold for fold in range(folds)):
            curves.append(roc(score(~held)[held], outcome[held]))
    mean = np.mean([np.interp(_GRID, false, true) for false, true, _ in curves], axis=0)
    return Roc(np.append(0, _GRID), np.append(0, mean), float(np.mean([curve.auc for curve in curves])))
