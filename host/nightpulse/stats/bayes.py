"""Two-sided Bayes factors for paired values, with a Cauchy prior on the standardised effect."""

from __future__ import annotations

import math
import sys

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nightpulse.errors import InputError
from nightpulse.stats.common import pairs, signed_levels
from nightpulse.stats.rank_likelihood import likelihood_curve
from nightpulse.stats.repeated import paired_t

DEFAULT_SCALE = math.sqrt(2) / 2
_LABELS = ((3, "anecdotal"), (10, "moderate"), (30, "strong"), (100, "very strong"), (math.inf, "extreme"))


def bayes_paired_t(x: ArrayLike, y: ArrayLike, scale: float = DEFAULT_SCALE) -> float:
    """BF10 of the JZS paired t test, capped at the largest float. Pairs with a NaN are left out."""
    return capped(log_bayes_paired_t(x, y, scale))


def bayes_signed_rank(x: ArrayLike, y: ArrayLike, scale: float = DEFAULT_SCALE) -> float:
    """BF10 of the signed-rank test, capped at the largest float. Pairs with a NaN are left out."""
    return capped(log_bayes_signed_rank(x, y, scale))


def log_bayes_paired_t(x: ArrayLike, y: ArrayLike, scale: float = DEFAULT_SCALE) -> float:
    """The natural logarithm of `bayes_paired_t`, without its cap."""
    _check_scale(scale)
    t, _, df = paired_t(x, y)
    n = df + 1
    # The Cauchy prior is a normal one whose variance g is inverse-gamma. Over log g the integrand is
    # smooth and dies away at both ends, where a plain sum converges fastest.
    step = 0.05
    log_g = np.arange(2 * math.log(scale) - 10, math.log(scale**2 + t**2) + 40, step)
    g = np.exp(log_g)
    prior = math.log(scale / math.sqrt(2 * math.pi)) - log_g / 2 - scale**2 / (2 * g)
    fit = math.log1p(t**2 / df) - np.log1p(t**2 / ((1 + n * g) * df))
    return float(special.logsumexp(prior + n / 2 * fit - np.log1p(n * g) / 2)) + math.log(step)


def log_bayes_signed_rank(x: ArrayLike, y: ArrayLike, scale: float = DEFAULT_SCALE) -> float:
    """The natural logarithm of `bayes_signed_rank`, without its cap."""
    _check_scale(scale)
    curve = likelihood_curve(signed_levels(*pairs(x, y)))
    low, high = curve.domain
    # With effect = scale * sinh(t), a narrow prior is resolved as well as a wide one.
    t, step = np.linspace(math.asinh(low / scale), math.asinh(high / scale), 2001, retstep=True)
    prior = step / (math.pi * np.cosh(t))
    prior[[0, -1]] /= 2
    # Beyond its domain the likelihood is negligible or, if no difference opposes the effect, level.
    prior[[0, -1]] += math.atan2(scale, -low) / math.pi, math.atan2(scale, high) / math.pi
    return float(special.logsumexp(curve(scale * np.sinh(t)), b=prior))


def evidence(bf10: float) -> str:
    """Jeffreys' category, such as "strong for a difference". A boundary takes the weaker; NaN gives ""."""
    if math.isnan(bf10):
        return ""
    if bf10 < 0:
        raise InputError(f"a Bayes factor cannot be {bf10}; give BF10 itself, not its logarithm")
    if bf10 == 1:
        return "none"
    label = next(name for limit, name in _LABELS if 1 / limit <= bf10 <= limit)
    return f"{label} for {'a' if bf10 > 1 else 'no'} difference"


def _check_scale(scale: float) -> None:
    if not 0.01 <= scale <= 100:
        raise InputError(f"the prior's scale is {scale}; give 0.01 to 100 (0.707 is usual)")


def capped(log_factor: float) -> float:
    return math.exp(log_factor) if log_factor < math.log(sys.float_info.max) else sys.float_info.max
