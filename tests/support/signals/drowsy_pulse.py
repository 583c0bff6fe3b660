"""Pulse waves with a planted sleep predictor, and controls. Only the waveform is planted."""

import numpy as np
from scipy import signal

import nightpulse
from nightpulse.recording import Channel, Recording
from support.board.features import FS

CONTROLS = ("in_phase", "no_swing", "movement")
PLANTED_S = (780, 1500)


def _wander(rng, times, memory_s):
    """Slow noise of unit SD."""
    keep = np.exp(-1 / memory_s)
    values = signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=int(times[-1]) + 502))[500:]
    return np.interp(times, np.arange(len(values)), values)


def drowsy_pulse(kind, seed, seconds=1800, fs=FS):
    """`kind` is "antiphase" or a control. Height swings by 25-45 %, and beat-to-beat irregularity with it."""
    rng = np.random.default_rng(seed)
    times = np.arange(int(np.ceil(seconds * fs))) / fs
    start_s, end_s = PLANTED_S
    envelope = np.clip(np.minimum(times - start_s, end_s - times) / 40, 0, 1)
    swing = envelope * np.sin(2 * np.pi * (rng.uniform(0.0033, 0.005) * times + rng.random()))
    swing *= kind in ("antiphase", "in_phase")
    height = np.exp(0.08 * _wander(rng, times, 60)) * (1 + rng.uniform(0.25, 0.45) * swing)
    irregularity = np.exp(0.15 * _wander(rng, times, 60) + (1 if kind == "in_phase" else -1) * swing)

    breathing = np.sin(2 * np.pi * rng.uniform(0.2, 0.3) * times)
    rate_hz = rng.uniform(0.9, 1.4) * (1 + 0.02 * breathing + 0.02 * _wander(rng, times, 20))
    cycles = np.cumsum(rate_hz) / fs
    beat, place = cycles.astype(int), cycles % 1
    size, delay, echo, width = 0.05 * irregularity * rng.normal(size=(4, beat[-1] + 1))[:, beat]
    wave = (1 + size) * np.exp(-0.5 * ((place - 0.28 - 0.3 * delay) / (0.09 * np.exp(width))) ** 2)
    wave += (0.35 + echo) * np.exp(-0.5 * ((place - 0.55) / 0.12) ** 2)
    wave = height * (wave + 0.03 * breathing) + 0.002 * rng.normal(size=len(times))
    if kind == "movement":
        wave = _moved(wave, times, rng)
    return wave


def _moved(wave, times, rng):
    """Jolts of 3-40 s, in half of the seeds at the predictor's own period; each leaves the height changed."""
    period_s = rng.uniform(200, 300) if rng.random() < 0.5 else None
    at_s = rng.uniform(200, 700)
    while at_s < times[-1]:
        during = (times >= at_s) & (times < at_s + rng.uniform(3, 40))
        tones = np.sin(2 * np.pi * (np.outer(times[during], rng.uniform(0.2, 4, 12)) + rng.random(12)))
        wave[times >= at_s] *= np.exp(0.15 * rng.normal())
        wave[during] += np.exp(rng.uniform(-1.2, 1.8)) * tones.sum(axis=1) / np.sqrt(6)
        at_s += period_s or rng.uniform(60, 500)
    return wave


def analysed(wave, fs=FS, role="ppg", **keywords):
    recording = Recording({role: Channel(wave, fs, role=role)})
    return nightpulse.analyze(recording, only="drowsiness", **keywords)


def episodes_of(kind, seed):
    return analysed(drowsy_pulse(kind, seed)).tables["episodes"]


def found(episodes):
    return bool(episodes.start_s.between(*PLANTED_S).any())
