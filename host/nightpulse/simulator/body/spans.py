"""The stretches of a night in which something happens, as rows of start and end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from nightpulse.errors import InputError
from nightpulse.recording import Floats

Spans = Sequence[tuple[float, float]]


def checked(name: str, spans_s: Spans, duration_s: float) -> Floats:
    """In order, merged, and cut at the night's end."""
    for start_s, end_s in spans_s:
        if not 0 <= start_s < min(end_s, duration_s):
            raise InputError(
                f"Cannot simulate {name.replace('_', ' ')} from minute {start_s / 60:g} to {end_s / 60:g}; "
                f"it must start within the night's {duration_s / 60:g} minutes, and end after it starts."
            )
    return merged(np.array(spans_s, dtype=float).reshape(-1, 2).clip(0, duration_s))


def merged(spans_s: Floats) -> Floats:
    if not len(spans_s):
        return spans_s
    starts_s, ends_s = np.sort(spans_s, axis=0).T
    apart = starts_s[1:] > ends_s[:-1]
    return np.column_stack([starts_s[np.append(True, apart)], ends_s[np.append(apart, True)]])


def check_apart(rhythms: Mapping[str, Floats]) -> None:
    rows = sorted((start_s, end_s, name) for name, own in rhythms.items() for start_s, end_s in own)
    for (_, end_s, first), (start_s, _, second) in pairwise(rows):
        if start_s < end_s:
            both = f"{first} and {second}".replace("_", " ")
            raise InputError(f"A heart has one rhythm at a time, but {both} share minute {start_s / 60:g}.")


def envelope(spans_s: Floats, times_s: Floats, ramp_s: float) -> Floats:
    """Fades in to 1 and out again within each span, and is zero elsewhere."""
    edges_passed = np.searchsorted(spans_s.ravel(), times_s)
    inside = edges_passed % 2 == 1
    starts_s, ends_s = spans_s[edges_passed[inside] // 2].T
    ramp = np.minimum(np.minimum(times_s[inside] - starts_s, ends_s - times_s[inside]) / ramp_s, 1)
    levels = np.zeros(len(times_s))
    levels[inside] = np.sin(np.pi / 2 * ramp) ** 2
    return levels
