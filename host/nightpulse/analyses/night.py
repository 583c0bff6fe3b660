"""What every analysis is given, and what it hands back."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.hypnogram import UNKNOWN, Hypnogram
from nightpulse.measures.beats import find_beats
from nightpulse.recording import Beats, Channel, Floats, Recording


class NotApplicable(Exception):
    """The recording lacks what an analysis needs. The message says what, and how to supply it."""


@dataclass
class Findings:
    """The outcome of one analysis, or of several together."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # each is saved as <name>.csv
    summary: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    plot_data: dict[str, pd.DataFrame] = field(default_factory=dict)  # tables that only the report needs


@dataclass
class Night:
    """A recording with its stages, and the work that analyses share."""

    recording: Recording
    hypnogram: Hypnogram | None = None
    method: str = "default"
    notes: list[str] = field(default_factory=list)  # what was assumed or skipped in that work

    def __post_init__(self) -> None:
        if self.hypnogram is not None:
            self.hypnogram = self.hypnogram.aligned_to(self.recording)
            self.notes += self.hypnogram.notes

    @property
    def pulse_channels(self) -> dict[str, Channel]:
        """Red light sees the same pulse as infrared, more weakly, so it only stands in for it."""
        optical = "ppg" if self.recording.with_role("ppg") else "ppg_red"
        return self.recording.with_role(optical, "ldf")

    @cached_property
    def beats(self) -> dict[str, Beats]:
        """Beats by channel, found afresh in the samples. Stored beats serve only where there are none."""
        channels = self.recording.channels
        found = {label: beats for label, beats in self.recording.beats.items() if label not in channels}
        refusals = []
        for label, channel in self.pulse_channels.items():
            try:
                found[label] = find_beats(channel, self.method)
            except InputError as error:
                refusals.append(f"Channel {label!r} cannot be used: {error}")
                continue
            if channel.polarity is None:
                self.notes.append(
                    f"The file does not state the polarity of {label!r}; it was taken to rise in systole."
                )
        if not found:
            labels = ", ".join(map(repr, channels)) or "none"
            raise NotApplicable(
                " ".join(refusals)
                or f"No channel is known to hold a pulse wave (channels: {labels}). "
                "Name one with --channel ppg=LABEL or --channel ldf=LABEL."
            )
        self.notes += refusals
        return found

    def stage_at(self, times_s: Floats) -> NDArray[np.str_]:
        """The stage at times of the recording."""
        if self.hypnogram is None:
            return np.full(len(times_s), UNKNOWN)
        return self.hypnogram.stage_at(times_s)
