"""Pulse waves that follow given beat times, such as those of real nights."""

import numpy as np
from scipy import signal

from nightpulse import Channel, Recording
from support.board.features import FS


def _broad(since):
    return np.exp(-0.5 * ((since - 0.08) / 0.08) ** 2) + 0.4 * np.exp(-0.5 * ((since - 0.35) / 0.1) ** 2)


def _narrow(since):
    return np.exp(-0.5 * ((since - 0.15) / 0.05) ** 2) + 0.5 * np.exp(-0.5 * ((since - 0.42) / 0.09) ** 2)


def _tailed(since):
    rise = since.clip(0) / 0.16
    tail = 0.3 * (1 - np.exp(-(rise**2))) * np.exp(-rise / 3)
    return (rise**2 * np.exp(2 - 2 * rise) + 0.25 * np.exp(-(((since - 0.42) / 0.1) ** 2)) + tail) / 1.15


SHAPES = (_broad, _narrow, _tailed)


def wave_of(times_s, shape=_broad, heights=None):
    time = np.arange(int((times_s[-1] + 1) * FS)) / FS
    wave = np.full(len(time), 5.0)
    last = np.searchsorted(times_s, time)
    for beat in (last - 3, last - 2, last - 1, last):
        since = np.where((beat >= 0) & (beat < len(times_s)), time - times_s.take(beat, mode="clip"), 9)
        wave += shape(since) * (1 if heights is None else heights.take(beat, mode="clip"))
    return Recording({"ppg": Channel(wave, FS, role="ppg")})


def pulse_of(times_s, rng, shape=_broad, weak=False):
    """With noise, and breathing in height and baseline. The `weak` beats have 60 % of the height."""
    recording = wave_of(times_s, shape, (1 + 0.1 * np.sin(1.5 * times_s)) * np.where(weak, 0.6, 1))
    wave = recording.channels["ppg"].samples
    wave += 0.15 * np.sin(1.5 * np.arange(len(wave)) / FS) + rng.normal(0, 0.01, len(wave))
    return recording


def with_movement(recording, rng):
    """In every 90 s, 2 to 10 s of noise in a band of its own, with an SD of 0.3 to 4 pulse heights."""
    wave = recording.channels["ppg"].samples
    for start_s in np.arange(0, len(wave) / FS - 90, 90):
        length, first = int(rng.uniform(2, 10) * FS), int((start_s + rng.uniform(0, 80)) * FS)
        band = signal.butter(2, np.multiply((0.4, 4), rng.uniform(0.4, 2)), "bandpass", fs=FS, output="sos")
        noise = signal.sosfiltfilt(band, rng.normal(size=length + 400))[200:-200]
        taper = signal.windows.tukey(length, rng.random())
        wave[first : first + length] += 0.3 * (4 / 0.3) ** rng.random() * taper * noise / noise.std()
    return recording
