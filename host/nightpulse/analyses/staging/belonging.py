"""A warning where the given hypnogram does not fit the heart."""

from __future__ import annotations

import pandas as pd

from nightpulse.analyses.findings import NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.analyses.staging import PROBABILITIES, best_heart
from nightpulse.hypnogram import EPOCH_S
from nightpulse.measures.staging.fit import LEAST_FIT, USUAL_FIT, Fit, can_tell, hypnogram_fit
from nightpulse.measures.staging.model_file import bundled_stager
from nightpulse.notes import Note, warning

SPARSEST_RATE_HZ = 0.1  # from fewer readings the estimate is too poor to contradict a scorer


def notes(night: Night, staged: pd.DataFrame | None = None) -> list[Note]:
    """`staged` is the bundled stager's table, if there is one: the limits hold for no other model."""
    fit = _fit(night, staged)
    if not (night.hypnogram and fit and fit.doubtful):
        return []
    text = (
        "The hypnogram may not belong to this recording: its stages correlate by "
        f"{fit.correlation:.2f} with those that the heart suggests, where a right pair has about "
        f"{USUAL_FIT:g} and hardly ever under {LEAST_FIT:g}. Every figure by stage may be wrong. "
    )
    if fit.shift is None:
        text += "No shift makes it fit; check that both are of one person and night."
    else:
        shift_s = fit.shift * EPOCH_S
        text += (
            f"It would fit ({fit.shifted_correlation:.2f}) about {abs(shift_s) / 60:g} min "
            f"{'later' if shift_s > 0 else 'earlier'}: check the clocks, or give "
            f"--offset {night.hypnogram.placed_s + shift_s:.10g}."
        )
    return [warning("hypnogram_mismatch", text)]


def _fit(night: Night, staged: pd.DataFrame | None) -> Fit | None:
    rates = night.recording.with_role("heart_rate")
    has_heart = night.judged or any(
        rates[label].fs >= SPARSEST_RATE_HZ for label in rates & night.verdicts.keys()
    )
    if not (night.hypnogram and has_heart and can_tell(night.hypnogram.stages)):
        return None
    starts_s = night.epoch_starts(EPOCH_S)
    if not len(starts_s):
        return None
    if staged is not None:
        probabilities = staged[list(PROBABILITIES.values())].to_numpy(float)
    else:
        try:
            probabilities = bundled_stager().predict(best_heart(night, starts_s)[1]).probabilities
        except NotApplicable:
            return None
    first = round((night.hypnogram.offset_s - starts_s[0]) / EPOCH_S)
    return hypnogram_fit(night.hypnogram.stages, probabilities, first)
