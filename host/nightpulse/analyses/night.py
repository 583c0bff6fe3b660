"""What every analysis is given, and what it hands back."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.hypnogram import UNKNOWN, Hypnogram
from nightpulse.measures.beats.detection import find_beats, polarity_and_beats
from nightpulse.measures.beats.intervals import intervals_ms, steady_runs
from nightpulse.measures.quality.screening import Screened, screen
from nightpulse.measures.seat.split import Seat
from nightpulse.options import Options, checked_options
from nightpulse.recording import Beats, Channel, Floats, Recording

if TYPE_CHECKING:
    from nightpulse.measures.staging.model import Stager

# Noise yields a few plausible intervals in a row by chance. A channel has a pulse if it has one long run,
# or if short ones fill a fair share of it.
SHORT_RUN, LONG_RUN = 4, 15
MIN_STEADY_SHARE = 0.1
# An ECG is the best source of beats unless another channel has this much more usable time.
ECG_PREFERENCE = 0.9
_DAY_S = 86_400
# An epoch is whole if it lacks only its last sample or, in a list, the time from its last beat on.
_LAST_SAMPLE_S, _LAST_BEAT_S = 0.05, 1.5


class NotApplicable(Exception):
    """The recording lacks what an analysis needs. The message says what, and how to supply it."""


@dataclass
class Findings:
    """The outcome of one analysis, or of several together."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # each is saved as <name>.csv
    summary: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    plot_data: dict[str, pd.DataFrame] = field(default_factory=dict)  # tables that only the report needs


def run_each(
    analyses: Mapping[str, Callable[[], Findings]], results: Findings
) -> tuple[dict[str, Any], dict[str, str], dict[str, str]]:
    """Add their findings to `results`. Gives, by name: summaries, why some were left out, why some failed."""
    summaries, left_out, failed = {}, {}, {}
    for name, run in analyses.items():
        try:
            findings = run()
        except (NotApplicable, InputError) as reason:
            left_out[name] = str(reason)
        except Exception as error:  # A fault in one analysis must not cost the others their results.
            failed[name] = f"{type(error).__name__}: {error}"
        else:
            results.tables |= findings.tables
            results.plot_data |= findings.plot_data
            results.notes += findings.notes
            summaries[name] = findings.summary
    return summaries, left_out, failed


class _Detection(NamedTuple):
    channel: Channel  # with its polarity
    beats: Beats | str  # or why there can be none


@dataclass
class Night:
    """A recording with its stages, and the work that analyses share."""

    recording: Recording
    hypnogram: Hypnogram | None = None
    method: str = "default"
    options: Options = field(default_factory=lambda: checked_options(None))  # complete, by analysis
    notes: list[str] = field(default_factory=list)  # what was assumed or skipped in that work
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # of the analyses that have run
    seat_splits: dict[str, Seat] = field(default_factory=dict, init=False)  # by air pack, once computed
    stager: Stager | None = None  # None is the bundled one
    staging_asked: bool = False  # so that even a short or unusable recording is staged
    estimate: Hypnogram | None = None  # once the staging analysis has run

    def __post_init__(self) -> None:
        if self.hypnogram is not None:
            self.hypnogram = self.hypnogram.aligned_to(self.recording)
            self.notes += self.hypnogram.notes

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

    @cached_property
    def _detections(self) -> dict[str, _Detection]:
        channels = self.pulse_channels | self.recording.with_role("ecg")
        return {label: self._detect(copy.copy(channel)) for label, channel in channels.items()}

    @property
    def beat_channels(self) -> dict[str, Channel]:
        """The pulse and ECG channels, each with its polarity: the stated one, else the one found."""
        return {label: detection.channel for label, detection in self._detections.items()}

    @cached_property
    def screened(self) -> dict[str, Screened]:
        """Beats by channel, found afresh in the samples. Stored beats serve only where there are none."""
        channels = self.recording.channels
        found = {label: beats for label, beats in self.recording.beats.items() if label not in channels}
        refusals = []
        for label, (channel, beats) in self._detections.items():
            if isinstance(beats, str):
                refusals.append(f"Channel {label!r} cannot be used: {beats}")
                continue
            found[label] = beats
            if channels[label].polarity is None and len(beats.times_s):
                way = "upright" if channel.polarity == 1 else "inverted"
                self.notes.append(f"The file states no polarity for {label!r}; it was found to be {way}.")
        if not found:
            raise NotApplicable(" ".join(refusals) or self._why_no_beats())
        self.notes += refusals
        return {label: screen(beats) for label, beats in found.items()}

    @property
    def beats(self) -> dict[str, Beats]:
        """Beats by channel. `intervals_ms` of them leaves out the missed, extra and ectopic ones."""
        return {label: screened.beats for label, screened in self.screened.items()}

    @cached_property
    def usable_ms(self) -> dict[str, float]:
        """By channel, the time that lies inside usable intervals."""
        return {label: float(np.nansum(intervals_ms(beats))) for label, beats in self.beats.items()}

    @property
    def best_beats(self) -> tuple[str, Beats]:
        """A label and its beats: the ECG if it is good, else the channel with the most usable time."""
        usable = self.usable_ms
        most = max(usable.values())
        if not most:
            raise NotApplicable("No channel holds a usable pulse.")
        ecgs = [label for label in self.recording.with_role("ecg") if label in usable]
        good_ecgs = [label for label in ecgs if usable[label] >= ECG_PREFERENCE * most]
        best = max(good_ecgs or usable, key=usable.__getitem__)
        return best, self.beats[best]

    @property
    def span_s(self) -> tuple[float, float]:
        """From when to when there is data. A list of beats may begin before zero, or days after it."""
        listed = [
            beats.times_s[0]
            for label, beats in self.recording.beats.items()
            if label not in self.recording.channels and len(beats.times_s)
        ]
        first_s = float(min(listed, default=0.0))
        start_s = min(first_s, 0.0) if self.recording.channels or first_s < _DAY_S else first_s
        return start_s, self.recording.duration_s

    def epoch_starts(self, length_s: float) -> Floats:
        """The start of every whole epoch, counted from the hypnogram's first, or else from time zero."""
        origin_s = self.hypnogram.offset_s if self.hypnogram else 0.0
        start_s, end_s = self.span_s
        end_s += _LAST_SAMPLE_S if self.recording.channels else _LAST_BEAT_S
        first, end = (round((time_s - origin_s) / length_s, 8) for time_s in (start_s, end_s))
        return origin_s + length_s * np.arange(math.ceil(first), math.floor(end), dtype=np.float64)

    def _detect(self, channel: Channel) -> _Detection:
        try:
            channel.polarity, beats = polarity_and_beats(channel, self.method)
            # The paper's peak picking has no notion of quality: it finds a rhythm in any noise.
            runs = steady_runs(find_beats(channel) if self.method == "paper" else beats)
        except InputError as refusal:
            return _Detection(channel, str(refusal))
        recorded_s = np.count_nonzero(np.isfinite(channel.samples)) / channel.fs
        steady_s = runs[runs[:, 0] >= SHORT_RUN, 1].sum()
        if np.any(runs[:, 0] >= LONG_RUN) or steady_s >= MIN_STEADY_SHARE * recorded_s:
            return _Detection(channel, beats)
        return _Detection(channel, Beats(beats.times_s[:0], beats.good[:0], beats.after_gap[:0]))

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
