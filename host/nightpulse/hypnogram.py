"""A hypnogram: one sleep stage for every 30 seconds."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nightpulse.errors import InputError

STAGES = ("W", "N1", "N2", "N3", "R")
UNKNOWN = "?"
EPOCH_S = 30.0


@dataclass
class Hypnogram:
    """Stages from time zero on. `start` is the local clock time of the first epoch, if known."""

    stages: list[str]
    start: datetime | None = None

    def __post_init__(self) -> None:
        self.stages = [str(stage) for stage in self.stages]
        for number, stage in enumerate(self.stages, start=1):
            if stage not in (*STAGES, UNKNOWN):
                raise InputError(
                    f"Epoch {number} of the hypnogram has the stage {stage!r}; "
                    f"use {', '.join(STAGES)}, or {UNKNOWN} where it is not known."
                )

    @property
    def duration_s(self) -> float:
        return len(self.stages) * EPOCH_S

    def stage_at(self, times_s: ArrayLike) -> NDArray[np.str_]:
        """The stage at each time; unknown before the first epoch and from the end of the last."""
        epochs = np.floor(np.asarray(times_s, dtype=np.float64) / EPOCH_S)
        scored = (epochs >= 0) & (epochs < len(self.stages))
        return np.array([*self.stages, UNKNOWN])[np.where(scored, epochs, -1).astype(np.intp)]
