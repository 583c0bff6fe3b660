"""The course of a simulated night: its stages, and when the sleeper moves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from nightpulse.hypnogram import EPOCH_S, Hypnogram
from nightpulse.recording import Floats

CYCLES_PER_NIGHT = 5
AROUSAL_CHANCE = {"W": 0.0, "N1": 0.0, "N2": 0.02, "N3": 0.003, "R": 0.012}  # in each epoch
MOVEMENT_CHANCE = {"W": 0.35, "N1": 0.2, "N2": 0.06, "N3": 0.02, "R": 0.08}  # in each epoch
MOVEMENT_S = (2.0, 12.0)


def draw_hypnogram(rng: np.random.Generator, duration_s: float) -> Hypnogram:
    """Stages that cover the duration. A longer night from the same generator begins the same way."""
    return Hypnogram(list(islice(_epochs(rng), math.ceil(duration_s / EPOCH_S))))


def draw_movements(rng: np.random.Generator, hypnogram: Hypnogram, duration_s: float) -> Floats:
    """Rows of start and end time, in order. Each lies within one epoch, so none overlap."""
    chance, length, place = rng.random((len(hypnogram.stages), 3)).T
    shortest, longest = MOVEMENT_S
    lengths_s = shortest + (longest - shortest) * length
    starts_s = np.arange(len(chance)) * EPOCH_S + place * (EPOCH_S - lengths_s)
    moves = chance < [MOVEMENT_CHANCE[stage] for stage in hypnogram.stages]
    spans_s: Floats = np.column_stack([starts_s, starts_s + lengths_s])[moves]
    return spans_s[spans_s[:, 1] <= duration_s]


def _epochs(rng: np.random.Generator) -> Iterator[str]:
    for stage, minutes in _bouts(rng):
        remaining = round(minutes * 60 / EPOCH_S)
        while remaining > 0:
            epochs = ["W", "N1"] if rng.random() < AROUSAL_CHANCE[stage] else [stage]
            remaining -= len(epochs)
            yield from epochs


def _bouts(rng: np.random.Generator) -> Iterator[tuple[str, float]]:
    """Stages with their minutes: cycles of about 90 minutes, in which deep sleep gives way to REM."""
    yield "W", rng.uniform(5, 12)
    for cycle in count():
        lateness = cycle % CYCLES_PER_NIGHT
        yield "N1", rng.uniform(3, 6)
        yield "N2", rng.uniform(10, 16) + 7 * min(lateness, 2)
        yield "N3", rng.uniform(24, 34) * 0.65**lateness
        yield "N2", rng.uniform(8, 12) + 7 * min(lateness, 2)
        yield "R", rng.uniform(9, 15) + 4.5 * lateness
        yield "W", rng.uniform(0.5, 5)
