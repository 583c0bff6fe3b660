"""A simulated sleeper whose stages, beats, breaths, blood flow and movements are known."""

from __future__ import annotations

import math

import numpy as np

from nightpulse.errors import InputError
from nightpulse.recording import Floats
from nightpulse.simulator.body import rhythm, spans
from nightpulse.simulator.body.apnoea import as_scored, draw_apnoeas
from nightpulse.simulator.body.curves import Curve, band_noise
from nightpulse.simulator.body.physiology import LEAD_S, Person, Physiology
from nightpulse.simulator.body.pulse_wave import PulseWave
from nightpulse.simulator.body.sleep_cycles import draw_hypnogram, draw_movements
from nightpulse.simulator.signals import RANGES, sensor_range

# From a heartbeat to the steepest upslope of its pulse at each sensor.
TRANSIT_S = {"ppg": 0.25, "ppg_red": 0.25, "ldf_finger": 0.22, "ldf_ear": 0.14, "airpack": 0.09}

RATIO_OF_RATIOS = 0.5
RATIO_PER_PCT = 0.04  # by which that rises as saturation falls
SLOW_ABSORPTION = 2.0  # pulse heights of absorbed light for each doubling of the blood flow
FLOW_PULSE = 0.35  # as a fraction of the flow
SPECKLE = 0.02  # standard deviation, as a fraction of the pulse
BREATHING_PA = 60.0  # trough to crest
TRUNK_PULSE_PA = 10.0
# The standard deviation of each signal at the height of a movement.
ARTEFACT = {
    "ppg": 3500.0,
    "ppg_red": 3200.0,
    "ldf_finger": 220.0,
    "ldf_ear": 60.0,
    "airpack": 250.0,
    "magnetic": 1.2,
}
MOVEMENT_RAMP_S = 0.5
# What a finger's sensor reads once it has slipped off, and how much that wanders.
SLIPPED = {"ppg": (30_000.0, 150.0), "ppg_red": (27_000.0, 140.0), "ldf_finger": (15.0, 2.0)}
SLIP_RAMP_S = 3.0
WANDER_BAND_HZ = (0.01, 0.3)

NOISE_HZ = 32.0
SPECKLE_BAND_HZ = (0.5, 8.0)
SHAKE_BAND_HZ = (0.2, 3.5)
# Noise is stored for this long and then mirrored. No whole number of epochs fits in it.
NOISE_S = 3607.0
LONGEST_MINUTES = 14 * 24 * 60


