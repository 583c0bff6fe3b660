"""How long an entry lasts in a hypnogram that has no times: by its runs, and by its recording."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import groupby

import numpy as np

from nightpulse.errors import InputError
from nightpulse.hypnogram import EPOCH_S, STAGES, UNKNOWN, Hypnogram
from nightpulse.notes import Note, assumption, warning
from nightpulse.recording import Event, Recording

ENTRIES_S = (1, 5, 15, 20, 30)
UNSTATED = assumption(
    "epoch_length", "The hypnogram has no times; each entry was taken to last 30 s (--epoch-length)."
)
_HOUR_S = 3600
_LONGEST_ENTRY_S = 300
# Stages scored on pages of 30 or 20 s and written out more finely change only after so many entries.
_PAGES = {1: (30, 20), 5: (6, 4), 15: (2,), 20: ()}
_MANY_RUNS = 8


def checked_epoch_length(seconds: float) -> float:
    try:
        length_s = float(seconds)
    except (TypeError, ValueError):
        length_s = math.nan
    if not 1 <= length_s <= _LONGEST_ENTRY_S:
        raise InputError(
            f"--epoch-length must be from 1 to {_LONGEST_ENTRY_S} seconds, such as 30, not {seconds!r}."
        )
    return length_s


def inner_runs(entries: Sequence[object]) -> list[int]:
    """How often each stage is repeated. The first and last run may be cut short, so they tell nothing."""
    return [sum(1 for _ in run) for _, run in groupby(entries)][1:-1]


def page_of(runs: list[int], pages: Sequence[int] = (30, 20, 6, 4)) -> int:
    """The first of these numbers of entries that divides nine runs in ten; failing that 1."""
    whole = (page for page in pages if sum(run % page == 0 for run in runs) >= 0.9 * len(runs) > 0)
    return next(whole, 1)


def changes_briskly(runs: list[int]) -> bool:
    """Whether stages often last just an entry or two, as they do where each entry was scored by itself."""
    return sum(run <= 2 for run in runs) >= max(2, len(runs) / 10)


def retimed(spans: list[Event], entry_s: float) -> list[Event]:
    """Of a file that only counts its entries, once it is known that they do not last 30 s."""
    scale = entry_s / EPOCH_S
    return [Event(s.time_s / EPOCH_S * entry_s, s.text, round(scale * s.duration_s, 9)) for s in spans]


@dataclass
class UntimedHypnogram(Hypnogram):
    """A stage for each entry of its file. They count as 30 s until a recording shows otherwise."""

    def aligned_to(
        self, recording: Recording, offset_s: float | None = None, called: str = "the recording"
    ) -> Hypnogram:
        settled = Hypnogram(**{field.name: getattr(self, field.name) for field in fields(Hypnogram)})
        room_s = recording.duration_s - (offset_s or 0.0)
        if 0 < room_s < math.inf:
            entry_s, note = self._entry_s(room_s, recording.name)
            settled.stages = _in_epochs(self.stages, entry_s)
            settled.events = retimed(self.events, entry_s)
            settled.notes = [note if own == UNSTATED else own for own in self.notes]
        return settled.aligned_to(recording, offset_s, called)

    def _entry_s(self, room_s: float, name: str) -> tuple[float, Note]:
        count, runs, usual_s = len(self.stages), inner_runs(self.stages), self.duration_s
        page = page_of(runs) if len(runs) >= _MANY_RUNS else 1
        if usual_s <= room_s * 1.15 + 2 * EPOCH_S:
            if page == 1:
                return EPOCH_S, UNSTATED
            text = f"{UNSTATED} Its stages change only every {page} entries, so these may be shorter."
            return EPOCH_S, warning("epoch_length", text)

        entry_s = min(_PAGES, key=lambda length_s: abs(math.log(count * length_s / room_s)))
        off_s = abs(count * entry_s - room_s)
        near, exact = off_s <= 0.15 * room_s, off_s <= min(max(2 * EPOCH_S, 0.01 * room_s), 0.15 * room_s)
        paged = page_of(runs, _PAGES[entry_s]) > 1
        too_long = usual_s > 12 * _HOUR_S  # for a night
        text = (
            f"The hypnogram has no times; each of its {count} entries was taken to last {entry_s} s, "
            "which fits the recording's length (--epoch-length)."
        )
        if entry_s < 15:
            if near and (paged or ((too_long or len(runs) < 2) and not changes_briskly(runs))):
                return entry_s, assumption("epoch_length", text)
        elif (near and too_long) or (exact and paged and len(runs) >= _MANY_RUNS):
            return entry_s, assumption("epoch_length", text)
        elif exact and not (usual_s >= 5 * _HOUR_S and room_s < 5.5 * _HOUR_S):  # or a part of a night
            return entry_s, warning("epoch_length", f"{text} If the recording is only an excerpt, give 30.")
        if usual_s > 24 * _HOUR_S and page > 1 and math.gcd(*runs) == page:
            entry_s = next(length_s for length_s, pages in _PAGES.items() if page in pages)
            text = (
                f"The hypnogram has no times; each entry was taken to last {entry_s} s, as its stages "
                f"change only every {page} entries (--epoch-length)."
            )
            return entry_s, assumption("epoch_length", text)

        spans = f"{usual_s / 60:.0f} min at 30 s each, against {room_s / 60:.0f} min of {name}"
        ordinary = changes_briskly(runs) and usual_s <= 26 * _HOUR_S
        if not exact and (ordinary or usual_s < 1.4 * room_s + 300):
            return EPOCH_S, warning("epoch_length", f"{UNSTATED} They last {spans}.")
        raise InputError(
            f"{self.sources[0] if self.sources else 'The hypnogram'} has no times, and its {count} entries "
            f"would last {spans}. Say how long an entry lasts with --epoch-length SECONDS: "
            f"{f'{entry_s} would fit, or ' if near else ''}30 if the recording is only part of the night."
        )


def _in_epochs(entries: list[str], entry_s: float) -> list[str]:
    """The stage that fills most of each 30 s."""
    if entry_s == EPOCH_S:
        return entries
    length = max(int(len(entries) * entry_s / EPOCH_S + 0.5), 1)
    edges_s, bounds_s = EPOCH_S * np.arange(length + 1), entry_s * np.arange(len(entries) + 1)
    held = np.array(["", *entries])
    filled_s = np.diff([np.interp(edges_s, bounds_s, entry_s * np.cumsum(held == stage)) for stage in STAGES])
    chosen = np.where(filled_s.sum(axis=0) >= EPOCH_S / 2, filled_s.argmax(axis=0), -1)
    return [(*STAGES, UNKNOWN)[row] for row in chosen]
