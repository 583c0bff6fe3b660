"""Fitting the networks with PyTorch, and taking their weights out as plain arrays."""

from __future__ import annotations

import json
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression
from torch.nn import functional

from apnoea.nights import Example, LabelledNight, example
from nightpulse.measures.apnoea.inputs import COLUMNS, HEART, NOTHING_KNOWN, PER_STEP, shares
from nightpulse.measures.apnoea.model import (
    BEATS,
    FORMAT,
    MIN_KNOWN_SHARE,
    VERSION,
    WITH_SPO2,
    ApnoeaModel,
    Shape,
)
from nightpulse.measures.staging.model import Layer

# From 2 Hz down to a row every 6 s, over single events, to a row every 30 s, and over 15 min each way.
LOCAL = [Shape(8, 2, before=3), Shape(6, 2, before=2), Shape(5, 3, before=1)]
LOCAL += [*(Shape(3, 1, far, far, adds=True) for far in (1, 2, 4)), Shape(10, 5)]
SHAPES = [*LOCAL, *(Shape(3, 1, far, far, adds=True) for far in (1, 2, 4, 8, 16))]
WIDTHS = [len(COLUMNS), 24, *[32] * (len(SHAPES) - 1)]
FOLDS = 5  # a network each, which never sees that fold's people
UPDATES, WARM_UP, BATCH, PIECE_STEPS = 2000, 50, 16, 80
LEARNING_RATE, DECAY, DROPPED = 0.004, 0.05, 0.07
VARIANTS = 20  # of each night
SPO2_SHOWN, SWING_GAIN, SHORT_SHARE = 0.55, 0.3, 0.15
# Labels of half a minute teach more than those of a whole one.
SET_WEIGHTS = {"apnea-ecg": 0.6, "hugcdn": 1.0}
UNIT = 0.002  # of the stored weights
_UNDROPPED = 3  # the first layers have too few columns to spare any

Tensors = list[tuple[torch.Tensor, torch.Tensor]]


def fit(nights: list[LabelledNight], seed: int, updates: int = UPDATES) -> ApnoeaModel:
    """The networks are calibrated on the people whom each has not seen."""
    marked = {night.person: night.labels.mean() for night in nights}
    people = sorted(marked, key=lambda person: (person.split()[0], marked[person], person))
    folds = [people[fold::FOLDS] for fold in range(FOLDS)]
    tasks = [[night for night in nights if night.person not in fold] for fold in folds]
    with ProcessPoolExecutor(min(FOLDS, torch.multiprocessing.cpu_count()), get_context("spawn")) as pool:
        networks = list(pool.map(partial(_network, updates), tasks, range(FOLDS * seed, FOLDS * (seed + 1))))
    seen: dict[str, list[tuple[float, bool]]] = {BEATS: [], WITH_SPO2: []}
    for fold, network in zip(folds, networks, strict=True):
        for night in (night for night in nights if night.person in fold):
            for basis, spo2_pct in {WITH_SPO2: night.spo2_pct, BEATS: None}.items():
                if basis == BEATS or spo2_pct is not None:
                    inputs = example(night._replace(spo2_pct=spo2_pct)).inputs
                    scores = ApnoeaModel(SHAPES, [network], {}, {}).scores(inputs)[::2]
                    rows = zip(scores, night.minutes, shares(inputs)[0][::2], strict=False)
                    seen[basis] += [
                        (score, label) for score, label, known in rows if known >= MIN_KNOWN_SHARE
                    ]
    calibration = {basis: _calibration(rows or seen[BEATS]) for basis, rows in seen.items()}
    return ApnoeaModel(SHAPES, networks, calibration, {})


def _calibration(rows: list[tuple[float, bool]]) -> list[float]:
    scores, labels = np.array(rows).T
    line = LogisticRegression().fit(scores[:, None], labels)
    return [round(float(line.coef_[0, 0]), 4), round(float(line.intercept_[0]), 4)]


