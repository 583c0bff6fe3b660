"""One row a person: vigilance, the figures of their nights, and their covariates."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from nightpulse.notes import Note, warning
from nightpulse.study.cohort import Cohort
from nightpulse.study.people.columns import snake_case
from nightpulse.study.people.covariates import why_an_identifier, with_covariates
from nightpulse.study.rows import LeftOut
from nightpulse.study.vigilance.nights import MEASURES, T90_MIN, T90_SHARE, VALID_HOURS
from nightpulse.study.vigilance.scores import SCORES, scores

APF = "median_apf_bpm"
EVERYONE = "all"
SAME = "It is the same for everyone."


@dataclass
class People:
    table: pd.DataFrame  # indexed by participant, in sorted order
    variables: list[str] = field(default_factory=list)  # the columns that may explain vigilance
    set_aside: dict[str, str] = field(default_factory=dict)  # the others, with the reason
    notes: list[Note] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    measured: list[str] = field(default_factory=list)  # the columns that are ours, not the manifest's

    def leave_out(self, participants: Iterable[str], scope: str, reason: str) -> None:
        self.left_out += [LeftOut(participant, scope, reason) for participant in participants]

    @property
    def described(self) -> list[str]:
        """The variables, and those that are only constant."""
        return [
            name for name in self.table.columns if name in self.variables or self.set_aside.get(name) == SAME
        ]


def gather(cohort: Cohort, nights: pd.DataFrame) -> People:
    """Numbers are the median of a person's nights."""
    measured = nights.groupby("participant")[list(MEASURES)].median()
    names = [name for name in MEASURES if name == APF or measured[name].notna().any()]
    # A manifest's own column of either name keeps it.
    names = [name for name in names if name not in {T90_SHARE, VALID_HOURS} & set(cohort.covariates)]
    table = cohort.nights.groupby("participant").size().to_frame("nights").join(measured[names])
    notes: list[Note] = []
    joined = with_covariates(table.join(scores(cohort, notes)), cohort)
    people = People(joined.table, notes=notes + joined.notes, left_out=joined.left_out, measured=names)
    _account_for_oximetry(nights, people)
    for name in [*(name for name in names if name != VALID_HOURS), *joined.columns]:
        if snake_case(joined.columns.get(name, "")) in SCORES:
            people.set_aside[name] = "It is itself a score of the vigilance test."
        elif reason := _unfit(name, people.table[name]):
            people.set_aside[name] = reason
        else:
            people.variables.append(name)
    return people


def _account_for_oximetry(nights: pd.DataFrame, people: People) -> None:
    if len(set(nights["oximetry_basis"].dropna()) - {""}) > 1:
        text = (
            "Oximetry figures refer to sleep in nights with a scored hypnogram and to the whole recording in "
            "the others, so they are not quite comparable. Give every night a hypnogram, or none."
        )
        people.notes.append(warning("mixed_oximetry_basis", text))
    short = nights[nights["oximetry_note"] != ""]
    for night in short.to_dict("records"):
        people.leave_out([night["participant"]], f"oximetry, night {night['night']}", night["oximetry_note"])
    if len(short):
        text = (
            f"The oximeter's probe gave too few valid hours in {len(short)} of {len(nights)} nights, which "
            f"have no {T90_SHARE}, {T90_MIN} or desaturation figures. See vigilance_nights.csv."
        )
        people.notes.append(warning("short_oximetry", text))


def _unfit(name: str, values: pd.Series) -> str:
    if values.nunique() < 2:
        return SAME if values.count() else "Nobody has a value."
    return why_an_identifier(name, values)
