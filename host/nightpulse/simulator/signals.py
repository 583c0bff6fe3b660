"""What the simulated sensors are pointed at."""

from __future__ import annotations

from typing import Protocol

from nightpulse.errors import InputError
from nightpulse.recording import Floats

# What each sensor can report, in counts (ppg), perfusion units (ldf), pascals and millitesla.
RANGES = {
    "ppg": (0.0, 262_143.0),
    "ppg_red": (0.0, 262_143.0),
    "ldf_finger": (0.0, 1000.0),
    "ldf_ear": (0.0, 1000.0),
    "airpack": (0.0, 10_000.0),
    "magnetic": (0.0, 50.0),
}


class Signals(Protocol):
    """The physical quantities at the sensors, before the sensors' own noise and rounding."""

    duration_s: float

    def sample(self, label: str, times_s: Floats) -> Floats:
        """One signal at any times, in any order; the value depends on the time alone. NaN is a gap."""


def sensor_range(label: str) -> tuple[float, float]:
    """The lowest and highest value of a signal, or a refusal if there is no such signal."""
    if label not in RANGES:
        raise InputError(f"The simulator has no signal {label!r}; choose from {', '.join(RANGES)}.")
    return RANGES[label]
