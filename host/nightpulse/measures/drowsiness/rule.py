"""Our rule for the sleep predictor: a wide, slow swing of the power gradient, opposed by the exponent's.

The paper's own crest-factor rule is not published in the text that we know. This one sees only the past.
"""

from __future__ import annotations

import math
from bisect import insort
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.quality.stillness import Stillness
from nightpulse.recording import Floats
from nightpulse_dsp.power import POWER_SECONDS

WINDOW_S, STEP_S = 180, 18
EXPONENT_BLOCKS = 6
BAND_HZ = (0.0033, 0.005)
SWING_STEPS = 15  # 270 s, about one cycle
LEAST_BASELINE = 0.001  # per second: a steadier waking pulse must not make any ripple look wide
CONFIRMING_STEPS = 3
_WINDOW_BLOCKS = WINDOW_S // POWER_SECONDS
_SWING_BLOCKS = (WINDOW_S + (SWING_STEPS - 1) * STEP_S) // POWER_SECONDS
_LEAST_SHARE = 0.6  # of the values that a fit would have without gaps
_FREQUENCIES_HZ = np.linspace(*BAND_HZ, 7)
_MEDIAN_TO_AMPLITUDE = math.sqrt(2) / 0.6745  # of the sine that is as strong as a normal series


class Verdict(NamedTuple):
    predictor: int = 0
    amplitude_ratio: float = math.nan
    phase_deg: float = math.nan
    frequency_hz: float = math.nan
    reason: str = ""


def _enough(values: Floats) -> bool:
    return bool(np.count_nonzero(np.isfinite(values)) / len(values) >= _LEAST_SHARE)


def _slope(series: Sequence[float]) -> float:
    """Per second, of values 5 s apart, at their true times."""
    values = np.array(series)
    if not _enough(values):
        return math.nan
    places = np.flatnonzero(np.isfinite(values))
    centred = places - places.sum() / len(places)
    return float(centred @ values[places] / (centred @ centred) / POWER_SECONDS)


def fit_sines(
    values: Floats, step_s: float, hz: Floats, trend: bool = False
) -> tuple[NDArray[np.complex128], Floats]:
    """For each frequency, the best sine's complex amplitude and its share of the variance.

    The variance is that about a level, or about a trend.
    """
    places = np.flatnonzero(np.isfinite(values))
    angles = 2 * np.pi * step_s * hz[:, None] * places
    rows = np.concatenate([np.cos(angles), -np.sin(angles), values[None, places]])
    rows[-1] -= rows[-1, 0]  # so that a constant leaves exactly nothing
    # With the level and trend taken out of waves and values alike, two unknowns are left.
    rows -= rows.sum(axis=1, keepdims=True) / len(places)
    if trend:
        centred = places - places.sum() / len(places)
        rows -= (rows @ centred / (centred @ centred))[:, None] * centred
    cosines, sines, known = rows[: len(hz)], rows[len(hz) : -1], rows[-1]
    cc, cs, ss = (
        np.einsum("ij,ij->i", *pair) for pair in ((cosines, cosines), (cosines, sines), (sines, sines))
    )
    along_cosine, along_sine, total = cosines @ known, sines @ known, known @ known
    determinant = cc * ss - cs * cs
    real = (ss * along_cosine - cs * along_sine) / determinant
    imaginary = (cc * along_sine - cs * along_cosine) / determinant
    return real + 1j * imaginary, (real * along_cosine + imaginary * along_sine) / (total or math.inf)


def phase_deg(power: complex, exponent: complex) -> float:
    """From 0 to 360; 180 is opposite phase."""
    return float(np.angle(exponent * power.conjugate(), deg=True) % 360)


