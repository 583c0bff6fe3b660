"""The indices of scored events as a study's covariates, where the manifest has none of its own."""

from __future__ import annotations

import re
from collections.abc import Iterable

from nightpulse.analyses.apnoea.indices import AHI, AROUSAL_INDEX, BURDEN, INDICES, NAMES
from nightpulse.notes import Note, assumption, fact
from nightpulse.study.cohort import Cohort
from nightpulse.study.vigilance.people import snake_case

_TYPED = {
    AHI: r"ahi|iah|apno?eahypopno?ea(index)?",
    AROUSAL_INDEX: r"ari|arousals?(index|idx|ind)?",
    BURDEN: r"hypoxicburden",
}
# A unit or a scoring rule may stand beside the name, but no stage or position: a REM AHI is another figure.
_BESIDE = r"total|all|overall|psg|scored|manifest|nsrr|per|events|[anhpu]|hr|hour|pct|min|aasm"


def manifest_column(covariates: Iterable[str], index: str) -> str | None:
    for name in covariates:
        words = [word for word in re.findall("[a-z]+", snake_case(name)) if not re.fullmatch(_BESIDE, word)]
        if re.fullmatch(_TYPED[index], "".join(words)):
            return name
    return None


def add_covariates(cohort: Cohort) -> list[Note]:
    """A manifest's column is never filled up with ours, as it may follow other scoring rules."""
    nights, notes, added = cohort.tables.get("apnoea_nights"), [], []
    for index in INDICES:
        if nights is None or nights[index].isna().all():
            continue
        if typed := manifest_column(cohort.covariates, index):
            text = f"The manifest's {typed!r} is the covariate, not the {NAMES[index]} of the scored events."
            notes.append(assumption("manifest_covariate", text))
        elif index not in cohort.nights:
            cohort.nights[index] = cohort.nights["night"].map(nights.set_index("night")[index])
            added.append(index)
    cohort.covariates = (*cohort.covariates, *added)
    if added:
        counted = ", ".join(f"{index} ({cohort.nights[index].count()})" for index in added)
        notes.append(
            fact("scored_covariates", f"Covariates from the scored events, with their nights: {counted}.")
        )
    return notes
