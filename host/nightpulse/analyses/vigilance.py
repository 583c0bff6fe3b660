"""One psychomotor vigilance test, from its file to its outcomes."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from nightpulse.formats.reaction_times import read_trials
from nightpulse.measures.vigilance import (
    FALSE_START_BELOW_MS,
    response_entropy,
    response_matches,
    response_speed,
)
from nightpulse.notes import fact, warning


def vigilance(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Score a test, as `nightpulse pvt --json` does. A value that cannot be computed is None.

    `trials` counts the valid responses; false starts are counted apart and enter no other figure.
    """
    rt_ms, marked_early, notes = read_trials(Path(path))
    early = rt_ms < FALSE_START_BELOW_MS
    rule = f"under {FALSE_START_BELOW_MS:g} ms"
    if marked_early is not None:
        early |= marked_early
        rule += " or of PEBL's type 1"
    responses = rt_ms[~early]
    missing = int(np.isnan(responses).sum())
    if early.any():
        notes.append(
            fact("false_starts", f"False starts ({rule}) left out of every other figure: {early.sum()}.")
        )
    if missing:
        notes.append(fact("missing_trials", f"Trials without a reaction time, left out: {missing}."))
    if missing == len(responses):
        notes.append(warning("no_responses", "There is no valid response, so the figures are empty."))
    entropy, reason = response_entropy(responses)
    return {
        "file": os.fspath(path),
        "trials": len(responses) - missing,
        "false_starts": int(early.sum()),
        "unanswered": missing,
        **response_speed(responses),
        "sample_entropy": entropy,
        "sample_entropy_reason": reason,
        **dict(
            zip(("matches_of_5", "matches_of_6"), response_matches(responses) or (None, None), strict=True)
        ),
        "notes": notes,
    }
