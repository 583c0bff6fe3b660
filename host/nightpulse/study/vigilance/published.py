"""The paper's own models of Q4 against Q1: fixed adjustments, and one sleep variable at a time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.apnoea.indices import AHI, AROUSAL_INDEX
from nightpulse.notes import Note, assumption, fact
from nightpulse.recording import Mask
from nightpulse.stats import logistic
from nightpulse.stats.common import Undefined
from nightpulse.study.people.columns import column_named, column_of
from nightpulse.study.people.nights import STAGE_SHARES
from nightpulse.study.rows import Row
from nightpulse.study.vigilance.candidates import MAX_INCOMPLETE_SHARE, Candidates, candidates
from nightpulse.study.vigilance.nights import T90_MIN
from nightpulse.study.vigilance.people import APF, People
from nightpulse.study.vigilance.regression import MIN_PER_QUARTILE, coefficients, curves

ADJUSTMENTS = ("sex", "age", "bmi", "copd", "hypertension", "depression", "smoking", "ess")
ALONE = "none"  # in `sleep_variable`, for the adjustments by themselves
FIXED, BIC = "fixed", "bic"
T90_PER_MIN = 10
COLUMNS = (
    *("outcome", "sleep_variable", "selection", "variable", "level", "reference", "per", "q1_n", "q4_n"),
    *("beta", "standard_error", "odds_ratio", "odds_ratio_low", "odds_ratio_high", "p", "note"),
)
_PEOPLE_PER_COEFFICIENT = 5
_FEW = (
    f"The smaller quartile has under {_PEOPLE_PER_COEFFICIENT} people a coefficient, "
    "so the odds ratio is likely too far from 1, and p too small."
)
_INESTIMABLE = "It separates Q4 from Q1 or copies other terms, so the model is fitted without it."


def adjustments(people: People, options: Mapping[str, Any]) -> tuple[list[str], list[Note]]:
    """A column that was not asked for by name must not cost the models much of their cohort."""
    table = people.table.loc[people.table["lapses"].notna(), people.variables]
    asked = options.get("adjust_for")
    found = {name: column_named(name, table) for name in asked or ADJUSTMENTS}
    lacking = table[list(dict.fromkeys(filter(None, found.values())))].isna().sum()
    sparse = lacking[(lacking > MAX_INCOMPLETE_SHARE * len(table)) & (not asked)]
    used = lacking.drop(sparse.index)
    said = [f"The published regression is adjusted for {', '.join(used.index) or 'nothing'}."]
    for words, counts in (("It leaves out people without", used[used > 0]), ("Too many lack", sparse)):
        if len(counts):
            said.append(
                f"{words} {', '.join(f'{name} ({n} of {len(table)})' for name, n in counts.items())}."
            )
    if absent := [name for name, column in found.items() if column is None]:
        said.append(f"No column that varies was found for {', '.join(absent)}.")
    if len(said) == 1:
        return list(used.index), [fact("published_adjustments", said[0])]
    text = " ".join([*said, "--adjust-for names the columns."])
    return list(used.index), [assumption("published_adjustments", text)]


def models(people: People, adjusted_for: Sequence[str], worst: pd.Series) -> dict[str, list[Row]]:
    """Rows by table. `worst` is true in Q4 and false in Q1."""
    table = people.table.loc[worst.index, people.variables]
    if T90_MIN in table:
        table[T90_MIN] /= T90_PER_MIN
    indices = [column_of(index, table) for index in (AHI, AROUSAL_INDEX)]
    sleep = [*indices, T90_MIN, "odi3_per_h", "median_depth_pct", "sleep_h", *STAGE_SHARES.values(), APF]
    rows: dict[str, list[Row]] = defaultdict(list)
    for name in [ALONE, *(name for name in sleep if name in table and name not in adjusted_for)]:
        found, outcome = _complete(table[[*adjusted_for, *[name] * (name != ALONE)]], worst)
        for selection in (FIXED, BIC):
            key = {
                "sleep_variable": name,
                "selection": selection,
                "q1_n": (~outcome).sum(),
                "q4_n": outcome.sum(),
            }
            rows["published"] += [key | row for row in _terms(found, outcome, selection)]
    for names in _classifiers(table, indices[0]):
        found, outcome = _complete(table[names], worst)
        if _fewest(outcome) >= MIN_PER_QUARTILE and not found.set_aside:
            scores = partial(logistic.log_odds, found.terms, names, outcome)
            area, points = curves(" + ".join(names), scores, scores, outcome)
            rows["published_auc"].append(area)
            rows["published_roc"] += points
    return rows


def _complete(table: pd.DataFrame, worst: pd.Series) -> tuple[Candidates, Mask]:
    found = candidates(table.dropna())
    return found, worst.loc[found.people].to_numpy(bool)


def _fewest(outcome: Mask) -> int:
    return int(min(outcome.sum(), (~outcome).sum()))


def _terms(found: Candidates, outcome: Mask, selection: str) -> Iterator[Row]:
    """A row for each coefficient, and for each term that has none, the reason."""
    absent = dict(found.set_aside)
    if (fewest := _fewest(outcome)) < MIN_PER_QUARTILE:
        why = f"It needs {MIN_PER_QUARTILE} people with complete values in each of Q1 and Q4."
        absent = dict.fromkeys([*found.terms, *absent], why)
    else:
        chosen, refused = (_estimable if selection == FIXED else _by_bic)(found.terms, outcome)
        absent |= refused
        rows = coefficients(found, logistic.fit({name: found.terms[name] for name in chosen}, outcome))[0][1:]
        caution = _FEW * (fewest < _PEOPLE_PER_COEFFICIENT * len(rows))
        for row in rows:
            per = np.nan if row["level"] else T90_PER_MIN if row["variable"] == T90_MIN else 1
            yield row | {"per": per, "note": row["note"] or caution}
    for name, why in absent.items():
        yield {"variable": name, "level": "", "reference": "", "note": why}


def _estimable(terms: logistic.Terms, outcome: Mask) -> tuple[list[str], dict[str, str]]:
    """All that can be fitted together, from the last on: a rare condition must not cost the whole model."""
    kept: list[str] = []
    for name in reversed(list(terms)):
        with suppress(Undefined):
            kept = list(logistic.fit({own: terms[own] for own in (name, *kept)}, outcome).terms)
    return kept, {name: _INESTIMABLE for name in terms if name not in kept}


def _by_bic(terms: logistic.Terms, outcome: Mask) -> tuple[list[str], dict[str, str]]:
    chosen, steps = logistic.stepwise(terms, outcome)
    refused = {step.term for step in steps if step.action in ("separation", "collinear")}
    absent = {
        name: _INESTIMABLE if name in refused else "BIC left it out." for name in terms if name not in chosen
    }
    return [name for name in terms if name in chosen], absent


def _classifiers(table: pd.DataFrame, ahi: str | None) -> Iterator[list[str]]:
    """Those of the paper's ROC curves: single variables, and two of them beside sex, age and sleepiness."""
    sleepiness = column_of("ess", table)
    yield from ([name] for name in (APF, T90_MIN, sleepiness, ahi) if name and name in table)
    if beside := [name for name in (column_of("sex", table), column_of("age", table), sleepiness) if name]:
        yield from ([*beside, name] for name in (APF, T90_MIN) if name in table)
