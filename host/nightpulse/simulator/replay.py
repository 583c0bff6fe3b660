"""A real recording's pulse, as the simulated sensors would see it."""

from __future__ import annotations

import math

import numpy as np
from scipy import signal

from nightpulse.errors import InputError
from nightpulse.formats.roles import how_to_choose
from nightpulse.notes import Note, assumption
from nightpulse.recording import Channel, Floats, Recording
from nightpulse.simulator.body.curves import Curve
from nightpulse.simulator.levelling import levelled
from nightpulse.simulator.signals import sensor_range

PULSE_ROLES = ("ppg", "ldf", "ppg_red")  # best first
LOWEST_RATE_HZ = 5.0
# Each signal's level, and what one typical pulse adds to it in systole.
LEVEL_AND_PULSE = {
    "ppg": (100_000.0, -1300.0),
    "ppg_red": (90_000.0, -585.0),
    "ldf_finger": (250.0, 70.0),
    "ldf_ear": (100.0, 28.0),
    "airpack": (2000.0, 10.0),
}
SEATED_MT = 12.0

PASS_HZ = 14.0
STOP_HZ = 19.0
STOP_DB = 80.0
SPLINE_HZ = 78.0  # four times the highest frequency kept, where a cubic spline is all but exact
SPLINE_REACH_S = 0.2


class Replay:
    """Plays the best pulse channel of a recording to every sensor, on the recording's time axis."""

    def __init__(self, recording: Recording) -> None:
        self.source_label, channel = _best_pulse(recording)
        self.duration_s = channel.duration_s
        self.notes: list[Note] = []
        polarity = channel.polarity or 1
        if channel.polarity is None and channel.role != "ldf" and _falls_steeply(channel):
            polarity = -1
            text = f"{self.source_label!r} has the shape of raw light: it was taken to fall in systole."
            self.notes.append(assumption("polarity", text))
        self._pulse = _ContinuousPulse(channel, polarity)

    def sample(self, label: str, times_s: Floats) -> Floats:
        """What one sensor sees at these times. The pulse is NaN in gaps and outside the recording."""
        lowest, highest = sensor_range(label)
        if label == "magnetic":
            return np.full(len(times_s), SEATED_MT)
        level, pulse = LEVEL_AND_PULSE[label]
        return np.clip(level + pulse * self._pulse(np.asarray(times_s, dtype=np.float64)), lowest, highest)


def _best_pulse(recording: Recording) -> tuple[str, Channel]:
    """The first channel that varies; failing that a flat one, which replays as flat."""
    candidates = recording.with_role(*PULSE_ROLES)
    if not candidates:
        remedy = how_to_choose(recording) if recording.channels else "Give a recording of the waveform."
        raise InputError(f"There is no pulse to replay in {recording.name}. {remedy}")
    flat = []
    for label, channel in candidates.items():
        present = channel.samples[np.isfinite(channel.samples)]
        if channel.fs >= LOWEST_RATE_HZ and len(present):
            if np.ptp(present) > 0:
                return label, channel
            flat.append((label, channel))
    if not flat:
        raise InputError(
            f"The pulse in {recording.name} ({', '.join(map(repr, candidates))}) is empty or sampled below "
            f"{LOWEST_RATE_HZ:g} Hz; give a recording of the pulse waveform itself."
        )
    return flat[0]


def _falls_steeply(channel: Channel) -> bool:
    """Systole is a pulse's steep edge. Each 4 s has one vote, so that artefacts cannot decide."""
    lag, window = max(1, round(0.08 * channel.fs)), round(4 * channel.fs)
    samples = np.where(np.isfinite(channel.samples), channel.samples, np.nan)
    slopes = samples[lag:] - samples[:-lag]
    windows = slopes[: len(slopes) // window * window].reshape(-1, window)
    windows = windows[np.isfinite(windows).all(axis=1)]
    if not len(windows):
        return False
    down, up = np.percentile(windows, [5, 95], axis=1) - windows.mean(axis=1)
    return bool(np.mean(-down > 1.1 * up) > 0.5)


class _ContinuousPulse:
    """A channel as a band-limited function of time that rises by about 1 in systole.

    Each stretch between gaps is extended by its own reflection and filtered alone. The results lie
    end to end in one curve, and `_shifts_s` leads from the recording's time to the place in that curve.
    """

    def __init__(self, channel: Channel, polarity: int) -> None:
        fs = channel.fs
        edges = np.flatnonzero(np.diff(np.isfinite(channel.samples), prepend=False, append=False))
        spans = edges.reshape(-1, 2)
        stretches = levelled([channel.samples[first:end] for first, end in spans], fs)

        up, down = math.ceil(SPLINE_HZ / fs), max(1, int(fs / SPLINE_HZ))
        curve_hz = fs * up / down
        taps = _low_pass(fs, up)
        margin = math.ceil(len(taps) / up / 2 + SPLINE_REACH_S * fs) + 1
        extended = (np.pad(stretch, margin, "reflect", reflect_type="odd") for stretch in stretches)
        # Not resample_poly: that leaves the signal unfiltered when the rate stays the same.
        pieces = [signal.upfirdn(up * taps, stretch, up, down) for stretch in extended]
        piece_starts_s = np.cumsum([0, *map(len, pieces[:-1])]) / curve_hz
        filter_delay = (len(taps) - 1) / 2 / up
        self._shifts_s = piece_starts_s + (margin + filter_delay - spans[:, 0]) / fs
        self._curve = Curve(polarity * np.concatenate(pieces), curve_hz)
        # A sample stands for the time nearest to it, and the very last one for the rest of the recording.
        self._edges_s = np.where(edges < channel.length, edges - 0.5, edges) / fs

    def __call__(self, times_s: Floats) -> Floats:
        edges_passed = np.searchsorted(self._edges_s, times_s, side="right")
        present = edges_passed % 2 == 1
        pulse = np.full(len(times_s), np.nan)
        pulse[present] = self._curve(times_s[present] + self._shifts_s[edges_passed[present] // 2])
        return pulse


def _low_pass(fs: float, up: int) -> Floats:
    """A symmetric filter at `up` times the rate, against both aliases and the images of a slow signal."""
    pass_hz, stop_hz = min(PASS_HZ, 0.4 * fs), min(STOP_HZ, 0.6 * fs)
    length, beta = signal.kaiserord(STOP_DB, (stop_hz - pass_hz) / (fs * up / 2))
    taps: Floats = signal.firwin(length | 1, (pass_hz + stop_hz) / 2, window=("kaiser", beta), fs=fs * up)
    return taps
