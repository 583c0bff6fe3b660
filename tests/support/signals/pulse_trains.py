"""Pulse waves with known beat times, and the noise of a sensor with no finger on it."""

import numpy as np
from scipy import signal

from nightpulse.measures.beats.board import BOARD_HZ

NOISES = ("white", "pink", "walk", "wander")


def pulse_train(bpm, seconds, fs=BOARD_HZ, dicrotic=0.4, stretch=0.5):
    """A wave of height 1 and the times of its steepest upstrokes; breathing sways rate and height.

    Each beat is two Gaussians, whose widths and spacing grow as the interval to the power `stretch`.
    """
    period = 60 / bpm
    beats = [0.4]
    while beats[-1] < seconds + 1:
        beats.append(beats[-1] + period * (1 + 0.03 * np.sin(1.5 * beats[-1])))
    time = np.arange(int(seconds * fs)) / fs
    width = 0.08 * period**stretch
    wave = np.zeros_like(time)
    for beat in beats:
        phase = (time - beat) / width
        bumps = np.exp(-0.5 * (phase - 1) ** 2) + dicrotic * np.exp(-0.5 * ((phase - 4.8) / 1.2) ** 2)
        wave += (1 + 0.1 * np.sin(1.5 * beat + 1)) * bumps
    beats = np.array(beats)
    return wave, beats[beats < seconds]


def sensor_noise(kind, count, seed=0):
    """Noise whose steps have a standard deviation of 1."""
    noise = np.random.default_rng(seed).normal(size=count)
    if kind == "pink":
        spectrum = np.fft.rfft(noise)
        noise = np.fft.irfft(spectrum / np.sqrt(np.arange(1, len(spectrum) + 1)), count)
    elif kind == "walk":
        noise = np.cumsum(noise)
    elif kind == "wander":
        noise = signal.sosfilt(signal.butter(2, 0.5, fs=BOARD_HZ, output="sos"), noise)
    return noise / np.diff(noise).std()


def distances(times, others):
    """From each of `times` to the nearest of `others`."""
    return np.abs(np.subtract.outer(times, others)).min(axis=1, initial=np.inf)
