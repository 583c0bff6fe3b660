"""A recording: channels on one time axis, and what else its file had to say."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nightpulse.errors import InputError
from nightpulse.notes import Note

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

ROLES = (
    *("ppg", "ppg_red", "ldf", "ecg", "spo2", "flow", "pes", "airpack", "magnetic", "heart_rate"),
    "thermistor",
)
PULSE_ROLES = ("ppg", "ppg_red", "ldf")
# A thermistor shows when air moves but not how much, so it is kept apart from a cannula's `flow`.
AIRFLOW_ROLES = ("flow", "thermistor")


def checked_rate(fs: float) -> float:
    """Return a sampling rate as a float, or refuse it."""
    try:
        rate = float(fs)
    except (TypeError, ValueError):
        rate = math.nan
    if not (math.isfinite(rate) and rate > 0):
        raise InputError(f"The sampling rate must be a positive number of hertz, not {fs!r}.")
    return rate


def checked_samples(samples: ArrayLike) -> Floats:
    """Return one signal as a flat float array. A single row or column is one signal too."""
    try:
        values = np.asarray(samples, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"Samples must be numbers: {error}.") from None
    if sum(size > 1 for size in values.shape) > 1:
        raise InputError(f"Expected one signal but got an array of shape {values.shape}; pass one column.")
    return values.reshape(-1)


class Deferred(NamedTuple):
    """Samples that stay in their file until someone asks for them."""

    length: int
    load: Callable[[], ArrayLike]


class Channel:
    """One evenly sampled signal that starts at the recording's time zero. Gaps are NaN.

    `polarity` is +1 if the signal rises in systole, -1 if it falls, None if the file does not say.
    `limits` are the values at or beyond which the sensor was clipping, where the file says.
    `resolution` is the size of one count in `unit`, for signals that were stored as whole numbers.
    `board_detector` is the version of the beat detector that a board ran on it, for a channel of a log.
    """

    def __init__(
        self,
        samples: ArrayLike | Deferred,
        fs: float,
        unit: str = "",
        role: str | None = None,
        *,
        polarity: int | None = None,
        limits: tuple[float, float] | None = None,
        resolution: float | None = None,
        board_detector: int | None = None,
    ) -> None:
        if isinstance(samples, Deferred):
            self._source = samples
        else:
            values = checked_samples(samples)
            self._source = Deferred(len(values), values.view)
        self.fs = checked_rate(fs)
        self.unit = unit
        self.role = role
        self.polarity = polarity
        self.limits = limits
        self.resolution = resolution
        self.board_detector = board_detector

    @cached_property
    def samples(self) -> Floats:
        return checked_samples(self._source.load())

    @property
    def length(self) -> int:
        """The number of samples, gaps included, without loading them."""
        return self._source.length

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    def with_samples(self, load: Callable[[], ArrayLike]) -> Channel:
        """A like channel with as many other samples, which are made only when someone asks for them."""
        other = copy.copy(self)
        other._source = Deferred(self.length, load)
        vars(other).pop("samples", None)
        return other

    def __repr__(self) -> str:
        return f"Channel({self.length} samples, fs={self.fs}, unit={self.unit!r}, role={self.role!r})"


class Event(NamedTuple):
    """Something that happened during the recording: a button press, a fault, an annotation."""

    time_s: float
    text: str
    duration_s: float = 0.0


class Beats(NamedTuple):
    """Beat times, and for each whether it can be trusted."""

    times_s: Floats
    good: Mask
    # True where beats may be missing before this one, so the time since the last is no interval.
    after_gap: Mask

    def only(self, which: slice | Mask) -> Beats:
        return type(self)(self.times_s[which], self.good[which], self.after_gap[which])


class PulseBeats(Beats):
    """Beats that their file shows to be a pulse wave's, as an optical device's are, and not an ECG's."""

    __slots__ = ()


@dataclass
class Recording:
    """Everything read from one night's file or files. Times are seconds from its start."""

    channels: dict[str, Channel]
    start: datetime | None = None  # local clock time; None when the file has none to trust
    events: list[Event] = field(default_factory=list)
    beats: dict[str, Beats] = field(default_factory=dict)  # stored in the file, by channel label
    # The board's windowed features: {channel label: {kind: {column: values}}}.
    features: dict[str, dict[str, dict[str, Floats]]] = field(default_factory=dict)
    format: str = ""
    sources: list[Path] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # facts of the format or device, fit for JSON
    notes: list[Note] = field(default_factory=list)  # what was lost, repaired or assumed in reading

    @property
    def name(self) -> str:
        """What messages and titles call this recording."""
        return self.sources[0].name if self.sources else "the recording"

    @property
    def duration_s(self) -> float:
        ends = [channel.duration_s for channel in self.channels.values()]
        if not ends:
            ends = [float(beats.times_s[-1]) for beats in self.beats.values() if len(beats.times_s)]
        return max(ends, default=0.0)

    def with_role(self, *roles: str) -> dict[str, Channel]:
        """The channels that have one of these roles, in the order of the roles."""
        return {label: ch for role in roles for label, ch in self.channels.items() if ch.role == role}