class Sleeper:
    """One person's night, the same for the same length and seed.

    The truth, in seconds from the start: `hypnogram`; `beat_times_s`, which reach each sensor
    `TRANSIT_S` later; `breath_times_s`, where inspiration starts; `movements`, rows of start and end;
    and `blood_flow()`.

    Each keyword takes pairs of start and end in seconds, and changes nothing outside them. `ectopy` is of
    single premature beats; `slipping` takes the finger's sensors off. `spans` has them all by keyword,
    and `ectopic` marks the premature ones among `beat_times_s`. `apnoea` fills its sleep with `apnoeas`,
    which the hypnogram has as events too; the beats after it keep their rate, but not their times.
    """

    def __init__(
        self,
        minutes: float,
        seed: int = 0,
        *,
        ectopy: spans.Spans = (),
        ectopic_pairs: spans.Spans = (),
        bigeminy: spans.Spans = (),
        fibrillation: spans.Spans = (),
        movement: spans.Spans = (),
        slipping: spans.Spans = (),
        apnoea: spans.Spans = (),
    ) -> None:
        if not 0 < minutes <= LONGEST_MINUTES:
            raise InputError(
                f"Cannot simulate {minutes:g} minutes; give more than 0, up to {LONGEST_MINUTES}."
            )
        if seed < 0:
            raise InputError(f"The seed must be a whole number from 0 upward, not {seed}.")
        self.duration_s = minutes * 60.0
        rhythms = {
            "ectopy": ectopy,
            "ectopic_pairs": ectopic_pairs,
            "bigeminy": bigeminy,
            "fibrillation": fibrillation,
        }
        asked = rhythms | {"movement": movement, "slipping": slipping, "apnoea": apnoea}
        self.spans = {name: spans.checked(name, own, self.duration_s) for name, own in asked.items()}
        spans.check_apart({name: self.spans[name] for name in rhythms})
        # One stream for each part, so that a change to one part leaves the others as they were.
        streams = np.random.default_rng(seed).spawn(9)
        person, stages, movements, body, speckle, shake, heart, wander, airway = streams
        self.person = Person.draw(person)
        self.hypnogram = draw_hypnogram(stages, self.duration_s)
        drawn = draw_movements(movements, self.hypnogram, self.duration_s)
        self.movements = spans.merged(np.vstack([drawn, self.spans["movement"]]))
        self.apnoeas = draw_apnoeas(airway, self.spans["apnoea"], self.hypnogram)
        self.hypnogram.events = as_scored(self.apnoeas)
        self._body = Physiology(self.person, self.hypnogram, body, self.apnoeas)
        beats = rhythm.planted(self._body.beat_times_s, self.spans, heart)
        self.beat_times_s = self._within_night(beats.times_s)
        self.ectopic = np.isin(self.beat_times_s, beats.times_s[beats.ectopic])
        self.breath_times_s = self._within_night(self._body.breath_times_s)
        self._pulse = PulseWave(beats.times_s, self.person.dicrotic_height, beats.heights)
        self._flows = {"ldf_finger": self._body.finger_flow, "ldf_ear": self._body.ear_flow}
        self._speckle = {label: self._noise(speckle, SPECKLE_BAND_HZ) for label in self._flows}
        self._shake = {label: self._noise(shake, SHAKE_BAND_HZ) for label in RANGES if label != "ppg_red"}
        self._shake["ppg_red"] = self._shake["ppg"]  # both colours shine through one finger
        self._wander = self._noise(wander, WANDER_BAND_HZ)

    def blood_flow(self, label: str, times_s: Floats) -> Floats:
        """The true flow at "ldf_finger" or "ldf_ear", without pulse, speckle or movement."""
        return self._flows[label](times_s + LEAD_S)

    def sample(self, label: str, times_s: Floats) -> Floats:
        """What one sensor sees at these times."""
        lowest, highest = sensor_range(label)
        times_s = np.asarray(times_s, dtype=np.float64)
        artefact = ARTEFACT[label] * self._shaking(label, times_s)
        if label in self._flows:
            # A flowmeter reads any motion as flow, whatever its direction.
            values = self._flowmeter(label, times_s) + np.abs(artefact)
        elif label == "airpack":
            values = self._air_pack(times_s) + artefact
        elif label == "magnetic":
            values = self.person.seat_field_mt + artefact
        else:
            values = self._light(label, times_s) + artefact
        if label in SLIPPED and len(self.spans["slipping"]):
            level, wander = SLIPPED[label]
            off = spans.envelope(self.spans["slipping"], times_s, SLIP_RAMP_S)
            values += off * (level + wander * self._wander(times_s) - values)
        return np.clip(values, lowest, highest)

    def _pulse_at(self, label: str, times_s: Floats) -> Floats:
        """The pulse about its own mean, so that it adds nothing to a signal's level."""
        mean = self._pulse.area_s * self._body.mean_heart_hz(times_s + LEAD_S)
        return self._pulse(times_s - TRANSIT_S[label]) - mean

    def _light(self, label: str, times_s: Floats) -> Floats:
        flow = self.blood_flow("ldf_finger", times_s) / self.person.finger_flow
        pulse = np.sqrt(flow) * self._pulse_at(label, times_s)
        blood = pulse + SLOW_ABSORPTION * (flow - 1)
        absorbed: Floats = self.person.perfusion_index * blood
        if label == "ppg_red":
            fallen = self._body.fall_pct(times_s + LEAD_S) if len(self.apnoeas) else 0.0
            darker = RATIO_PER_PCT * fallen * self.person.perfusion_index * pulse
            return self.person.red_counts * (1 - RATIO_OF_RATIOS * absorbed - darker)
        return self.person.infrared_counts * (1 - absorbed)

    def _flowmeter(self, label: str, times_s: Floats) -> Floats:
        ripple = self._pulse_at(label, times_s) + SPECKLE * self._speckle[label](times_s)
        return self.blood_flow(label, times_s) * (1 + FLOW_PULSE * ripple)

    def _air_pack(self, times_s: Floats) -> Floats:
        breathing = BREATHING_PA / math.sqrt(8) * self._body.lung_volume(times_s + LEAD_S)
        return self.person.seat_pressure_pa + breathing + TRUNK_PULSE_PA * self._pulse_at("airpack", times_s)

    def _shaking(self, label: str, times_s: Floats) -> Floats:
        """Unit noise that fades in and out within each movement, and is zero elsewhere."""
        shaking = spans.envelope(self.movements, times_s, MOVEMENT_RAMP_S)
        moving = shaking > 0
        shaking[moving] *= self._shake[label](times_s[moving])
        return shaking

    def _noise(self, rng: np.random.Generator, band_hz: tuple[float, float]) -> Curve:
        length = math.ceil(min(self.duration_s + LEAD_S, NOISE_S) * NOISE_HZ)
        return Curve(band_noise(rng, length, NOISE_HZ, band_hz), NOISE_HZ)

    def _within_night(self, times_s: Floats) -> Floats:
        return times_s[(times_s >= 0) & (times_s < self.duration_s)]