class Rule:
    """`add` every 5 s and `judge` every 18 s."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = options
        self._stillness = Stillness(options["movement_ratio"])
        self._exponents: list[float] = []
        # Without movement. The logarithm makes a swing count the same at any level of the pulse.
        self._still_powers: list[float] = []
        self._still_exponents: list[float] = []
        self._gradients: deque[tuple[float, float]] = deque(maxlen=SWING_STEPS)
        self._unflagged_steps = 0  # since the predictor was last raised
        self._waking_sizes: list[float] = []  # of the power gradients before the swing, rising
        self._met_steps = 0

    def add(self, power: float, value_range: float, exponent: float, allowed: bool = True) -> bool:
        """Take one block's values; return whether its exponent is free of gaps and movement."""
        still = power > 0 and self._stillness.add(value_range) and allowed
        self._still_powers.append(math.log(power) if still else math.nan)
        usable = math.isfinite(exponent + sum(self._still_powers[-EXPONENT_BLOCKS:]))
        self._exponents.append(exponent)
        self._still_exponents.append(exponent if usable else math.nan)
        return usable

    def lyapunov_gradient(self) -> float:
        """The slope of the exponents whose 30 s lie within the last 180 s."""
        return _slope(self._exponents[EXPONENT_BLOCKS - 1 - _WINDOW_BLOCKS :])

    def judge(self) -> Verdict:
        exponents = self._still_exponents[EXPONENT_BLOCKS - 1 - _WINDOW_BLOCKS :]
        # A gradient joins the baseline as it leaves the swing, unless a swing that held it was flagged.
        if self._unflagged_steps >= SWING_STEPS and math.isfinite(oldest := self._gradients[0][0]):
            insort(self._waking_sizes, abs(oldest))
        self._gradients.append((_slope(self._still_powers[-_WINDOW_BLOCKS:]), _slope(exponents)))
        self._unflagged_steps += 1
        verdict = self._compare()
        self._met_steps = self._met_steps + 1 if verdict.predictor else 0
        if self._met_steps < CONFIRMING_STEPS:
            return verdict._replace(predictor=0)
        self._unflagged_steps = 0
        return verdict

    def _baseline(self) -> float:
        sizes = self._waking_sizes
        if not sizes or WINDOW_S + len(sizes) * STEP_S < self._options["baseline_s"]:
            return math.nan
        median = (sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2
        return max(LEAST_BASELINE, _MEDIAN_TO_AMPLITUDE * median)

    def _compare(self) -> Verdict:
        power, exponent = np.array(self._gradients).T
        baseline = self._baseline()
        if math.isnan(baseline):
            return Verdict(reason="no waking baseline yet")
        if not (_enough(power + exponent) and math.isfinite(power[-1])):
            return Verdict(reason="gaps or movement")
        # A gradient turns even one jolt or step into a smooth cycle, so the swing is sought in the values.
        powers = np.array(self._still_powers[-_SWING_BLOCKS:])
        shares = fit_sines(powers, POWER_SECONDS, _FREQUENCIES_HZ, trend=True)[1]
        share, best_hz = max(zip(shares.tolist(), _FREQUENCIES_HZ.tolist(), strict=True))
        hz = np.array([best_hz])
        exponents = np.array(self._still_exponents[EXPONENT_BLOCKS - 1 - _SWING_BLOCKS :])
        exponent_share = fit_sines(exponents, POWER_SECONDS, hz, trend=True)[1][0]
        swing, answer = (complex(fit_sines(gradient, STEP_S, hz)[0][0]) for gradient in (power, exponent))
        ratio, phase = abs(swing) / baseline, phase_deg(swing, answer)
        options = self._options
        # Once raised, the rule holds to a looser phase, so that one episode is not cut into several.
        tolerance = options["phase_tolerance_deg"] * (1.5 if self._met_steps >= CONFIRMING_STEPS else 1)
        met = (
            ratio >= options["amplitude_ratio"]
            and abs(phase - 180) <= tolerance
            and share >= options["power_share"]
            and exponent_share >= options["lyapunov_share"]
        )
        return Verdict(int(met), ratio, phase, best_hz)
