"""What every analysis is given, and only reads: a recording, and what the steps before it found."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.analyses.findings import NotApplicable
from nightpulse.edits import ACCEPT, Edit, Edits
from nightpulse.errors import InputError
from nightpulse.hypnogram import DAY_S, UNKNOWN, Hypnogram
from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.measures.quality.heart import Judged
from nightpulse.measures.quality.peaks import PeakCheck, without_misread
from nightpulse.measures.quality.verdicts import REASONS, SINUS, Verdicts
from nightpulse.measures.seat.split import Seat
from nightpulse.notes import Note
from nightpulse.options import Options, checked_options
from nightpulse.recording import Beats, Channel, Floats, Recording

# An ECG is the best source of beats unless another channel has this much more usable time.
ECG_PREFERENCE = 0.9
# An epoch is whole if it lacks only its last sample or, in a list, the time from its last beat on.
_LAST_SAMPLE_S, _LAST_BEAT_S = 0.05, 1.5


class Detection(NamedTuple):
    channel: Channel | None  # with its polarity, stated or found; None for a list of beats
    beats: Beats  # by the chosen method
    evidence: Beats  # by a detector that knows doubt, to judge the signal by


class Outcome(NamedTuple):
    """Of one edit in one channel."""

    why_not: str = ""  # blank if it was applied
    beat_s: float | None = None  # the beat that was added or removed


class Edited(NamedTuple):
    """What the user's edits did to a channel."""

    unedited: Verdicts
    decided: Verdicts  # where the user excluded and accepted
    outcomes: dict[Edit, Outcome]
    marks: NDArray[np.str_] = np.zeros(0, str)  # for each beat, whether it was added or follows a removed one
    faults_accepted: int = 0


