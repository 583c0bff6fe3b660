"""Sample entropy (Richman and Moorman, 2000) and approximate entropy (Pincus, 1991).

NaN, infinite and masked values are gaps, and no template reaches across one.
"""

from __future__ import annotations

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nightpulse.errors import InputError
from nightpulse.kernels.matches import count_matches
from nightpulse.recording import Floats

TOLERANCE_IN_SD = 0.2
# antropy's sample entropy counts a distance of exactly r as a match only from this length on.
_TIES_MATCH_FROM = 5000


def sample_entropy(x: ArrayLike, m: int = 2, r: float | None = None) -> float:
    """-ln of the chance that templates alike for m values stay alike for one more; NaN if none do.

    `r` is in units of x; None is 0.2 SD. As in antropy, a distance of exactly r is a match
    only in a series of 5,000 values or more.
    """
    short, long = template_matches(x, m, r)
    return math.log(short / long) if long else math.nan


def template_matches(x: ArrayLike, m: int, r: float | None) -> tuple[int, int]:
    """The pairs of templates behind sample entropy: those alike for m values, and for one more."""
    series, r = _checked(x, m, r)
    starts = _whole_templates(series, m + 1)
    if len(series) - 1 < _TIES_MATCH_FROM:
        r = math.nextafter(r, -math.inf)
    if len(starts) < 2 or r < 0:
        return 0, 0
    short, long = (count_matches(series, starts, m, r).sum(axis=1) - len(starts)) // 2
    return int(short), int(long)


def approximate_entropy(x: ArrayLike, m: int = 2, r: float | None = None) -> float:
    """The fall in the mean log share of templates within r, from m values to m + 1.

    `r` is in units of x; None is 0.2 SD. NaN with fewer than two templates of m + 1 values.
    """
    series, r = _checked(x, m, r)
    if len(_whole_templates(series, m + 1)) < 2:
        return math.nan
    short, long = count_matches(series, _whole_templates(series, m), m, r)
    long = long[long > 0]  # A whole template matches itself; the others end in a gap.
    return float(np.log(short / len(short)).mean() - np.log(long / len(long)).mean())


def _checked(x: ArrayLike, m: object, r: object) -> tuple[Floats, float]:
    """A copy of the series with a gap added at its end, and the tolerance."""
    if not isinstance(m, Integral) or m < 1:
        raise InputError(f"The template length m is {m!r}. Give a whole number of 1 or more.")
    if r is not None and not (isinstance(r, Real) and 0 <= float(r) < math.inf):
        raise InputError(f"The tolerance r is {r!r}. Give a finite number of 0 or more, or None for 0.2 SD.")
    try:
        if np.iscomplexobj(x):
            raise TypeError("complex values")
        masked = isinstance(x, np.ma.MaskedArray)
        values = np.ma.filled(np.ma.asarray(x, float), np.nan) if masked else np.asarray(x, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Cannot take the entropy of this series ({error}). Give real numbers.") from error
    if sum(size > 1 for size in values.shape) > 1:
        raise InputError(f"The series has shape {values.shape}. Give one row or column at a time.")
    series = np.append(values, np.nan)
    known = np.isfinite(series)
    series[~known] = np.nan
    if r is not None:
        return series, float(r)
    if not known.any():
        return series, 0.0
    # A power of two rescales exactly, and keeps the squares from overflowing or vanishing.
    series = np.ldexp(series, -math.frexp(np.abs(series[known]).max())[1])
    return series, TOLERANCE_IN_SD * float(series[known].std())


def _whole_templates(series: Floats, length: int) -> NDArray[np.intp]:
    gaps_before = np.concatenate(([0], np.isnan(series).cumsum()))
    return np.flatnonzero(gaps_before[length:] == gaps_before[:-length])
