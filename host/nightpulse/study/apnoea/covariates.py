"""The indices of scored events as a study's covariates, where the manifest has none of its own."""

from __future__ import annotations

from nightpulse.analyses.apnoea.indices import AHI, INDICES, NAMES
from nightpulse.errors import first_few
from nightpulse.notes import Note, assumption, fact, warning
from nightpulse.study.cohort import Cohort
from nightpulse.study.people.columns import column_of

_ROWS_NAMED = 12


def manifest_column(cohort: Cohort, index: str) -> str | None:
    """The manifest's own column of this index, if it holds numbers."""
    return column_of(index, cohort.nights[list(cohort.covariates)])


def add_covariates(cohort: Cohort) -> list[Note]:
    """A manifest's column is never filled up with ours, as it may follow other scoring rules."""
    nights, notes, added = cohort.tables.get("apnoea_nights"), [], []
    for index in INDICES:
        if nights is None or nights[index].isna().all():
            continue
        if typed := manifest_column(cohort, index):
            text = f"The manifest's {typed!r} is the covariate, not the {NAMES[index]} of the scored events."
            notes.append(assumption("manifest_covariate", text))
        elif index not in cohort.nights or cohort.nights[index].isna().all():
            cohort.nights[index] = cohort.nights["night"].map(nights.set_index("night")[index])
            added.append(index)
    cohort.covariates = tuple(dict.fromkeys((*cohort.covariates, *added)))
    if added:
        counted = ", ".join(f"{index} ({cohort.nights[index].count()})" for index in added)
        notes.append(
            fact("scored_covariates", f"Covariates from the scored events, with their nights: {counted}.")
        )
    if AHI in added and nights is not None and len(rows := nights["night"][nights["no_apnoea"] == 1]):
        named = ", ".join(first_few(list(map(str, rows)), _ROWS_NAMED))
        text = (
            f"The scoring of rows {named} holds no apnoea or hypopnoea, or too little sleep, so they have "
            "no AHI. If it is 0, the healthiest people are missing: give the manifest an AHI column."
        )
        notes.append(warning("no_ahi", text))
    return notes
