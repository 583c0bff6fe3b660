"""The power and Lyapunov gradients of a pulse wave (Fujita et al., 2008), from past samples only.

Every rate is brought to the board's, so that the board's own code gives the power, exponents from
different devices are comparable, and the cost does not grow with the rate. See docs/reference/algorithms.md.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Container, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.errors import InputError
from nightpulse.kernels import compiled
from nightpulse.measures.drowsiness.rule import EXPONENT_BLOCKS, STEP_S, WINDOW_S, Rule
from nightpulse.measures.series.lyapunov import largest_lyapunov
from nightpulse.measures.series.threads import in_order, usable_threads
from nightpulse.options import checked_options
from nightpulse.recording import Floats, checked_rate, checked_samples
from nightpulse_dsp import TICK_US
from nightpulse_dsp.power import POWER_SECONDS, Gradient, power_value

WORKING_HZ = 1e6 / TICK_US
LOWEST_HZ = 10.0
DIMENSION, DELAY_S = 4, 0.05
_SMOOTHING_S = 0.012  # a Gaussian that takes 60 dB off mains hum and under 1 % off a pulse at 1.5 Hz
_LAG_S = 0.1  # resampling reads this far behind, so that it needs no sample from the next block
_COUNT_BITS = 30
_BATCH_BLOCKS, _SHARE_BLOCKS = 720, 20  # held at a time, and given to a thread at a time
_MOST_THREADS = 3  # a third of an exponent's time needs the GIL


class Step(NamedTuple):
    """One 180 s window. It is known 90 s after `time_s`, its centre."""

    time_s: float
    power_gradient: float
    lyapunov_gradient: float
    predictor: int
    amplitude_ratio: float
    phase_deg: float
    frequency_hz: float
    reason: str  # why the rule could not judge, or empty


class _Block(NamedTuple):
    power: float
    value_range: float
    window: Floats | None  # the 30 s that end with it, if they are whole


def _first_sample(block: int, fs: float) -> int:
    return math.ceil(round(block * POWER_SECONDS * fs, 6))


def block_power(samples: Floats) -> float:
    """The board's power value of 5 s at the working rate, in the square of any unit."""
    span = float(np.ptp(samples))
    if not 0 < span < math.inf:
        return math.nan
    # Scaling by a power of two keeps whole counts exact.
    scale = math.ldexp(1, _COUNT_BITS - math.frexp(span)[1])
    steps = power_value(np.rint((samples - samples[0]) * scale).astype(np.int64).tolist())
    try:
        while True:
            next(steps)
    except StopIteration as done:
        return float(done.value) / scale / scale


class PredictorTracker:
    """Feed samples in pieces of any size, gaps as NaN. `options` are those of the drowsiness analysis.

    `refused` numbers the 5 s blocks that the rule must leave out, by verdicts that a live view cannot have.
    """

    def __init__(
        self, fs: float, options: Mapping[str, Any] | None = None, refused: Container[int] = ()
    ) -> None:
        self._refused = refused
        self.fs = checked_rate(fs)
        if self.fs < LOWEST_HZ:
            raise InputError(f"The predictor needs a pulse wave at {LOWEST_HZ:g} Hz or more, not {fs:g} Hz.")
        self.steps: list[Step] = []
        self.powers: list[float] = []  # one per 5 s
        self.exponents: list[float] = []  # one per 5 s, of the 30 s that end with it
        self.example: Floats | None = None  # the first 30 s free of gaps and movement, at the working rate
        self._rule = Rule(checked_options({"drowsiness": options or {}})["drowsiness"])
        self._gradient = Gradient()
        self._blocks: deque[Floats] = deque(maxlen=EXPONENT_BLOCKS)
        self._pending: Floats = np.empty(0)
        self._before: Floats = np.full(math.ceil(2 * _LAG_S * self.fs) + 4, np.nan)

    @property
    def latest(self) -> Step | None:
        """None until 180 s have been fed."""
        return self.steps[-1] if self.steps else None

    def feed(self, samples: ArrayLike) -> list[Step]:
        """Take the next samples and return the windows that they complete."""
        known = len(self.steps)
        pending = np.concatenate([self._pending, checked_samples(samples)])
        pending[np.isinf(pending)] = np.nan
        batch: list[_Block] = []
        for number in itertools.count(len(self.powers)):
            size = _first_sample(number + 1, self.fs) - _first_sample(number, self.fs)
            if len(pending) < size:
                break
            batch.append(self._measured(self._at_working_rate(number, pending[:size])))
            pending = pending[size:]
            if len(batch) == _BATCH_BLOCKS:
                self._add(batch)
                batch = []
        self._add(batch)
        self._pending = pending.copy()
        return self.steps[known:]

    def _at_working_rate(self, block: int, samples: Floats) -> Floats:
        from scipy import ndimage

        if math.isclose(self.fs, WORKING_HZ):
            return samples
        ticks = np.arange(_first_sample(block, WORKING_HZ), _first_sample(block + 1, WORKING_HZ))
        before, self._before = self._before, samples[-len(self._before) :]
        if not np.ptp(samples) > 0:  # a gap, or a flat line to which rounding must not add a wave
            return np.full(len(ticks), np.nan)
        wave = np.concatenate(
            [np.full(len(before), samples[0]) if np.isnan(before).any() else before, samples]
        )
        if self.fs > WORKING_HZ:
            wave = ndimage.gaussian_filter1d(wave, _SMOOTHING_S * self.fs, mode="nearest")
        places = (ticks / WORKING_HZ - _LAG_S) * self.fs - _first_sample(block, self.fs) + len(before)
        return np.asarray(ndimage.map_coordinates(wave, [places], mode="nearest"))

    def _measured(self, samples: Floats) -> _Block:
        power = block_power(samples)
        self._blocks.append(samples if power > 0 else np.full(len(samples), np.nan))
        window = np.concatenate(self._blocks)
        whole = len(self._blocks) == EXPONENT_BLOCKS and not np.isnan(window).any()
        return _Block(power, float(np.ptp(samples)), window if whole else None)

    def _add(self, batch: list[_Block]) -> None:
        for block, exponent in zip(batch, _exponents(batch), strict=True):
            completed = self._gradient.add(len(self.powers), block.power)
            allowed = len(self.powers) not in self._refused
            self.powers.append(block.power)
            self.exponents.append(exponent)
            if self._rule.add(block.power, block.value_range, exponent, allowed) and self.example is None:
                self.example = block.window
            if completed:
                number, gradient = completed
                time_s = number * STEP_S + WINDOW_S / 2
                self.steps.append(Step(time_s, gradient, self._rule.lyapunov_gradient(), *self._rule.judge()))


def _exponents(batch: list[_Block]) -> list[float]:
    """All at once, as Python that ran beside the threads would keep them waiting for the GIL."""

    def of_share(share: list[_Block]) -> list[float]:
        return [
            math.nan if window is None else largest_lyapunov(window, WORKING_HZ, DIMENSION, DELAY_S)
            for _, _, window in share
        ]

    shares = [batch[first : first + _SHARE_BLOCKS] for first in range(0, len(batch), _SHARE_BLOCKS)]
    threads = min(usable_threads(), _MOST_THREADS, len(shares)) if compiled("lyapunov") else 1
    return list(itertools.chain.from_iterable(in_order(of_share, shares, threads)))


def gradient_series(samples: ArrayLike, fs: float, options: Mapping[str, Any] | None = None) -> list[Step]:
    """Both gradients and the predictor every 18 s, exactly as a tracker gives them live."""
    return PredictorTracker(fs, options).feed(samples)
