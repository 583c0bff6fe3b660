"""Saying, in a study's summary, tables and methods, which nights' stages are estimated."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from nightpulse.analyses.staging.sleep import USED, measured_agreement
from nightpulse.hypnogram import ESTIMATED, SCORED
from nightpulse.notes import Note, warning
from nightpulse.study.groups import GROUP_ANALYSES
from nightpulse.study.people import table as people
from nightpulse.study.running.nights import Outcome
from nightpulse.study.staging.estimates import STAGING

COLUMN = "stage_source"
CIRCULAR = (
    "Comparing variability between estimated stages is partly circular, "
    "as the stages are inferred from that variability."
)
_NIGHT_TABLES = ("night_variability", "night_breaths", "night_drowsiness")


def described(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """The summary's entry: whose stages the statistics take as estimated, by what, and how well."""
    nights, models, agreements = [], [], []
    for outcome in outcomes:
        summary = outcome.stored.summary if outcome.stored else {}
        if summary.get(USED) == ESTIMATED:
            nights.append({"night": outcome.entry.night, "participant": outcome.entry.participant})
            if outcome.entry.inputs.hypnogram:
                models.append("hypnograms marked as estimated")
            else:
                models.append(summary["analyses"][STAGING]["model"])
                agreements.append(measured_agreement(summary["analyses"][STAGING]))
    return {
        "nights": nights,
        "by": list(dict.fromkeys(models)),
        "agreement": list(dict.fromkeys(agreements)),
        "caveat": CIRCULAR if nights else None,
    }


def notes(nights: pd.DataFrame, outcomes: Sequence[Outcome], asked: bool) -> Iterator[Note]:
    """Rows that name a hypnogram are expected to count, so it is said where one does not."""
    unstaged = set(nights.loc[(nights[COLUMN] == "") & (nights["status"] != "failed"), "night"])
    entries = [outcome.entry for outcome in outcomes if outcome.entry.night in unstaged]
    if rows := [str(entry.night) for entry in entries if asked or entry.inputs.hypnogram]:
        where = f"row{'s' * (len(rows) > 1)} {', '.join(rows)}"
        if asked:
            why = f"The statistics have no stages for {where}; left_out.csv or night_notes.csv says why."
        else:
            why = f"The hypnogram of {where} is estimated, so no statistic uses it; --estimated-stages does."
        yield warning("no_stages", why)


def label(tables: dict[str, pd.DataFrame]) -> None:
    """If any stages are estimated, each table that may rest on stages says so by night, person or cohort."""
    nights = tables["nights"]
    if ESTIMATED not in set(nights[COLUMN]):
        return
    by_night = nights.set_index("night")[COLUMN]
    by_person = nights.groupby("participant")[COLUMN].agg(_together)
    names = [*_NIGHT_TABLES, *people.TABLES, *(t for group in GROUP_ANALYSES.values() for t in group.tables)]
    for name, table in [(name, tables[name]) for name in names if name in tables]:
        sources: pd.Series | str = _together(by_night)
        if "night" in table:
            sources = table["night"].map(by_night)
        elif "participant" in table:
            sources = table["participant"].map(by_person)
        tables[name] = table.assign(**{COLUMN: sources})


def _together(sources: Iterable[str]) -> str:
    known = set(sources) & {SCORED, ESTIMATED}
    return "mixed" if len(known) > 1 else "".join(known)
