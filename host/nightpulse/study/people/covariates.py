"""The manifest's covariates, one row a person."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from nightpulse.notes import Note
from nightpulse.study.cohort import Cohort
from nightpulse.study.people.columns import snake_case
from nightpulse.study.people.sex import read_sex, sex_column
from nightpulse.study.rows import LeftOut

MAX_LEVELS = 10
_IDENTIFIER = re.compile(
    r"(^|_)(id|identifier|mrn)$|^(subject|patient|participant|record)_?(id|no|nr|number)?$"
)
_FEWEST_FOR_NUMBERING = 12


class Joined(NamedTuple):
    table: pd.DataFrame
    columns: dict[str, str]  # those added, each with its name in the manifest
    notes: list[Note]
    left_out: list[LeftOut]


def with_covariates(people: pd.DataFrame, cohort: Cohort) -> Joined:
    """Adds `group`, `sex` and the rest. Numbers are the median of a person's nights; text must agree."""
    joined = Joined(people.copy(), {}, [], [])
    sex = sex_column(cohort.covariates)
    for name in ("group", *sorted(cohort.covariates, key=lambda name: name != sex)):
        values = cohort.nights[name]
        if name == sex:
            values, said = read_sex(name, values)
            joined.notes.extend(said)
        values, differing = _per_person(values, cohort.nights["participant"])
        joined.left_out.extend(
            LeftOut(who, name, "It differs between this person's nights.") for who in differing
        )
        if name == "group" and values.isna().all():
            continue
        column = "sex" if name == sex else name
        while column in joined.table or (column == "sex" and name != sex):
            column = f"manifest_{column}"
        joined.table[column] = values.reindex(people.index)
        joined.columns[column] = name
    return joined


def _per_person(values: pd.Series, participants: pd.Series) -> tuple[pd.Series, list[str]]:
    if is_numeric_dtype(values):
        numbers = values.astype(float)
        return numbers.where(np.isfinite(numbers)).groupby(participants).median(), []
    text = values.dropna().astype(str).str.strip()
    text = text[text != ""]
    text = text.groupby(text.str.casefold()).transform("first")  # "Yes" and "yes" are one level
    by_person = text.groupby(participants)
    agree = by_person.nunique() == 1
    return by_person.first()[agree].astype(object), list(agree.index[~agree])


def is_factor(values: pd.Series) -> bool:
    """Text, or two codes."""
    return not is_numeric_dtype(values) or set(values.dropna()) in ({0, 1}, {1, 2})


def why_an_identifier(name: str, values: pd.Series) -> str:
    known = values.dropna()
    levels = known.nunique()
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