def _network(updates: int, nights: list[LabelledNight], seed: int) -> list[Layer]:
    torch.set_num_threads(1)  # sums taken in another order would give another model
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    examples = [[example(night), *(example(night, rng) for _ in range(VARIANTS))] for night in nights]
    counts = Counter(night.person for night in nights)
    chance = np.array([SET_WEIGHTS[night.source] / np.sqrt(counts[night.person]) for night in nights])
    layers = [_drawn(WIDTHS[depth] * shape.taps, WIDTHS[depth + 1]) for depth, shape in enumerate(SHAPES)]
    heads = [_drawn(WIDTHS[-1], 2), _drawn(WIDTHS[-1], 2)]
    weights, biases = zip(*layers, strict=True)
    optimisers = [
        torch.optim.Muon(weights, LEARNING_RATE, weight_decay=DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW([*biases, *heads[0], *heads[1]], LEARNING_RATE, weight_decay=0),
    ]
    for update in range(updates):
        drawn = rng.choice(len(nights), BATCH, p=chance / chance.sum())
        pieces = [_piece(examples[night][rng.integers(VARIANTS + 1)], rng) for night in drawn]
        inputs, targets = (
            torch.from_numpy(np.array(part)).transpose(1, 2) for part in zip(*pieces, strict=True)
        )
        _loss(layers, heads, inputs.contiguous(), targets).backward()
        torch.nn.utils.clip_grad_norm_([part for layer in (*layers, *heads) for part in layer], 1.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = LEARNING_RATE * min(
                (update + 1) / WARM_UP, 1 - update / updates
            )
            optimiser.step()
            optimiser.zero_grad()
    kept = [*layers, (heads[0][0][:1], heads[0][1][:1])]
    return [
        Layer(*(UNIT * np.round(own.detach().double().numpy().T / UNIT) for own in layer)) for layer in kept
    ]


def _drawn(inputs: int, outputs: int) -> tuple[torch.Tensor, torch.Tensor]:
    start = torch.nn.Linear(inputs, outputs)
    return start.weight, start.bias


def _piece(whole: Example, rng: np.random.Generator) -> Example:
    """One network learns to do with and without SpO2."""
    first = rng.integers(len(whole.targets) - PIECE_STEPS)
    inputs = whole.inputs[first * PER_STEP : (first + PIECE_STEPS) * PER_STEP].copy()
    inputs[:, 0] = np.arcsinh(np.sinh(inputs[:, 0]) * np.exp(rng.normal(0, SWING_GAIN)))
    inputs[:, len(HEART) :] *= rng.random() < SPO2_SHOWN
    targets = whole.targets[first : first + PIECE_STEPS].copy()
    if rng.random() < SHORT_SHARE:  # as in a short recording, or an island of signal
        lost = ~np.isin(np.arange(PIECE_STEPS) - rng.integers(PIECE_STEPS // 2), range(rng.integers(16, 50)))
        inputs[lost.repeat(PER_STEP)], targets[lost] = NOTHING_KNOWN, np.nan
    return Example(inputs, targets)


def _loss(layers: Tensors, heads: Tensors, values: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """Half minutes are also asked of the local layers alone, or the network would lean on context."""
    known = targets.isfinite()

    def errors(head: tuple[torch.Tensor, torch.Tensor], values: torch.Tensor) -> torch.Tensor:
        scores = functional.conv1d(functional.dropout1d(values, DROPPED), head[0][:, :, None], head[1])
        return known * functional.binary_cross_entropy_with_logits(
            scores, targets.nan_to_num(), reduction="none"
        )

    for depth, (shape, (weights, bias)) in enumerate(zip(SHAPES, layers, strict=True)):
        if depth == len(LOCAL):
            local = errors(heads[1], values)[:, 1].sum()
        shown = functional.pad(functional.dropout1d(values, DROPPED * (depth >= _UNDROPPED)), shape.padding)
        kernels = weights.view(len(weights), -1, shape.taps)
        found = functional.conv1d(shown, kernels, bias, shape.stride, dilation=shape.spacing).relu()
        values = values + found if shape.adds else found
    return (errors(heads[0], values).sum() + local) / known[:, 0].sum()


def write_model(model: ApnoeaModel, path: Path) -> None:
    networks = [
        [
            {name: np.round(own / UNIT).astype(int).tolist() for name, own in layer._asdict().items()}
            for layer in own
        ]
        for own in model.networks
    ]
    stored = {"format": FORMAT, "version": VERSION, "about": model.about, "columns": COLUMNS}
    stored |= {"shapes": [shape._asdict() for shape in model.shapes], "calibration": model.calibration}
    stored |= {"unit": UNIT, "networks": networks}
    lines = [f'"{key}":{json.dumps(value, separators=(",", ":"))}' for key, value in stored.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
