"""Real nights made worse in the ways that a home recording is. They teach the stager and test it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from nightpulse.hypnogram import EPOCH_S
from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.recording import Beats, Channel, Floats, Mask

EPOCHS_PER_HOUR = 120


class ScoredNight(NamedTuple):
    source: str
    person: str
    heart: Beats | Channel  # a channel is at 1 Hz
    starts_s: Floats
    stages: NDArray[np.str_]
    unreached: tuple[str, ...] = ()  # scored after the signal ends; they count as wrong


def sampled(night: ScoredNight, step_s: int) -> ScoredNight:
    """Heart rate in whole beats a minute, read every `step_s`; from beats, the mean of the last 8 s."""
    if isinstance(night.heart, Channel):
        return night._replace(heart=Channel(night.heart.samples[::step_s].round(), 1 / step_s))
    times_s = np.arange(0, night.starts_s[-1] + EPOCH_S + 1, step_s)
    intervals = intervals_ms(night.heart)

    def recent(values: Floats) -> Floats:
        assert isinstance(night.heart, Beats)
        so_far = np.append(0, np.cumsum(values))
        first, end = np.searchsorted(night.heart.times_s, [times_s - 8, times_s])
        return np.asarray(so_far[end] - so_far[first])

    count, total_ms = recent(1.0 * np.isfinite(intervals)), recent(np.nan_to_num(intervals))
    bpm = 60_000 * count / np.where(count, total_ms, np.nan)
    return night._replace(heart=Channel(bpm.round(), 1 / step_s))


def rough(night: ScoredNight, rng: Generator, jitter_s: float = 0.008, lost: float = 0.1) -> ScoredNight:
    """Lose about the share `lost` of the time in stretches of 2 s to 2 min, and blur the beat times."""
    seconds = int(night.starts_s[-1] + EPOCH_S)
    gone: Mask = np.zeros(seconds, dtype=bool)
    while gone.mean() < lost:
        start = rng.integers(seconds)
        gone[start : start + int(2 * 60 ** rng.random())] = True
    if isinstance(night.heart, Channel):
        samples = night.heart.samples[:seconds]
        return night._replace(heart=Channel(np.where(gone[: len(samples)], np.nan, samples), 1))
    times_s, good, after_gap = night.heart
    good = good & ~gone[np.clip(times_s.astype(int), 0, seconds - 1)]
    blurred_s = np.sort(times_s + rng.normal(0, jitter_s, len(times_s)))
    return night._replace(heart=Beats(blurred_s, good, after_gap))


def excerpt(night: ScoredNight, rng: Generator) -> ScoredNight:
    """A part of the night, 2 to 4 h long."""
    length = min(len(night.stages), int(rng.uniform(2, 4) * EPOCHS_PER_HOUR))
    first = rng.integers(len(night.stages) - length + 1)
    part = slice(first, first + length)
    return night._replace(starts_s=night.starts_s[part], stages=night.stages[part], unreached=())


def with_waking(night: ScoredNight, rng: Generator, before_h: float, after_h: float) -> ScoredNight:
    """The night between waking hours, spliced from its own wake epochs at a pulse up to 20 % faster."""
    awake = np.flatnonzero(night.stages == "W")

    def waking(hours: float) -> list[tuple[int, float]]:
        epochs = np.resize(np.roll(awake, rng.integers(len(awake))), int(hours * EPOCHS_PER_HOUR))
        faster = rng.uniform(1, 1.2)
        return [(int(epoch), faster) for epoch in epochs]

    evening, morning = waking(before_h), waking(after_h)
    plan = [*evening, *((epoch, 1.0) for epoch in range(len(night.stages))), *morning]
    heart = _spliced(night, plan)
    stages = night.stages[[epoch for epoch, _ in plan]]
    return night._replace(heart=heart, starts_s=EPOCH_S * np.arange(len(plan), dtype=float), stages=stages)


def _spliced(night: ScoredNight, plan: list[tuple[int, float]]) -> Beats | Channel:
    """The epochs of the plan one after the other, each with its pulse that many times as fast."""
    if isinstance(night.heart, Channel):
        samples = np.pad(night.heart.samples, (0, int(EPOCH_S)), constant_values=np.nan)
        parts = [faster * samples[int(night.starts_s[epoch]) :][: int(EPOCH_S)] for epoch, faster in plan]
        return Channel(np.concatenate(parts), 1)
    times_s, good, after_gap = night.heart
    pieces = []
    for place, (epoch, faster) in enumerate(plan):
        start_s = night.starts_s[epoch]
        own = slice(*np.searchsorted(times_s, [start_s, start_s + EPOCH_S * faster]))
        joint = after_gap[own].copy()
        joint[:1] |= faster != 1 or plan[place - 1] != (epoch - 1, 1)
        pieces.append((place * EPOCH_S + (times_s[own] - start_s) / faster, good[own], joint))
    return Beats(*map(np.concatenate, zip(*pieces, strict=True)))
