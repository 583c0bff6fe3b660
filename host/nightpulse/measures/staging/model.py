"""A trained stager: small networks that weigh each epoch, and a Markov chain that joins the epochs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.hypnogram import STAGES, UNKNOWN
from nightpulse.measures.staging.features import Features, Kind, extra_columns, stretches
from nightpulse.recording import Floats, Mask

CLIP = 4.0  # standard deviations; a network is not trusted beyond what it has seen
_NREM = slice(1, 4)


class Estimate(NamedTuple):
    stages: list[str]  # "?" where the signal is unusable
    probabilities: Floats  # a row per epoch in the order of STAGES; NaN where unusable


class Layer(NamedTuple):
    weights: Floats  # inputs by outputs
    bias: Floats


class Network(NamedTuple):
    """Standardised columns in, a score per stage out. With one layer it is a logistic regression."""

    columns: list[str]
    centre: Floats
    scale: Floats
    layers: list[Layer]

    def scores(self, table: pd.DataFrame) -> Floats:
        values = standardised(
            table.reindex(columns=self.columns).to_numpy(np.float64), self.centre, self.scale
        )
        for layer in self.layers[:-1]:
            values = np.maximum(values @ layer.weights + layer.bias, 0)
        scores: Floats = values @ self.layers[-1].weights + self.layers[-1].bias
        return scores


class Fit(NamedTuple):
    """How one kind of input is staged."""

    kind: Kind
    extra: bool
    networks: dict[str, float]  # the weight of each, by name
    seen: Mask  # the stages that its training data held; no other is ever given
    chain_weight: float  # of the scores as evidence in the chain; neighbouring epochs repeat much of it
    blend: Floats  # the weights of the scores and of the chain's log posterior in the probabilities
    bias: Floats  # per stage, added to that blend
    preference: Floats  # per stage, multiplies its probability when one stage is chosen


@dataclass
class Stager:
    networks: dict[str, Network]
    fits: list[Fit]
    transitions: Floats  # from the row's stage to the column's
    about: dict[str, Any] = field(default_factory=dict)

    @property
    def uses_extra(self) -> bool:
        return any(fit.extra for fit in self.fits)

    def predict(self, features: Features, extra: pd.DataFrame | None = None) -> Estimate:
        """Stage every epoch. `extra` is ignored by a model that was trained without it."""
        table = features.columns
        if extra is not None and self.uses_extra:
            table = pd.concat([table, extra_columns(extra, features.usable)], axis=1)
        fit = self._fit_for(features.kind, table)
        scores = sum(weight * self.networks[name].scores(table) for name, weight in fit.networks.items())
        return decode(np.asarray(scores), features.usable, fit, self.transitions)

    def _fit_for(self, kind: Kind, table: pd.DataFrame) -> Fit:
        known = set(table.columns[table.notna().any()])
        for fit in sorted(self.fits, key=lambda fit: (fit.kind != kind, not fit.extra)):
            wanted = {
                c for name in fit.networks for c in self.networks[name].columns if c.startswith("extra.")
            }
            if fit.kind in (kind, "heart_rate") and (not fit.extra or wanted & known):
                return fit
        raise InputError(
            "This stager needs single beats. Give a recording with a pulse wave, ECG or beat times."
        )


def standardised(values: NDArray[Any], centre: NDArray[Any], scale: NDArray[Any]) -> NDArray[Any]:
    """An unknown value counts as the usual one."""
    clipped = np.clip((values - centre) / scale, -CLIP, CLIP)
    return np.where(np.isnan(clipped), 0, clipped)


def decode(scores: Floats, usable: Mask, fit: Fit, transitions: Floats) -> Estimate:
    """Join the epochs' scores into probabilities and stages."""
    evidence = np.where(usable[:, None], softmax(fit.chain_weight * scores, fit.seen), fit.seen)
    posterior = np.full(scores.shape, np.nan)
    for stretch in stretches(usable):
        posterior[stretch] = forward_backward(evidence[stretch], transitions)
    blended = fit.blend[0] * scores + fit.blend[1] * np.log(posterior + 1e-12) + fit.bias
    probabilities = np.where(usable[:, None], softmax(blended, fit.seen), np.nan)
    # NREM competes as a whole, or its three parts would each lose to wake and REM.
    votes = np.nan_to_num(probabilities) * fit.preference
    nrem = probabilities[:, _NREM].sum(axis=1) >= np.maximum(votes[:, 0], votes[:, 4])
    choice = np.where(nrem, 1 + votes[:, _NREM].argmax(axis=1), np.where(votes[:, 0] >= votes[:, 4], 0, 4))
    return Estimate(np.where(usable, np.array(STAGES)[choice], UNKNOWN).tolist(), probabilities)


def softmax(scores: Floats, allowed: Mask) -> Floats:
    scores = np.where(allowed, scores, -np.inf)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    shares: Floats = odds / odds.sum(axis=1, keepdims=True)
    return shares


def forward_backward(evidence: Floats, transitions: Floats) -> Floats:
    """The probability of each state at each step, given all the evidence and an even start."""
    forward, backward = np.empty_like(evidence), np.empty_like(evidence)
    ahead, behind = np.ones(len(transitions)), np.ones(len(transitions))
    for step in range(len(evidence)):
        ahead = ahead * evidence[step]
        forward[step] = ahead / ahead.sum()
        ahead = forward[step] @ transitions
        backward[-1 - step] = behind / behind.sum()
        behind = transitions @ (backward[-1 - step] * evidence[-1 - step])
    joint = forward * backward
    posterior: Floats = joint / joint.sum(axis=1, keepdims=True)
    return posterior