@dataclass(frozen=True)
class Night:
    recording: Recording
    hypnogram: Hypnogram | None = None  # as given, on the recording's time axis
    method: str = "default"
    options: Options = field(default_factory=lambda: checked_options(None))  # complete, by analysis
    edits: Edits | None = None
    detections: Mapping[str, Detection] = field(default_factory=dict)
    refusals: tuple[Note, ...] = ()  # of the channels in which no beats can be sought
    judged: Mapping[str, Judged] = field(default_factory=dict)  # of the channels with beats
    verdicts: Mapping[str, Verdicts] = field(default_factory=dict)  # of those and all others
    perfusion: Mapping[str, Verdicts] = field(default_factory=dict)  # of a laser Doppler's flow alone
    # With the paper's method: the default detector's beats as judged, and the paper's held against them.
    sure_beats: Mapping[str, Beats] = field(default_factory=dict)
    peak_checks: Mapping[str, PeakCheck] = field(default_factory=dict)
    edited: Mapping[str, Edited] = field(default_factory=dict)
    seats: Mapping[str, Seat | InputError] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()  # of the steps so far
    estimate: Hypnogram | None = None  # only if the analyses may use it
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # of the analyses that have run

    @property
    def stages(self) -> Hypnogram | None:
        """The stages that analyses use: the given ones, else the estimate."""
        return self.hypnogram or self.estimate

    @property
    def scored(self) -> Hypnogram | None:
        """The given hypnogram, unless that is itself an estimate."""
        return self.hypnogram if self.hypnogram and not self.hypnogram.estimated else None

    @property
    def stage_source(self) -> str | None:
        return self.stages.source if self.stages else None

    @property
    def pulse_channels(self) -> dict[str, Channel]:
        """Red light sees the same pulse as infrared, more weakly, so it only stands in for it."""
        optical = "ppg" if self.recording.with_role("ppg") else "ppg_red"
        return self.recording.with_role(optical, "ldf")

    @property
    def colours(self) -> tuple[str, str] | None:
        """The labels of red and infrared light, if there is one of each and they share a rate."""
        reds, infrareds = (self.recording.with_role(role) for role in ("ppg_red", "ppg"))
        if len(reds) == len(infrareds) == len({own.fs for own in (reds | infrareds).values()}) == 1:
            return next(iter(reds)), next(iter(infrareds))
        return None

    @property
    def listed_beats(self) -> dict[str, Beats]:
        """Those that come without a waveform."""
        return {
            label: own for label, own in self.recording.beats.items() if label not in self.recording.channels
        }

    @property
    def beat_channels(self) -> dict[str, Channel]:
        return {label: own.channel for label, own in self.detections.items() if own.channel}

    @property
    def hearts(self) -> Mapping[str, Judged]:
        if not self.judged:
            raise NotApplicable(" ".join(self.refusals) or self._why_no_beats())
        return self._trusted

    @cached_property
    def _trusted(self) -> dict[str, Judged]:
        """As judged, but with no good beat where the paper's detector fails."""
        return {
            label: without_misread(own, self.peak_checks[label], self.accepted_s(label))
            if label in self.peak_checks
            else own
            for label, own in self.judged.items()
        }

    def accepted_s(self, label: str) -> Floats:
        """Rows of start and end for the stretches that the user vouches for."""
        return self.edited[label].decided.spans(ACCEPT) if label in self.edited else np.zeros((0, 2))

    def misreading(self, label: str) -> str | None:
        """Why a channel's beats give no figure of the whole recording, if the paper's detector is why."""
        return self.peak_checks[label].withheld if label in self.peak_checks else None

    def seat(self, label: str) -> Seat:
        if isinstance(found := self.seats[label], InputError):
            raise found
        return found

    @cached_property
    def sinus_beats(self) -> dict[str, Beats]:
        """By channel. `intervals_ms` of them gives only those between normal beats of a sinus rhythm."""
        return {label: judged.within(SINUS) for label, judged in self._trusted.items()}

    @cached_property
    def usable_ms(self) -> dict[str, float]:
        """By channel, the time that lies inside such intervals."""
        return {label: float(np.nansum(intervals_ms(own))) for label, own in self.sinus_beats.items()}

    @property
    def best_beats(self) -> tuple[str, Beats]:
        """A label and its beats: the ECG if it is good, else the channel with the most usable time."""
        hearts, usable = self.hearts, self.usable_ms
        most = max(usable.values())
        if not most:
            losses = {REASONS[own.verdicts.main_loss(SINUS, self.span_s)[0]] for own in hearts.values()}
            losses |= {self.misreading(label) or "" for label in hearts}
            why = ", ".join(sorted(losses - {""})) or "too few beats"
            raise NotApplicable(f"No channel holds a usable pulse in sinus rhythm ({why}).")
        ecgs = [label for label in self.recording.with_role("ecg") if label in usable]
        good_ecgs = [label for label in ecgs if usable[label] >= ECG_PREFERENCE * most]
        best = max(good_ecgs or usable, key=usable.__getitem__)
        return best, self.sinus_beats[best]

    @property
    def span_s(self) -> tuple[float, float]:
        """From when to when there is data. A list of beats may begin before zero, or days after it."""
        listed = [beats.times_s[0] for beats in self.listed_beats.values() if len(beats.times_s)]
        first_s = float(min(listed, default=0.0))
        start_s = min(first_s, 0.0) if self.recording.channels or first_s < DAY_S else first_s
        return start_s, self.recording.duration_s

    @property
    def origin_s(self) -> float:
        """From where epochs are counted."""
        return self.hypnogram.offset_s if self.hypnogram else 0.0

    def epoch_starts(self, length_s: float) -> Floats:
        """The start of every whole epoch, counted from the hypnogram's first, or else from time zero."""
        origin_s = self.origin_s
        start_s, end_s = self.span_s
        end_s += _LAST_SAMPLE_S if self.recording.channels else _LAST_BEAT_S
        first, end = (round((time_s - origin_s) / length_s, 8) for time_s in (start_s, end_s))
        return origin_s + length_s * np.arange(math.ceil(first), math.floor(end), dtype=np.float64)

    def _why_no_beats(self) -> str:
        if self.recording.with_role("heart_rate"):
            return "The recording holds a heart rate but no single beats."
        labels = ", ".join(map(repr, self.recording.channels)) or "none"
        return (
            f"No channel is known to hold a pulse wave or an ECG (channels: {labels}). "
            "Name one with --channel ppg=LABEL, --channel ldf=LABEL or --channel ecg=LABEL."
        )

    def stage_at(self, times_s: Floats) -> NDArray[np.str_]:
        """The stage at times of the recording."""
        if self.stages is None:
            return np.full(len(times_s), UNKNOWN)
        return self.stages.stage_at(times_s)
