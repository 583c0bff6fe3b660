"""A short laboratory night with all five stages, and the four breath groups in N2."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from nightpulse.hypnogram import EPOCH_S, Hypnogram
from nightpulse.recording import Channel, Floats, Recording
from nightpulse.simulator.body import effort
from nightpulse.simulator.body.ecg import ecg_mv
from nightpulse.simulator.body.physiology import GRID_HZ, LEAD_S, ByStage, Person, Physiology, Skin
from nightpulse.simulator.body.pulse_wave import PulseWave
from nightpulse.simulator.body.sleeper import FLOW_PULSE, SPECKLE, TRANSIT_S

# Each bout with its fewest and most blocks of 90 s.
BOUTS = (("W", 3, 4), ("N1", 3, 4), ("N2", 5, 6), ("N3", 3, 5), ("N2", 5, 6), ("R", 3, 5))
BLOCK_EPOCHS = 3
# Breathing's hold on heart rate and blood flow in each breath group, as a multiple of the stage's own.
RESPONSE = (1.0, 1.45, 1.0, 1.7)
RESPONSE_SPREAD = 0.1  # between people, as the SD of its logarithm
STAGE_SPREAD = 0.6  # a person's own departure in each stage, as a share of the spread between stages
BREATHING_HZ, PULSE_HZ, ECG_HZ = 25.0, 50.0, 125.0


class _StrainingBody(Physiology):
    """Heart and skin answer each breath as strongly as its group says, and each stage in their own way."""

    def __init__(
        self, person: Person, hypnogram: Hypnogram, shares: Floats, rng: np.random.Generator
    ) -> None:
        grid_s = np.arange(round((hypnogram.duration_s + 2 * LEAD_S) * GRID_HZ)) / GRID_HZ - LEAD_S
        groups = _groups_on(grid_s, hypnogram, shares, rng)
        responses = np.multiply(RESPONSE, rng.lognormal(0, RESPONSE_SPREAD, len(RESPONSE)))
        self._response = ndimage.gaussian_filter1d(responses[groups], GRID_HZ)
        super().__init__(person, hypnogram, rng)
        middles_s = (self.breath_times_s[:-1] + self.breath_times_s[1:]) / 2
        self.breath_groups = groups[np.searchsorted(grid_s, middles_s)]

    def _follow(self, values: ByStage) -> Floats:
        spread = STAGE_SPREAD * float(np.log(values).std())
        return super()._follow(tuple(value * self._rng.lognormal(0, spread) for value in values))

    def _heart_rate_bpm(self, person: Person, lung_volume: Floats) -> Floats:
        return super()._heart_rate_bpm(person, lung_volume * self._response)

    def _relative_flow(self, skin: Skin, lung_volume: Floats) -> Floats:
        return super()._relative_flow(skin, lung_volume * self._response)


def _groups_on(
    grid_s: Floats, hypnogram: Hypnogram, shares: Floats, rng: np.random.Generator
) -> NDArray[np.intp]:
    """N2 is dealt to the groups by their shares, twice over and in random order. Elsewhere all is normal."""
    epochs = np.clip(grid_s // EPOCH_S, 0, len(hypnogram.stages) - 1).astype(np.intp)
    groups = np.zeros(len(grid_s), np.intp)
    for half in np.array_split(np.flatnonzero(np.array(hypnogram.stages)[epochs] == "N2"), 2):
        order = rng.permutation(len(shares))
        groups[half] = order[np.searchsorted(np.cumsum(shares[order]), np.arange(len(half)) / len(half))]
    return groups


def lab_night(person: Person, shares: Floats, rng: np.random.Generator) -> tuple[Recording, Hypnogram]:
    """`shares` are those of the four breath groups in N2, and sum to 1."""
    stages: list[str] = []
    for stage, fewest, most in BOUTS:
        stages += [stage] * (BLOCK_EPOCHS * int(rng.integers(fewest, most + 1)))
    hypnogram = Hypnogram(stages)
    body = _StrainingBody(person, hypnogram, shares, rng)
    slow_s, pulse_s, ecg_s, seconds = (
        np.arange(round(hypnogram.duration_s * fs)) / fs for fs in (BREATHING_HZ, PULSE_HZ, ECG_HZ, 1)
    )

    def of_breaths(by_group: tuple[float, ...]) -> Floats:
        values: Floats = np.array(by_group)[body.breath_groups]
        return values * rng.lognormal(0, 0.07) * rng.lognormal(0, 0.06, len(values))

    def channel(samples: Floats, noise: float, fs: float, unit: str, role: str) -> Channel:
        return Channel(samples + rng.normal(0, noise, len(samples)), fs, unit, role)

    pulse = PulseWave(body.beat_times_s, person.dicrotic_height)
    ripple = pulse(pulse_s - TRANSIT_S["ldf_finger"]) - pulse.area_s * body.mean_heart_hz(pulse_s + LEAD_S)
    blood_flow = body.finger_flow(pulse_s + LEAD_S) * (1 + FLOW_PULSE * ripple)
    airflow = effort.airflow(body.breath_times_s, of_breaths(effort.PEAK_FLOW), slow_s)
    pressure = effort.oesophageal_pressure(body.breath_times_s, of_breaths(effort.EFFORT_CMH2O), slow_s)
    channels = {
        "ECG": channel(ecg_mv(body.beat_times_s, ecg_s), 0.01, ECG_HZ, "mV", "ecg"),
        "ldf_finger": channel(blood_flow, SPECKLE * FLOW_PULSE * person.finger_flow, PULSE_HZ, "PU", "ldf"),
        "Flow": channel(airflow, 0.005, BREATHING_HZ, "L/s", "flow"),
        "Pes": channel(pressure, 0.05, BREATHING_HZ, "cmH2O", "pes"),
        "SpO2": channel(np.full(len(seconds), rng.uniform(95, 98)), 0.3, 1.0, "%", "spo2"),
    }
    return Recording(channels), hypnogram
