"""A series seen against its own night and its neighbours. NaN is unknown, and weighs nothing."""

from __future__ import annotations

import numpy as np
import pandas as pd

from nightpulse.recording import Floats

# In epochs. A night of up to 10 h is one reference; a longer record is judged by the 10 h around each epoch.
NIGHT = 1200
_REFERENCE_STEP = 60


def weighted_mean(values: Floats, kernel: Floats) -> Floats:
    """The mean of the known values under a kernel of odd length, whose first half looks ahead."""
    known = np.isfinite(values)
    middle = slice(len(kernel) // 2, len(kernel) // 2 + len(values))
    total = np.convolve(np.where(known, values, 0.0), kernel)[middle]
    weight = np.convolve(known.astype(np.float64), kernel)[middle]
    return total / np.where(weight > 0.02 * kernel.sum(), weight, np.nan)


def smooth(values: Floats, sigma: float) -> Floats:
    reach = int(np.ceil(3 * sigma))
    return weighted_mean(values, np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2))


def before(values: Floats, span: int) -> Floats:
    """The mean of earlier values, fading by e over `span`."""
    return weighted_mean(values, np.r_[np.zeros(3 * span + 1), np.exp(-np.arange(3 * span) / span)])


def after(values: Floats, span: int) -> Floats:
    return before(values[::-1], span)[::-1]


def percentile(values: Floats, size: int, share: float = 0.5) -> Floats:
    """The centred running quantile."""
    return pd.Series(values).rolling(size, center=True, min_periods=1).quantile(share).to_numpy(np.float64)


def rank(values: Floats) -> Floats:
    """Each value's place among those of its night, from -1 to 1. Equal values share one place."""
    # Rounding error must not put an order on values that are equal.
    values = values.round(9)
    places = np.full(len(values), np.nan)
    step = _REFERENCE_STEP if len(values) > NIGHT else NIGHT
    for first in range(0, len(values), step):
        start = max(0, min(first + (step - NIGHT) // 2, len(values) - NIGHT))
        night, own = values[start : start + NIGHT], values[first : first + step]
        night = np.sort(night[np.isfinite(night)])
        if len(night):
            below_and_up_to = np.searchsorted(night, own, "left") + np.searchsorted(night, own, "right")
            places[first : first + step] = below_and_up_to / len(night) - 1
    return np.where(np.isfinite(values), places, np.nan)


def night_level(values: Floats, share: float = 0.5) -> Floats:
    """A quantile of the night that each value belongs to."""
    known = values[np.isfinite(values)]
    if len(values) <= NIGHT:
        return np.full(len(values), np.quantile(known, share) if len(known) else np.nan)
    inside = np.clip(np.arange(len(values)), NIGHT // 2, len(values) - NIGHT // 2)
    return percentile(values, NIGHT, share)[inside]


def in_context(name: str, values: Floats) -> dict[str, Floats]:
    """One measure as ranks within the night: now, over minutes, before, after, and against the hour."""
    place = rank(values)
    return {
        name: place,
        f"{name}.2min": rank(smooth(place, 2)),
        f"{name}.6min": rank(smooth(place, 6)),
        f"{name}.hour": smooth(place, 4) - smooth(place, 40),
        f"{name}.before": before(place, 12),
        f"{name}.after": after(place, 12),
    }
