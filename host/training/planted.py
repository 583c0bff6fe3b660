"""Hearts and faults with known answers, which teach the rhythm model what real records hold too little of."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from nightpulse.recording import Floats

NORMAL, ECTOPIC, EXTRA, MISSED, IRREGULAR = range(5)


class Heart(NamedTuple):
    times_s: Floats
    classes: NDArray[np.intp]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def drift(rng: Generator, count: int, beats: float) -> Floats:
    """Noise of SD about 1 that changes over this many beats."""
    knots = np.arange(0, count + beats, beats)
    return np.interp(np.arange(count), knots, rng.normal(0, 1.2, len(knots)))


def breathing_heart(rng: Generator, count: int) -> Floats:
    """Intervals that swing with each breath, by up to a third either way, as a young sleeper's do."""
    depth = rng.uniform(0.08, 0.33) if rng.random() < 0.6 else log_uniform(rng, 0.003, 0.1)
    per_breath = log_uniform(rng, 2.4 if depth > 0.06 else 2.2, 10)
    steady = rng.random() ** 2
    pace = np.exp(0.18 * steady * drift(rng, count, per_breath)) / per_breath
    if rng.random() < 0.5:  # breathing keeps to the clock, so more of it falls in a long interval
        phases = [0.0]
        for step in pace[1:]:
            phases.append(phases[-1] + 2 * np.pi * step * (1 + depth * np.sin(phases[-1])))
        phase = np.array(phases)
    else:
        phase = 2 * np.pi * np.cumsum(pace)
    wave = np.sin(phase) + 0.3 * rng.random() ** 2 * np.sin(2 * phase + rng.uniform(0, 2 * np.pi))
    swing = depth * np.exp(0.3 * steady * drift(rng, count, 2 * per_breath)) * wave
    if depth > 0.08 and max(np.abs(swing[n:] - swing[:-n]).mean() for n in (3, 12, 24)) < depth / 2:
        return breathing_heart(rng, count)  # locked to every third beat, it is trigeminy by any timing
    slow = rng.uniform(0, 0.05) * drift(rng, count, 5) + rng.uniform(0, 0.05) * drift(rng, count, 25)
    noise = rng.normal(0, log_uniform(rng, 0.001, 0.04), count)
    return np.asarray(log_uniform(rng, 0.45, 1.4) * np.maximum(1 + swing + slow + noise, 0.5))


def fibrillating_heart(rng: Generator, count: int) -> Floats:
    """Independent intervals; or flutter, of which every second to fifth wave is conducted."""
    if rng.random() < 0.15:
        waves = rng.choice([2, 3, 4, 5], count, p=rng.dirichlet([4, 4, 4, 1]))
        return np.asarray(rng.uniform(0.19, 0.26) * (waves + rng.normal(0, rng.uniform(0.05, 0.2), count)))
    shape, spread = log_uniform(rng, 2, 30), rng.uniform(0.11, 0.28)
    draws = (rng.gamma(shape, 1, count) - shape) / np.sqrt(shape)
    return np.asarray(log_uniform(rng, 0.45, 1.3) * np.maximum(1 + spread * draws, 0.45))


def with_ectopy(intervals: Floats, rng: Generator) -> Heart:
    """Premature beats alone, in pairs and runs, or every second to fourth, with or without a full pause."""
    own, classes = intervals.copy(), np.full(len(intervals), NORMAL)
    share, early = log_uniform(rng, 0.003, 0.15), rng.uniform(0.13, 0.52)
    scatter, ventricular = log_uniform(rng, 0.01, 0.12), rng.random() < 0.55
    repeating, paired, clustered = rng.random() ** 4, 0.8 * rng.random() ** 3, 0.8 * rng.random() ** 3
    fixed_coupling = rng.random() < 0.5
    beat = 2 + int(rng.geometric(share))
    while beat < len(own) - 2:
        every = int(rng.choice([2, 2, 3, 3, 4]))
        for _ in range(int(log_uniform(rng, 2, 150)) if rng.random() < repeating else 1):
            length = (
                1 if rng.random() > paired else 2 if rng.random() < 0.65 else int(log_uniform(rng, 3, 14))
            )
            if beat + length >= len(own):
                break
            run, after = slice(beat, beat + length), beat + length
            usual = min(np.median(intervals[max(beat - 8, 0) : beat + 8]), intervals[beat])
            shares = np.clip(early + (length > 2) * 0.1 + rng.normal(0, scatter, length), 0.1, 0.62)
            own[run] = (usual if fixed_coupling else intervals[beat]) * (1 - shares)
            if length > 1 and rng.random() < 0.3:  # a second focus at nearly the sinus rate
                own[beat + 1 : after] = intervals[beat + 1 : after] * (1 - 0.1 * rng.random() ** 3)
            gained = (intervals[run] - own[run]).sum()
            own[after] += gained % intervals[after] if ventricular else rng.random() ** 3 * 0.35 * usual
            classes[run] = ECTOPIC
            beat += length - 1 + every
        beat += int(rng.geometric(0.4 if rng.random() < clustered else share)) - 1
    return Heart(np.cumsum(own), classes)


def misdetected(heart: Heart, rng: Generator) -> Heart:
    """With beats lost, invented and placed late."""
    times_s, classes = heart.times_s.copy(), heart.classes.copy()
    intervals = np.diff(times_s, append=times_s[-1] + 1)
    lost, invented, late = (
        rng.random(len(times_s)) < log_uniform(rng, most / 60, most) for most in (0.3, 0.03, 0.005)
    )
    times_s[late] += (intervals * rng.uniform(0.15, 0.45, len(times_s)))[late]
    classes[late] = ECTOPIC
    classes[1:][lost[:-1]] = MISSED
    extra_s = (heart.times_s + intervals * rng.uniform(0.2, 0.8, len(times_s)))[invented & ~late & ~lost]
    classes[heart.classes == IRREGULAR] = IRREGULAR
    times_s = np.append(times_s[~lost], extra_s)
    kind = IRREGULAR if np.all(heart.classes == IRREGULAR) else EXTRA
    order = times_s.argsort()
    return Heart(times_s[order], np.append(classes[~lost], np.full(len(extra_s), kind))[order])
