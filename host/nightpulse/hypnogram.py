"""A hypnogram: one sleep stage for every 30 seconds, and the events that were scored with them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nightpulse.errors import InputError
from nightpulse.notes import Note, assumption, fact
from nightpulse.recording import Event, Recording

STAGES = ("W", "N1", "N2", "N3", "R")
ASLEEP = STAGES[1:]
UNKNOWN = "?"
SCORED, ESTIMATED = "scored", "estimated"
EPOCH_S = 30.0
DAY_S = 86400
_ASSUMED = "assumed, as they do not both have a clock time"
_BLANKED_DATE_S = 366 * DAY_S  # dates further apart were anonymised; nearer ones are different nights


@dataclass
class Hypnogram:
    """Stages from time zero on.

    `start` is the local date and time of time zero, if known; `clock` its time of day where only that is.
    The first epoch begins `offset_s` after time zero, so scoring off the 30 s grid keeps its exact times.
    `events` are the file's other entries, such as apnoeas and arousals, also counted from time zero.
    """

    stages: list[str]
    start: datetime | None = None
    clock: time | None = None
    offset_s: float = 0.0
    notes: list[Note] = field(default_factory=list)  # what was assumed in reading and aligning
    sources: list[Path] = field(default_factory=list)
    aligned: bool = False  # time zero is already the recording's
    estimated: bool = False  # by a model, not scored
    placed_s: float = field(default=0.0, compare=False)  # the offset at which it was aligned
    events: list[Event] = field(default_factory=list, compare=False, repr=False)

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

    @property
    def source(self) -> str:
        """The value of `stage_source` in tables and summaries."""
        return ESTIMATED if self.estimated else SCORED

    def stage_at(self, times_s: ArrayLike) -> NDArray[np.str_]:
        """The stage at each time; unknown before the first epoch and from the end of the last."""
        epochs = np.floor((np.asarray(times_s, dtype=np.float64) - self.offset_s) / EPOCH_S)
        scored = (epochs >= 0) & (epochs < len(self.stages))
        return np.array([*self.stages, UNKNOWN])[np.where(scored, epochs, -1).astype(np.intp)]

    def aligned_to(
        self, recording: Recording, offset_s: float | None = None, called: str = "the recording"
    ) -> Hypnogram:
        """This hypnogram on the recording's time axis; refused if no scored epoch falls inside it.

        `offset_s` is the time in the recording of the hypnogram's time zero. It overrides the clocks.
        """
        if offset_s is None and self.aligned and self.start == recording.start:
            return self
        if offset_s is None:
            late_s, basis = self._lateness(recording)
        elif math.isfinite(offset_s):
            late_s, basis = offset_s, "as given"
        else:
            raise InputError(f"The hypnogram's offset must be a number of seconds, not {offset_s}.")
        placed = f"time zero is at {late_s:.10g} s of {called} ({basis})"
        if set(self.stages) - {UNKNOWN} and not self._overlap(recording, late_s):
            raise InputError(
                f"No scored epoch of {self.sources[0] if self.sources else 'the hypnogram'} falls within "
                f"{recording.name}: its {placed}. Check that both are of one night, or give --offset SECONDS."
            )
        note = (assumption if basis == _ASSUMED else fact)("hypnogram_placed", f"The hypnogram's {placed}.")
        return replace(
            self,
            start=recording.start,
            clock=None,
            offset_s=self.offset_s + late_s,
            notes=[*self.notes, note] if self.sources or late_s else [*self.notes],
            aligned=True,
            placed_s=self.placed_s + late_s,
            events=[event._replace(time_s=event.time_s + late_s) for event in self.events],
        )

    def _lateness(self, recording: Recording) -> tuple[float, str]:
        if self.start and recording.start:
            late_s = (self.start.replace(tzinfo=None) - recording.start.replace(tzinfo=None)).total_seconds()
            if abs(late_s) < _BLANKED_DATE_S:
                return late_s, "by date and time"
        own = self.start.time() if self.start else self.clock
        stated = recording.details.get("start_clock")
        other = recording.start.time() if recording.start else time.fromisoformat(stated) if stated else None
        if own is None or other is None:
            return 0.0, _ASSUMED
        day = datetime.min
        same_day_s = (datetime.combine(day, own) - datetime.combine(day, other)).total_seconds()
        choices = [same_day_s + days * DAY_S for days in (-1, 0, 1)]
        late_s = min(choices, key=lambda choice: (-self._overlap(recording, choice), abs(choice)))
        return late_s, "by time of day, as the dates are missing or over a year apart"

    def _overlap(self, recording: Recording, late_s: float) -> int:
        """How many scored epochs reach into the recording."""
        onsets_s = late_s + self.offset_s + EPOCH_S * np.flatnonzero([s != UNKNOWN for s in self.stages])
        return int(np.sum((onsets_s > -EPOCH_S) & (onsets_s <= recording.duration_s)))
