"""Whether a hypnogram rises and falls with the stages that the heart suggests, as placed or shifted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nightpulse.hypnogram import STAGES
from nightpulse.measures.staging.agreement import in_three_classes
from nightpulse.measures.staging.context import smooth
from nightpulse.recording import Floats, Mask

# In epochs. Every night begins awake and has its REM late, so so slow a trend is no evidence of belonging.
TREND_SIGMA = 60
MIN_EPOCHS, MIN_OTHER_EPOCHS = 120, 20  # in common, and of those outside the prevailing class
MAX_SHIFT = 360
# Correlations: a whole night's right pair hardly ever has under the first, and about the second as a rule.
LEAST_FIT, USUAL_FIT = 0.2, 0.6
# In standard errors: a misfit lies this far under the usual; a shift, being one of hundreds, over zero.
MISFIT_ERRORS, SHIFT_ERRORS = 2.5, 3.0


class Fit(NamedTuple):
    correlation: float  # as placed; NaN where the evidence is too little
    misfit: bool = False
    shift: int | None = None  # so many epochs later, the hypnogram fits clearly better
    shifted_correlation: float = np.nan

    @property
    def doubtful(self) -> bool:
        return self.misfit or self.shift is not None


def can_tell(stages: ArrayLike) -> bool:
    """Whether a hypnogram is long and varied enough for any heart to contradict it."""
    return bool(_enough(_indicators(stages).sum(axis=0)))


def hypnogram_fit(stages: ArrayLike, probabilities: Floats, first: int = 0) -> Fit:
    """`probabilities` has a row an epoch, NaN where unusable. The hypnogram begins at its row `first`."""
    scored, heart = _indicators(stages), in_three_classes(probabilities)
    is_scored, usable = scored.sum(axis=1) > 0, np.isfinite(heart[:, 0])
    if not (is_scored.any() and usable.any()):
        return Fit(np.nan)
    shifts = np.arange(-MAX_SHIFT, MAX_SHIFT + 1)
    places = shifts + first + len(scored) - 1

    def summed(of_heart: Floats | Mask, of_scored: Floats | Mask) -> Floats:
        """At each shift, the sum of products over the epochs in common."""
        sums = np.append(np.convolve(1.0 * of_heart, 1.0 * of_scored[::-1]), 0.0)
        return np.asarray(sums[np.where((places >= 0) & (places < len(sums)), places, -1)])

    counts = np.column_stack([summed(usable, column) for column in scored.T])
    common = counts.sum(axis=1)
    # The stager leans on each epoch's neighbours, so scraps of a night tell nothing.
    judged = _enough(counts) & (2 * common > summed(np.ones(len(usable)), is_scored))
    x, y = _detrended(heart, usable), _detrended(scored, is_scored)
    scale = np.sqrt(summed((x**2).sum(axis=1), is_scored) * summed(usable, (y**2).sum(axis=1)))
    products = np.sum([summed(*pair) for pair in zip(x.T, y.T, strict=True)], axis=0)
    correlations = products / np.where(judged & (scale > 1e-6), scale, np.nan)
    placed = float(correlations[MAX_SHIFT])
    # Fisher's transform, in which the standard error depends only on the number of independent epochs.
    fishers = np.arctanh(np.nan_to_num(correlations).clip(-0.99, 0.99))
    precisions = np.sqrt(common / _dependence(x, y))
    short_by = (np.arctanh(USUAL_FIT) - fishers[MAX_SHIFT]) * precisions[MAX_SHIFT]
    misfit = bool(placed < LEAST_FIT and short_by > MISFIT_ERRORS)
    best = int((fishers * precisions).argmax())
    clear = fishers[best] * precisions[best] > SHIFT_ERRORS and correlations[best] > 2 * LEAST_FIT
    if clear and correlations[best] > 2 * placed:
        return Fit(placed, misfit, int(shifts[best]), float(correlations[best]))
    return Fit(placed, misfit)


def _indicators(stages: ArrayLike) -> Floats:
    return in_three_classes(1.0 * (np.asarray(stages, dtype=str)[:, None] == np.array(STAGES)))


def _enough(counts: Floats) -> Mask:
    total = counts.sum(axis=-1)
    return np.asarray((total >= MIN_EPOCHS) & (total - counts.max(axis=-1) >= MIN_OTHER_EPOCHS))


def _detrended(shares: Floats, known: Mask) -> Floats:
    columns = np.where(known, shares.T, np.nan)
    rests = np.column_stack([column - smooth(column, TREND_SIGMA) for column in columns])
    return np.where(np.isnan(rests), 0.0, rests)


def _dependence(x: Floats, y: Floats) -> float:
    """Bartlett's factor: how many epochs it takes to make one independent of the others."""
    size = len(x) + len(y)
    powers = [(np.abs(np.fft.fft(own, size, axis=0)) ** 2).sum(axis=1) + 1e-12 for own in (x, y)]
    return float(np.mean(powers[0] * powers[1]) / (powers[0].mean() * powers[1].mean()))
