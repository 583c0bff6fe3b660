"""One row a person: vigilance, the figures of their nights, and their covariates."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from nightpulse.notes import Note, warning
from nightpulse.study.cohort import Cohort
from nightpulse.study.rows import LeftOut
from nightpulse.study.vigilance.nights import MEASURES
from nightpulse.study.vigilance.sex import read_sex, sex_column

OUTCOMES = {"lapses": "lapses", "sample_entropy": "sample entropy"}
SCORES = ("median_rt_ms", "mean_rrt", "slowest_10_ms", "fastest_10_ms", *OUTCOMES)
APF = "median_apf_bpm"
EVERYONE = "all"
MAX_LEVELS = 10
_IDENTIFIER = re.compile(
    r"(^|_)(id|identifier|mrn)$|^(subject|patient|participant|record)_?(id|no|nr|number)?$"
)
_FEWEST_FOR_NUMBERING = 12
_UNEQUAL_TESTS = 1.5


@dataclass
class People:
    table: pd.DataFrame  # indexed by participant, in sorted order
    variables: list[str] = field(default_factory=list)  # the columns that may explain vigilance
    set_aside: dict[str, str] = field(default_factory=dict)  # the others, with the reason
    notes: list[Note] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)

    def leave_out(self, participants: Iterable[str], scope: str, reason: str) -> None:
        self.left_out += [LeftOut(participant, scope, reason) for participant in participants]


def gather(cohort: Cohort, nights: pd.DataFrame) -> People:
    """Numbers are the median of a person's nights; text must agree between them."""
    measured = nights.groupby("participant")[list(MEASURES)].median()
    names = [name for name in MEASURES if name == APF or measured[name].notna().any()]
    table = cohort.nights.groupby("participant").size().to_frame("nights").join(measured[names])
    notes: list[Note] = []
    people = People(table.join(_scores(cohort, notes)), notes=notes)
    if len(set(nights["oximetry_basis"].dropna()) - {""}) > 1:
        text = (
            "Oximetry figures refer to sleep in nights with a scored hypnogram and to the whole recording in "
            "the others, so they are not quite comparable. Give every night a hypnogram, or none."
        )
        notes.append(warning("mixed_oximetry_basis", text))
    sex = sex_column(cohort.covariates)
    for name in ("group", *sorted(cohort.covariates, key=lambda name: name != sex)):
        values = cohort.nights[name]
        if name == sex:
            values, said = read_sex(name, values)
            notes += said
        values = _per_person(name, values, cohort.nights["participant"], people)
        if name == "group" and values.isna().all():
            continue
        column = "sex" if name == sex else name
        while column in people.table or (column == "sex" and name != sex):
            column = f"manifest_{column}"
        people.table[column] = values
        names.append(column)
        if snake_case(name) in SCORES:
            people.set_aside[column] = "It is itself a score of the vigilance test."
    for name in names:
        if reason := people.set_aside.get(name) or _unfit(name, people.table[name]):
            people.set_aside[name] = reason
        else:
            people.variables.append(name)
    return people


def snake_case(name: str) -> str:
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z])", "_", name))
    return re.sub(r"[^a-z0-9]+", "_", plain.encode("ascii", "ignore").decode().lower()).strip("_")


def _scores(cohort: Cohort, notes: list[Note]) -> pd.DataFrame:
    tests = cohort.tables.get("pvt")
    if tests is None or tests.empty:
        return pd.DataFrame(columns=list(SCORES), dtype=float)
    if "file" in tests:  # One test listed beside several nights is still one test.
        tests = tests.drop_duplicates(["participant", "file"])
    numbers = tests.reindex(columns=[*SCORES, "trials"]).astype(float)
    trials = numbers["trials"][numbers["trials"] > 0]
    if trials.max() > _UNEQUAL_TESTS * trials.min():
        text = (
            f"The vigilance tests have from {trials.min():g} to {trials.max():g} valid trials. "
            "Lapses are a count, so they compare only between tests of one length."
        )
        notes.append(warning("unequal_vigilance_tests", text))
    return numbers[list(SCORES)].groupby(tests["participant"]).median()


def _per_person(name: str, values: pd.Series, participants: pd.Series, people: People) -> pd.Series:
    if is_numeric_dtype(values):
        numbers = values.astype(float)
        return numbers.where(np.isfinite(numbers)).groupby(participants).median()
    text = values.dropna().astype(str).str.strip()
    text = text[text != ""]
    text = text.groupby(text.str.casefold()).transform("first")  # "Yes" and "yes" are one level
    by_person = text.groupby(participants)
    agree = by_person.nunique() == 1
    people.leave_out(agree.index[~agree], name, "It differs between this person's nights.")
    return by_person.first()[agree].astype(object).reindex(people.table.index)


def _unfit(name: str, values: pd.Series) -> str:
    known = values.dropna()
    levels = known.nunique()
    if levels < 2:
        return "It is the same for everyone." if levels else "Nobody has a value."
    if _IDENTIFIER.search(snake_case(name)):
        return "Its name is that of an identifier."
    if is_numeric_dtype(values):
        if len(known) >= _FEWEST_FOR_NUMBERING and (np.diff(np.sort(known)) == 1).all():
            return "It numbers the people one by one, like an identifier."
    elif levels > MAX_LEVELS or 2 < levels == len(known):
        return (
            f"It is text with {levels} different values, like an identifier. "
            "If it should be a number, clear the cells that are not."
        )
    return ""
