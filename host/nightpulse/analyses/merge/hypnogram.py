"""A hypnogram scored on a second device's recording, on the time axis that `merge` laid that on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nightpulse.errors import InputError
from nightpulse.hypnogram import EPOCH_S, UNKNOWN, Hypnogram
from nightpulse.measures.beats.alignment import ClockFit
from nightpulse.notes import assumption
from nightpulse.recording import Recording


@dataclass
class _CarriedHypnogram(Hypnogram):
    scale: float = 1.0  # the length here of one second of the clock that it was scored by

    def stage_at(self, times_s: ArrayLike) -> NDArray[np.str_]:
        since_s = np.asarray(times_s, dtype=np.float64) - self.offset_s
        return super().stage_at(self.offset_s + since_s / self.scale)


def carry_hypnogram(
    hypnogram: Hypnogram, second: Recording, merged: Recording, offset_s: float | None = None
) -> Hypnogram:
    """A hypnogram scored on `second`, on the time axis of `merged`. `offset_s` is its start in `second`."""
    if "merged" not in merged.details:
        raise InputError("carry_hypnogram takes the hypnogram, the second recording, and merge's result.")
    fit = ClockFit(*(merged.details["merged"][name] for name in ClockFit._fields))
    own = hypnogram.aligned_to(second, offset_s, called=second.name)
    first_s = fit.offset_s + own.offset_s * fit.scale
    onsets_s = first_s + EPOCH_S * fit.scale * np.flatnonzero([stage != UNKNOWN for stage in own.stages])
    if len(onsets_s) and not np.any((onsets_s > -EPOCH_S) & (onsets_s < merged.duration_s)):
        raise InputError(
            f"No epoch scored on {second.name} falls within {merged.name}. If the hypnogram was scored on "
            f"{merged.name}, give --hypnogram-of first."
        )
    notes = [
        assumption(
            "hypnogram_of_second",
            f"The hypnogram was taken to be scored on {second.name} and follows its clock, offset and drift; "
            "--hypnogram-of says otherwise.",
        ),
        *own.notes,
    ]
    return _CarriedHypnogram(
        own.stages,
        merged.start,
        None,
        first_s,
        notes,
        own.sources,
        aligned=True,
        estimated=own.estimated,
        placed_s=own.placed_s,
        events=[event._replace(time_s=fit.offset_s + event.time_s * fit.scale) for event in own.events],
        scale=fit.scale,
    )
