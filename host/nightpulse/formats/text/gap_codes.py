"""The numbers that oximeters and heart-rate monitors write when they have no reading."""

from __future__ import annotations

import numpy as np

from nightpulse.notes import Note, fact
from nightpulse.recording import Floats, Mask

_ALL_BITS_SET = (255, 511, 65535)
# Nothing is measured from here up. Resampling may lift a saturation a little over 100.
_CEILING = {"spo2": 102.0, "heart_rate": 300.0}


def is_gap_code(values: Floats, role: str | None) -> Mask:
    """Where a slow channel, whose true values are all above zero, holds a code."""
    return (values <= 0) | np.isin(values, _ALL_BITS_SET) | (values >= _CEILING.get(role or "", np.inf))


def without_gap_codes(values: Floats, role: str | None, label: str, notes: list[Note]) -> Floats:
    """The values with NaN for each code. Do this before resampling, which would blend the codes in."""
    coded = is_gap_code(values, role)
    if not coded.any():
        return values
    codes = ", ".join(f"{code:g}" for code in np.unique(values[coded])[:5])
    text = f"{np.count_nonzero(coded)} values of {label!r} are codes for no reading ({codes}) and are gaps."
    notes.append(fact("gap", text))
    return np.where(coded, np.nan, values)
