"""Obstructive apnoeas, one after another, and what each does to breath, heart, skin and saturation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nightpulse.hypnogram import Hypnogram
from nightpulse.recording import Event, Floats
from nightpulse.simulator.body.spans import envelope

APNOEA_S, BREATHING_S = (18.0, 35.0), (20.0, 32.0)  # the two parts of a cycle
AROUSAL_S = 8.0
RECOVERY_S = 18.0  # of deep breaths, a fast heart and a pale finger
CIRCULATION_S = 15.0  # from the lung to the finger
# As shares of the undisturbed level.
BREATH_LEFT, BREATH_GAINED = 0.1, 0.6
HEART_SLOWING, HEART_SURGE = 0.06, 0.2
FLOW_LOST = 0.3
FALL_PCT_PER_S = 0.25


class Effects(NamedTuple):
    """Factors that are 1 away from any apnoea, and the points of saturation lost."""

    breath: Floats
    heart_rate: Floats
    skin_flow: Floats
    fall_pct: Floats


def draw_apnoeas(rng: np.random.Generator, spans_s: Floats, hypnogram: Hypnogram) -> Floats:
    """Rows of start and end. Each lies in sleep, and its span also holds all that follows from it."""
    rows = []
    for start_s, last_s in spans_s:
        while (end_s := start_s + rng.uniform(*APNOEA_S)) + CIRCULATION_S + RECOVERY_S < last_s:
            if "W" not in hypnogram.stage_at([start_s, (start_s + end_s) / 2, end_s]):
                rows.append((start_s, end_s))
            start_s = end_s + rng.uniform(*BREATHING_S)
    return np.reshape(rows, (-1, 2))


def as_scored(apnoeas_s: Floats) -> list[Event]:
    return [
        event
        for start_s, end_s in apnoeas_s.tolist()
        for event in (
            Event(start_s, "obstructive apnoea", end_s - start_s),
            Event(end_s, "arousal", AROUSAL_S),
        )
    ]


def effects(apnoeas_s: Floats, times_s: Floats) -> Effects:
    starts_s, ends_s = apnoeas_s.T
    during = envelope(apnoeas_s, times_s, 3.0)
    after = envelope(np.column_stack([ends_s - 2, ends_s - 2 + RECOVERY_S]), times_s, RECOVERY_S / 2.5)
    corners_s = np.column_stack([starts_s, ends_s, ends_s + RECOVERY_S / 2]) + CIRCULATION_S
    falls_pct = np.outer(FALL_PCT_PER_S * (ends_s - starts_s), [0, 1, 0])
    return Effects(
        1 - (1 - BREATH_LEFT) * during + BREATH_GAINED * after,
        1 - HEART_SLOWING * during + HEART_SURGE * after,
        1 - FLOW_LOST * after,
        np.interp(times_s, np.append(0, corners_s), np.append(0, falls_pct)),
    )
