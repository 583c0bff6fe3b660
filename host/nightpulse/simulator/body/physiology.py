"""Breathing, heartbeat and skin blood flow that follow the sleep stages."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nightpulse.hypnogram import EPOCH_S, STAGES, Hypnogram
from nightpulse.recording import Floats
from nightpulse.simulator.body.apnoea import effects
from nightpulse.simulator.body.curves import Curve, band_noise

GRID_HZ = 4.0
LEAD_S = 30.0  # the body is simulated this long before and after, so that the ends look like the middle
TRANSITION_S = 4.0
HEART_RATE_LIMITS_BPM = (35.0, 130.0)
VERY_LOW_BAND_HZ = (0.003, 0.04)
LOW_BAND_HZ = (0.06, 0.13)
VASOMOTION_BAND_HZ = (0.01, 0.12)
_NO_SPANS = np.zeros((0, 2))

ByStage = tuple[float, ...]  # one value for each of `STAGES`: W, N1, N2, N3, R

# Levels are multiples of the person's own. Swings are standard deviations, as fractions of the level.
BREATHING_RATE = (1.10, 1.02, 0.99, 1.00, 1.10)
BREATHING_SWING = (0.16, 0.11, 0.06, 0.03, 0.18)
HEART_RATE = (1.15, 1.05, 1.00, 0.98, 1.08)
HEART_VERY_LOW_SWING = (0.040, 0.035, 0.022, 0.010, 0.045)
HEART_LOW_SWING = (0.028, 0.028, 0.024, 0.014, 0.032)
HEART_RESPIRATORY_SWING = (0.018, 0.024, 0.031, 0.035, 0.019)


class Skin(NamedTuple):
    """How the blood flow of one site depends on the stage."""

    level: ByStage
    vasomotion: ByStage
    respiratory_swing: ByStage


FINGER = Skin(
    level=(1.08, 1.03, 1.00, 1.02, 0.88),
    vasomotion=(0.070, 0.075, 0.070, 0.050, 0.130),
    respiratory_swing=(0.018, 0.019, 0.021, 0.025, 0.016),
)
EAR = Skin(
    level=(1.0, 1.0, 1.0, 1.0, 1.0),
    vasomotion=(0.045, 0.045, 0.045, 0.038, 0.045),
    respiratory_swing=(0.018, 0.018, 0.020, 0.024, 0.018),
)


class Person(NamedTuple):
    """What differs between sleepers, whatever their stage."""

    heart_rate_bpm: float
    breathing_hz: float
    variability: float  # multiplies every swing of the heart rate
    finger_flow: float
    ear_flow: float
    infrared_counts: float
    red_counts: float
    perfusion_index: float  # the infrared pulse, as a fraction of the steady light
    dicrotic_height: float
    seat_pressure_pa: float
    seat_field_mt: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> Person:
        return cls(
            heart_rate_bpm=rng.uniform(52, 70),
            breathing_hz=rng.uniform(0.235, 0.275),
            variability=rng.uniform(0.7, 1.3),
            finger_flow=rng.uniform(215, 285),
            ear_flow=rng.uniform(85, 115),
            infrared_counts=rng.uniform(92_000, 112_000),
            red_counts=rng.uniform(85_000, 100_000),
            perfusion_index=rng.uniform(0.011, 0.014),
            dicrotic_height=rng.uniform(0.14, 0.26),
            seat_pressure_pa=rng.uniform(1850, 2150),
            seat_field_mt=rng.uniform(11, 13),
        )


class Physiology:
    """A person's night. Event times count from the hypnogram's start; curves from `LEAD_S` before it."""

    def __init__(
        self, person: Person, hypnogram: Hypnogram, rng: np.random.Generator, apnoeas_s: Floats = _NO_SPANS
    ) -> None:
        self._rng = rng
        self._stage_numbers = [STAGES.index(stage) for stage in hypnogram.stages]
        self._length = round((hypnogram.duration_s + 2 * LEAD_S) * GRID_HZ)
        apnoea = effects(apnoeas_s, np.arange(self._length) / GRID_HZ - LEAD_S)
        self.fall_pct = Curve(apnoea.fall_pct, GRID_HZ)

        breathing_hz = person.breathing_hz * self._follow(BREATHING_RATE)
        breaths = self._count_cycles(breathing_hz * np.exp(self._swing(BREATHING_SWING, VASOMOTION_BAND_HZ)))
        self.breath_times_s = self._whole_cycle_times(breaths)
        depth = np.exp(self._swing(BREATHING_SWING, VASOMOTION_BAND_HZ)) * apnoea.breath
        lung_volume = -np.sqrt(2) * np.cos(2 * np.pi * breaths) * depth  # unit variance
        self.lung_volume = Curve(lung_volume, GRID_HZ)

        heart_hz = self._heart_rate_bpm(person, lung_volume) * apnoea.heart_rate / 60
        self.beat_times_s = self._whole_cycle_times(self._count_cycles(heart_hz))
        self.mean_heart_hz = Curve(ndimage.gaussian_filter1d(heart_hz, TRANSITION_S * GRID_HZ), GRID_HZ)

        finger_flow = person.finger_flow * self._relative_flow(FINGER, lung_volume)
        self.finger_flow = Curve(finger_flow * apnoea.skin_flow, GRID_HZ)
        self.ear_flow = Curve(person.ear_flow * self._relative_flow(EAR, lung_volume), GRID_HZ)

    def _heart_rate_bpm(self, person: Person, lung_volume: Floats) -> Floats:
        swing = self._swing(HEART_VERY_LOW_SWING, VERY_LOW_BAND_HZ)
        swing += self._swing(HEART_LOW_SWING, LOW_BAND_HZ)
        swing += self._follow(HEART_RESPIRATORY_SWING) * lung_volume
        rate = person.heart_rate_bpm * self._follow(HEART_RATE) * (1 + person.variability * swing)
        return np.clip(rate, *HEART_RATE_LIMITS_BPM)

    def _relative_flow(self, skin: Skin, lung_volume: Floats) -> Floats:
        swing = self._swing(skin.vasomotion, VASOMOTION_BAND_HZ)
        swing -= self._follow(skin.respiratory_swing) * lung_volume
        return self._follow(skin.level) * np.exp(swing)

    def _follow(self, values: ByStage) -> Floats:
        """The value of the current stage at each point of the grid, with smooth transitions."""
        steps = np.repeat(np.array(values)[self._stage_numbers], round(EPOCH_S * GRID_HZ))
        steps = np.pad(steps, round(LEAD_S * GRID_HZ), mode="edge")
        smooth: Floats = ndimage.gaussian_filter1d(steps, TRANSITION_S * GRID_HZ)
        return smooth

    def _swing(self, size: ByStage, band_hz: tuple[float, float]) -> Floats:
        return self._follow(size) * band_noise(self._rng, self._length, GRID_HZ, band_hz)

    def _count_cycles(self, rate_hz: Floats) -> Floats:
        return self._rng.random() + (np.cumsum(rate_hz) - rate_hz / 2) / GRID_HZ

    def _whole_cycle_times(self, cycles: Floats) -> Floats:
        whole = np.arange(np.ceil(cycles[0]), cycles[-1])
        return np.interp(whole, cycles, np.arange(self._length) / GRID_HZ - LEAD_S)
