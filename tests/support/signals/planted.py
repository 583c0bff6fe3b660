"""A known heart, in whose wave or list some beats are false and others missing."""

from typing import NamedTuple

import numpy as np

from nightpulse import Channel, Recording, export
from nightpulse.simulator.body.ecg import beat_shapes, ecg_mv
from support.signals.hearts import as_list, breathing_heart

LABELS = {"ppg": "Pleth", "ecg": "ECG", "list": "beats"}


class Planted(NamedTuple):
    recording: Recording
    label: str
    true_s: np.ndarray
    false_s: np.ndarray
    missing_s: np.ndarray

    def true_rmssd_ms(self, epochs):
        """Of each 90 s, from the intervals that end in it."""
        ends_s, intervals = self.true_s[1:], 1000 * np.diff(self.true_s)
        return [np.sqrt(np.mean(np.diff(intervals[ends_s // 90 == n]) ** 2)) for n in range(epochs)]


def planted(kind, seconds=365, false=(40, 200), missing=(120, 300), seed=0):
    """`false` and `missing` count beats. A missing one is too small for the detector, but shows."""
    true_s = breathing_heart(seconds, seed=seed)
    true_s = true_s[true_s < seconds - 1]
    false, missing = np.array(false, int), np.array(missing, int)
    false_s = true_s[false] + 0.5 * (true_s[false + 1] - true_s[false])
    shown_s = np.sort(np.append(np.delete(true_s, missing), false_s))
    if kind == "list":
        recording = as_list(shown_s)
    else:
        fs = 256 if kind == "ecg" else 100
        time_s = np.arange(seconds * fs) / fs
        wave = ecg_mv if kind == "ecg" else _pulses
        samples = wave(shown_s, time_s) + (0.06 * wave(true_s[missing], time_s) if len(missing) else 0)
        samples += np.random.default_rng(seed).normal(0, 0.0005, len(samples))
        recording = Recording({LABELS[kind]: Channel(samples, fs, role=kind, polarity=1)})
    return Planted(recording, LABELS[kind], true_s, false_s, true_s[missing])


def _pulses(beats_s, time_s):
    """Each is steepest at its beat's time."""
    return beat_shapes(beats_s, time_s, [(1, 0.045, 0.045), (0.4, 0.12, 0.06)])


def save(night, stem):
    """As a user would have it: a list of times, or an EDF."""
    if night.recording.channels:
        export(night.recording, path := stem.with_suffix(".edf"))
    else:
        times_s = night.recording.beats[night.label].times_s
        np.savetxt(path := stem.with_suffix(".txt"), times_s, "%.5f", header="beat_time_s", comments="")
    return path
