"""Logistic regression, and the stepwise choice of its terms by BIC.

Cross-validating the choice takes thousands of fits, so they are plain Newton steps and not statsmodels'.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from nightpulse.recording import Floats, Mask
from nightpulse.stats.common import Undefined

# By name, a matrix with a row for each person. The columns of a factor enter and leave together.
Terms = Mapping[str, Floats]

REMOVAL_BIC = 0.01
_MAX_STEPS, _DEVIANCE_TOLERANCE = 100, 1e-9
# A separated fit ends with log-odds far beyond this, so milder fits need no closer look.
_SUSPECT_LOG_ODDS = 10.0
# On standardised columns, what is left of a copy that was rounded to about five digits.
_RANK_TOLERANCE = 1e-5


class Fit(NamedTuple):
    terms: tuple[str, ...]
    coefficients: Floats  # the intercept, then each term's columns, in their own units
    errors: Floats
    bic: float

    @property
    def p(self) -> Floats:
        """Wald's two-sided test of each coefficient."""
        return np.asarray(2 * stats.norm.sf(np.abs(self.coefficients / self.errors)))

    def interval(self, confidence: float = 0.95) -> tuple[Floats, Floats]:
        reach = stats.norm.isf((1 - confidence) / 2) * self.errors
        return self.coefficients - reach, self.coefficients + reach


class Step(NamedTuple):
    action: str  # "start", "add", "remove", or why a term was refused: "separation", "collinear"
    term: str
    bic: float


def fit(terms: Terms, outcome: Mask) -> Fit:
    """The maximum-likelihood model with all these terms and an intercept."""
    design, centre, scale = _standardised(terms, list(terms), outcome)
    beta, bic = _maximise(design, outcome)
    if fault := _fault(design, outcome, beta):
        reasons = {"collinear": "are constant or collinear", "separation": "separate the two groups"}
        raise Undefined(f"The terms {reasons[fault]}, so there is no single finite estimate.")
    to_units = np.diag(1 / scale)
    to_units[0] -= centre / scale
    covariance = to_units @ np.linalg.inv(_information(design, beta)) @ to_units.T
    return Fit(tuple(terms), to_units @ beta, np.sqrt(np.diag(covariance)), bic)


def stepwise(terms: Terms, outcome: Mask, most_terms: float = math.inf) -> tuple[list[str], list[Step]]:
    """The chosen terms and the way there, from the intercept alone. There are no interactions.

    The best term is added while one lowers BIC and there are fewer than `most_terms`; only then is the worst
    removed, and adding resumes. A term that would leave the model without finite estimates is refused.
    """

    whole = _standardised(terms, list(terms), outcome)[0]
    starts = np.cumsum([1, *(columns.shape[1] for columns in terms.values())])
    places = {name: range(starts[number], starts[number + 1]) for number, name in enumerate(terms)}

    def tried(names: list[str]) -> tuple[float, Floats, Floats]:
        design = whole[:, [0, *(place for name in names for place in places[name])]]
        beta, bic = _maximise(design, outcome)
        return bic, design, beta

    chosen: list[str] = []
    waiting = list(terms)
    bic = tried(chosen)[0]
    steps = [Step("start", "", bic)]
    while True:
        additions = {name: tried([*chosen, name]) for name in waiting if len(chosen) < most_terms}
        for name, (new_bic, design, beta) in sorted(additions.items(), key=lambda item: round(item[1][0], 6)):
            if new_bic >= bic - _DEVIANCE_TOLERANCE:
                continue
            waiting.remove(name)
            if fault := _fault(design, outcome, beta):
                steps.append(Step(fault, name, math.nan))
                continue
            chosen.append(name)
            steps.append(Step("add", name, bic := new_bic))
            break
        else:
            without = {name: tried([other for other in chosen if other != name])[0] for name in chosen}
            worst = min(without, key=without.__getitem__, default=None)
            if worst is None or without[worst] >= bic - REMOVAL_BIC:
                return chosen, steps
            chosen.remove(worst)
            waiting.append(worst)
            steps.append(Step("remove", worst, bic := without[worst]))


def log_odds(terms: Terms, names: Sequence[str], outcome: Mask, train: Mask) -> Floats:
    """Everyone's score from a model fitted to the `train` rows. Under separation only their order counts."""
    design = _standardised(terms, names, outcome)[0]
    beta = _maximise(design[train], outcome[train])[0]
    # Not a matrix product, whose rounding can differ between equal rows and so break ties.
    return np.asarray((design * beta).sum(axis=1))


def rank(columns: Floats) -> int:
    """How many independent directions the columns have, beside a constant."""
    centred = columns - columns.mean(axis=0)
    lengths = np.where(np.ptp(columns, axis=0) > 0, np.linalg.norm(centred, axis=0), np.inf)
    return int(np.linalg.matrix_rank(centred / lengths, tol=_RANK_TOLERANCE)) if columns.size else 0


def _standardised(terms: Terms, names: Sequence[str], outcome: Mask) -> tuple[Floats, Floats, Floats]:
    if outcome.all() or not outcome.any():
        raise Undefined("Everyone has the same outcome.")
    design = np.column_stack([np.ones(len(outcome)), *(terms[name] for name in names)])
    if not np.isfinite(design).all():
        raise Undefined("Some values are missing or infinite.")
    centre, scale = design.mean(axis=0), np.where(np.ptp(design, axis=0) > 0, design.std(axis=0), 1.0)
    centre[0] = 0
    return (design - centre) / scale, centre, scale


def _information(design: Floats, beta: Floats) -> Floats:
    chance = special.expit(design @ beta)
    return np.asarray((design.T * (chance * (1 - chance))) @ design)


def _maximise(design: Floats, outcome: Mask) -> tuple[Floats, float]:
    """Coefficients and BIC. Under separation the coefficients run off, but the BIC still has a limit."""
    n, width = design.shape
    against = np.where(outcome, -1.0, 1.0)
    beta, deviance = np.zeros(width), 2 * n * math.log(2)
    damping = 1e-11 * n * np.eye(width)  # It keeps the step finite, and does not move the maximum.
    for _ in range(_MAX_STEPS):
        gradient = design.T @ (outcome - special.expit(design @ beta))
        step = np.linalg.solve(_information(design, beta) + damping, gradient)
        while (new := 2 * np.logaddexp(0, against * (design @ (beta + step))).sum()) > deviance + 1e-10:
            step /= 2
        beta, gain, deviance = beta + step, deviance - new, float(new)
        if gain < _DEVIANCE_TOLERANCE:
            break
    return beta, deviance + width * math.log(n)


def _fault(design: Floats, outcome: Mask, beta: Floats) -> str:
    if rank(design) < design.shape[1] - 1:
        return "collinear"
    if np.abs(design @ beta).max() < _SUSPECT_LOG_ODDS:
        return ""
    # Separation, complete or not: some direction is wrong about nobody, and right about somebody.
    signed = design * np.where(outcome, 1, -1)[:, None]
    best = optimize.linprog(-signed.sum(axis=0), A_ub=-signed, b_ub=np.zeros(len(signed)), bounds=(-1, 1))
    return "separation" if not best.success or best.fun < -1e-5 else ""
