"""Beats whose intervals are a known respiratory wave plus a known LF wave."""

from typing import NamedTuple

import numpy as np

from nightpulse.measures.breaths.cycles import Breaths
from nightpulse.measures.breaths.modes import interval_modes, sd_within
from nightpulse.recording import Beats
from support.signals.effort_night import beat_times, breath_wave, in_runs


class Planted(NamedTuple):
    beats: Beats
    breaths: Breaths
    seconds: float
    respiratory: np.ndarray  # at 4 Hz
    lf: np.ndarray


def planted(rate, lf_hz, lf_ms=30, hf_ms=30, bpm=62, jitter=0.05, seconds=900, seed=0):
    """`lf_hz` is a tone's frequency, or the edges of a band of noise as strong. Depths change in runs."""
    rng = np.random.default_rng(seed)
    count = int(seconds * rate / 60 * 1.3) + 9
    edges = np.cumsum(np.r_[0, 60 / rate * rng.lognormal(0, jitter, count)])
    depths = hf_ms * np.array([0.6, 1, 1.4])[in_runs(count, 3, rng)]
    hz = np.array([lf_hz]) if np.isscalar(lf_hz) else rng.uniform(*lf_hz, 40)
    phases = rng.uniform(0, 2 * np.pi, len(hz))

    def lf(time):
        return lf_ms / np.sqrt(len(hz)) * np.sin(2 * np.pi * np.outer(time, hz) + phases).sum(axis=1)

    times = beat_times(lambda time: 60000 / bpm + breath_wave(edges, depths, time) + lf(time), seconds)
    times += rng.normal(0, 0.001, len(times))
    beats = Beats(times, np.ones(len(times), bool), np.zeros(len(times), bool))
    own = edges[edges < seconds]
    breaths = Breaths(own[:-1], own[1:], own[:-1] + 0.4 * np.diff(own), np.ones(len(own) - 1), 1)
    grid = np.arange(4 * seconds) / 4
    return Planted(beats, breaths, seconds, breath_wave(edges, depths, grid), lf(grid))


def errors_pct(night, find=interval_modes):
    """Of the mean RR-LF and RR-HF, against the planted waves' SDs within the same breaths."""
    modes = find(night.beats, night.breaths, night.seconds)
    sds = np.array(
        [
            sd_within(wave, 4, night.breaths.start_s, night.breaths.end_s)
            for wave in (modes.lf, modes.respiratory, night.lf, night.respiratory)
        ]
    )
    means = sds[:, np.isfinite(sds).all(axis=0)].mean(axis=1)
    return 100 * (means[:2] / means[2:] - 1)
