"""A linear mixed model of conditions, such as stages, in nights within people.

Two additions keep its tests at their level. Each night's set of conditions is a fixed effect (Mundlak's
device), since a night that lacks N3 is no random night. And the errors come from leaving out one person at a
time, since a mean of two epochs is noisier than one of two hundred, which the model does not know.
"""

from __future__ import annotations

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, stats

from nightpulse.recording import Floats
from nightpulse.stats.common import ROUNDING, Test, Undefined

_RANK_TOLERANCE = 1e-10


class Mixed(NamedTuple):
    conditions: list[str]
    means: Floats
    covariance: Floats  # holds for differences between the means
    people: pd.Series  # by condition
    spreads: dict[str, float]  # SDs: person and residual; with several nights, night and condition too
    converged: bool

    def difference(self, first: str, second: str) -> tuple[float, float, Test]:
        """First minus second, its standard error, and its t test."""
        contrast = np.subtract(*(np.array(self.conditions) == name for name in (first, second)), dtype=float)
        size, variance = float(contrast @ self.means), float(contrast @ self.covariance @ contrast)
        if variance <= (1e3 * ROUNDING * np.abs(self.means).max()) ** 2:
            raise Undefined("the difference is the same in everybody")
        t, df = size / variance**0.5, float(self.people[[first, second]].min() - 1)
        return size, variance**0.5, Test(t, float(2 * stats.t.sf(abs(t), df)), df)

    def overall(self) -> tuple[float, int, int, float]:
        """Hotelling's F of all the differences, its two degrees of freedom, and p."""
        contrasts = np.diff(np.eye(len(self.means)), axis=0)
        df1, people = len(contrasts), int(self.people.min())
        covariance, steps = contrasts @ self.covariance @ contrasts.T, contrasts @ self.means
        if people <= df1 or np.linalg.matrix_rank(covariance, rtol=_RANK_TOLERANCE) < df1:
            raise Undefined("too few people, or too little variation, for a test of them all")
        f = float(steps @ np.linalg.solve(covariance, steps)) * (people - df1) / (df1 * (people - 1))
        return f, df1, people - df1, float(stats.f.sf(f, df1, people - df1))


def mixed_model(table: pd.DataFrame) -> Mixed:
    """From the columns `person`, `night`, `condition` and `value`, with a row for each night's condition."""
    table = table.sort_values(["person", "night", "condition"], ignore_index=True)
    nights = [table["person"], table["night"]]
    if (table["value"].groupby(nights).agg(np.ptp) <= ROUNDING * table["value"].abs().max()).all():
        raise Undefined("every difference is zero")
    centre, scale = table["value"].mean(), table["value"].std()
    values = ((table["value"] - centre) / scale).to_numpy()
    indicators = pd.get_dummies(table["condition"], dtype=float)
    shares = indicators.groupby(nights).transform("mean").to_numpy()
    shares = shares - shares.mean(axis=0)
    makeup = linalg.orth(shares, _RANK_TOLERANCE) if np.abs(shares).max() > _RANK_TOLERANCE else shares[:, :0]
    design = np.hstack([indicators, makeup])

    people = [own for _, own in table.groupby("person")]
    # With one night each, a night is its person, and a person's own effect is the residual.
    parts = ["condition", "night"] if any(own["night"].nunique() > 1 for own in people) else []
    random = {part: [pd.get_dummies(own[part]).to_numpy(float) for own in people] for part in parts}
    variances, converged = _variances(values, design, pd.factorize(table["person"])[0], random)

    information, scores = [], []
    for number, own in enumerate(people):
        spread = variances["residual"] * np.eye(len(own)) + variances["person"]
        spread += sum(variances[part] * random[part][number] @ random[part][number].T for part in parts)
        weighted = np.linalg.solve(spread, design[own.index])
        information.append(weighted.T @ design[own.index])
        scores.append(weighted.T @ values[own.index])
    # All people first, then without each in turn.
    left, right = (np.sum(own, axis=0) - np.insert(own, 0, 0, axis=0) for own in (information, scores))
    solved = np.einsum("nij,nj->ni", np.linalg.pinv(left, rtol=_RANK_TOLERANCE), right)
    means = centre + scale * solved[:, : indicators.shape[1]]
    shifts = means[1:] - means[0]
    return Mixed(
        list(indicators.columns),
        means[0],
        (1 - 1 / len(people)) * shifts.T @ shifts,
        table.groupby("condition")["person"].nunique(),
        {part: scale * variance**0.5 for part, variance in variances.items()},
        converged,
    )


def _variances(
    values: Floats, design: Floats, person: ArrayLike, random: dict[str, list[Floats]]
) -> tuple[dict[str, float], bool]:
    """By restricted maximum likelihood. `random` is in the order of its names, as statsmodels keeps them."""
    from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec

    names = [[list(range(own.shape[1])) for own in part] for part in random.values()]
    components = VCSpec(list(random), names, list(random.values()))
    model = MixedLM(values, design, person, np.ones((len(values), 1)), components)
    fit = None
    for method in ("bfgs", "powell", "nm"):  # A gradient can step onto a variance of zero, and fail there.
        with warnings.catch_warnings(), suppress(np.linalg.LinAlgError, ValueError):
            warnings.simplefilter("ignore")  # chiefly of a variance of zero, which is a result
            if (fit := model.fit(method=method, maxiter=500)).converged:
                break
    if fit is None:
        raise Undefined("the model cannot be fitted to so few or so similar values")
    variances = {"person": fit.cov_re[0, 0], **dict(zip(random, fit.vcomp, strict=True))}
    return variances | {"residual": max(fit.scale, _RANK_TOLERANCE)}, bool(fit.converged)
