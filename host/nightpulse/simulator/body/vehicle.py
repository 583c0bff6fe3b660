"""A sleeper's seat in a vehicle, or the same seat with nobody in it."""

from __future__ import annotations

import math

import numpy as np

from nightpulse.errors import InputError
from nightpulse.recording import Floats
from nightpulse.simulator.body.curves import Curve, band_noise
from nightpulse.simulator.signals import Signals, sensor_range

_NOISE_HZ, _NOISE_S = 64.0, 1201.0
# Band in hertz, then standard deviations in the air pack (Pa) and at the magnet (mT), and the pack's lag (s).
_MODES = (((1.0, 1.7), 12.0, 0.20, 0.06), ((0.6, 12.0), 6.0, 0.10, 0.04), ((4.0, 6.0), 8.0, 0.05, 0.02))
_UNLOADED = {"airpack": 300.0, "magnetic": 4.0}


class VehicleSeat:
    """`vibration` 1 shakes the air pack some five times as hard as the pulse does, mostly at its rates.

    Nobody is there from `empty_s[0]` until `empty_s[1]`, and the other sensors then read zero.
    """

    def __init__(
        self, sitter: Signals, vibration: float = 1.0, empty_s: tuple[float, float] = (0, 0), seed: int = 0
    ) -> None:
        if not 0 <= vibration < math.inf:
            raise InputError(f"The vibration must be a number from 0 upward, not {vibration:g}.")
        self.duration_s = sitter.duration_s
        self._sitter, self._vibration, self._empty_s = sitter, vibration, empty_s
        rng = np.random.default_rng([seed, 1])
        length = math.ceil(min(self.duration_s + 1, _NOISE_S) * _NOISE_HZ)
        self._roads = [Curve(band_noise(rng, length, _NOISE_HZ, mode[0]), _NOISE_HZ) for mode in _MODES]

    def sample(self, label: str, times_s: Floats) -> Floats:
        empty = (times_s >= self._empty_s[0]) & (times_s < self._empty_s[1])
        values = np.where(empty, _UNLOADED.get(label, 0.0), self._sitter.sample(label, times_s))
        for road, (_, pascals, millitesla, lag_s) in zip(self._roads, _MODES, strict=True):
            if label == "airpack":
                values += self._vibration * pascals * road(times_s - lag_s)
            elif label == "magnetic":
                values += self._vibration * millitesla * road(times_s)
        return np.clip(values, *sensor_range(label))
