"""From people's variables to the terms that a regression may choose among."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from nightpulse.notes import Note, fact, warning
from nightpulse.recording import Floats
from nightpulse.stats.logistic import rank

MAX_INCOMPLETE_SHARE = 0.2
_USUAL_REFERENCES = ("male", "no", "n", "false", "never", "none", "control", "controls", "healthy")


class Candidates(NamedTuple):
    people: pd.Index  # those with a value for every term
    terms: dict[str, Floats]
    levels: dict[str, list[str]]  # of the factors, the reference first
    set_aside: dict[str, str]
    notes: list[Note]


def candidates(table: pd.DataFrame) -> Candidates:
    """It never sees the outcome, so it can stay outside the cross-validation."""
    set_aside = {}
    while table.isna().any(axis=1).mean() > MAX_INCOMPLETE_SHARE:
        missing = table.isna().sum()
        name = str(missing[::-1].idxmax())
        set_aside[name] = (
            f"It is missing for {missing[name]} of {len(table)} people; with it, "
            f"over {100 * MAX_INCOMPLETE_SHARE:g} % would lack some value."
        )
        table = table.drop(columns=name)
    table = table.dropna()
    terms: dict[str, Floats] = {}
    levels = {}
    for name in table.columns:
        values = table[name]
        if values.nunique() < 2:
            set_aside[name] = "It is the same for everyone in the model."
            continue
        if is_numeric_dtype(values):
            columns = values.to_numpy(float)[:, None]
        else:
            levels[name] = _reference_first(values)
            columns = np.column_stack([values == level for level in levels[name][1:]]).astype(float)
        if twin := next((other for other, own in terms.items() if _same(own, columns)), None):
            set_aside[name] = f"It is collinear with {twin!r}, which stands for both."
        else:
            terms[name] = columns
    return Candidates(table.index, terms, levels, set_aside, _dependencies(terms))


def _reference_first(values: pd.Series) -> list[str]:
    counts = values.value_counts()
    return sorted(counts.index, key=lambda v: (v.casefold() not in _USUAL_REFERENCES, -counts[v], v))


def _same(a: Floats, b: Floats) -> bool:
    return a.shape == b.shape and rank(np.hstack([a, b])) == a.shape[1]


def _dependencies(terms: dict[str, Floats]) -> list[Note]:
    """Shares that add up to 100 % each stay a candidate, since any one of them may be the telling one."""
    if not terms:
        return []
    everything = np.hstack(list(terms.values()))
    people, width = everything.shape
    if width >= people:
        text = f"There are {width} candidate coefficients for only {people} people."
        return [warning("too_many_candidates", text)]
    if (full := rank(everything)) == width:
        return []
    owner = np.repeat(list(terms), [columns.shape[1] for columns in terms.values()])
    bound = [name for name in terms if rank(everything[:, owner != name]) + (owner == name).sum() > full]
    text = f"These candidates are collinear, so they cannot all enter together: {', '.join(bound)}."
    return [fact("collinear_candidates", text)]
