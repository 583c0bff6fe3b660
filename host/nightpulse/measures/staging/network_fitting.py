"""Fitting one small network with scikit-learn, and taking its weights out as plain arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nightpulse.hypnogram import STAGES
from nightpulse.measures.staging.model import Layer, Network, standardised
from nightpulse.measures.staging.windows import mean
from nightpulse.recording import Floats

HIDDEN_UNITS = 48
PENALTY = 0.1
DROPPED_INPUTS = 0.15
# Beat measures that are not ranked within the night differ between a patient and a healthy young sleeper
# as much as between stages. Noise of this many SD, on half the epochs, keeps a network from leaning on them.
PLAIN_BEAT_NOISE = 2.0
LEARNING_RATE = 0.002
BATCH = 256
# The weights are averaged over the last rounds, which takes out most of the optimiser's noise.
ROUNDS, AVERAGED_ROUNDS = 20, 12
PASSES, BATCHES_PER_ROUND = 8, (12, 50)
DECIMALS = 4  # keeps the file small


def fit_network(
    columns: list[str], rows: NDArray[np.float32], stages: NDArray[np.intp], chance: Floats, seed: int
) -> Network:
    """Learn from epochs drawn by `chance`. The stages' shares are taken out of the scores."""
    from sklearn.neural_network import MLPClassifier

    rng = np.random.default_rng(seed)
    size = BATCH * int(np.clip(PASSES * len(rows) / ROUNDS / BATCH, *BATCHES_PER_ROUND))
    draws = rng.choice(len(rows), (ROUNDS, size), p=chance)
    centre, scale = _centre_and_scale(rows[draws[:2].ravel()].astype(np.float64))
    learner = MLPClassifier(
        (HIDDEN_UNITS,),
        alpha=PENALTY,
        batch_size=BATCH,
        learning_rate_init=LEARNING_RATE,
        shuffle=False,
        random_state=int(rng.integers(2**31)),
    )
    plain = np.array([name.startswith("beat.") and name.endswith(".plain") for name in columns])
    history = []
    for drawn in draws:
        inputs = standardised(rows[drawn], centre.astype(np.float32), scale.astype(np.float32))
        inputs[::2, plain] += rng.normal(0, PLAIN_BEAT_NOISE, inputs[::2, plain].shape)
        inputs *= (rng.random(inputs.shape, np.float32) >= DROPPED_INPUTS) / np.float32(1 - DROPPED_INPUTS)
        learner.partial_fit(inputs, stages[drawn], classes=range(len(STAGES)))
        history.append([part.astype(np.float64) for part in (*learner.coefs_, *learner.intercepts_)])
    inner, outer, inner_bias, outer_bias = [
        np.mean(part, axis=0) for part in zip(*history[-AVERAGED_ROUNDS:], strict=True)
    ]
    shares = np.bincount(stages, chance, len(STAGES))
    outer_bias -= np.log(np.where(shares > 0, shares, 1))
    pairs = ((inner, inner_bias), (outer, outer_bias))
    return Network(columns, centre, scale, [Layer(w.round(DECIMALS), b.round(DECIMALS)) for w, b in pairs])


def _centre_and_scale(rows: Floats) -> tuple[Floats, Floats]:
    centre = np.nan_to_num(mean(rows.T))
    scale = np.sqrt(np.nan_to_num(mean((rows - centre).T ** 2))).round(DECIMALS)
    return centre.round(DECIMALS), np.where(scale > 0, scale, 1.0)
