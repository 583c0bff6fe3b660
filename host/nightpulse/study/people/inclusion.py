"""The rules of inclusion, taken one after another, with a count of who fell out at each."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype

from nightpulse.analyses.apnoea.indices import AHI
from nightpulse.errors import InputError, Mistakes
from nightpulse.options import STUDY_OPTIONS
from nightpulse.report.wording import counted
from nightpulse.study.cohort import Cohort
from nightpulse.study.people import flow
from nightpulse.study.people.columns import column_named, column_of
from nightpulse.study.rows import Row

TABLE, SCOPE = "cohort_inclusion", "inclusion"
FILES = {"pvt": "a vigilance test", "hypnogram": "sleep stages"}  # what `require` takes besides covariates
_COLUMNS = ("rule", "channel", "nights_out", "nights_unknown", "people_out", "nights_left", "people_left")
ENOUGH_FLOW = "enough_flow"  # in the cohort's tables: the channels that met that rule


class Limit(NamedTuple):
    figure: str  # of the night, or a kind of covariate
    holds: Callable[[pd.Series, float], pd.Series]
    words: str


LIMITS = {
    "min_age": Limit("age", operator.ge, "an age of at least {:g}"),
    "max_age": Limit("age", operator.le, "an age of at most {:g}"),
    "max_bmi": Limit("bmi", operator.lt, "a BMI below {:g}"),
    "min_recording_h": Limit("recording_h", operator.ge, "at least {:g} h of recording"),
    "min_ahi": Limit(AHI, operator.ge, "an AHI of at least {:g}"),
    "max_ahi": Limit(AHI, operator.lt, "an AHI below {:g}"),
    "min_sleep_h": Limit("sleep_h", operator.ge, "at least {:g} h of sleep"),
    "max_central_pct": Limit("central_apnoea_pct", operator.le, "at most {:g} % of apnoeas central"),
}
_SOURCES = {
    "age": "Give the manifest a column of numbers named age.",
    "bmi": "Give the manifest a column of numbers named bmi.",
    AHI: "Give the manifest a column of numbers named ahi, or scored events and the apnoea analysis.",
    "sleep_h": "Give hypnograms, or --estimated-stages.",
    "central_apnoea_pct": "It needs scored events with the apnoeas' types, and the apnoea analysis.",
}


class Included(NamedTuple):
    cohort: Cohort
    steps: pd.DataFrame
    left_out: list[Row]


def include(cohort: Cohort, listed: pd.DataFrame, quality: pd.DataFrame | None) -> Included:
    """`listed` are all the manifest's nights, and `quality` is night_quality.csv."""
    rules = cohort.options.get("inclusion", {})
    nights, typed = cohort.nights, _typed(listed, cohort.covariates)
    steps = [_step("listed", listed, listed), _step("could be analysed", listed, nights)]
    left_out: list[Row] = []
    for words, passes, values in _verdicts(cohort, _filled(nights, typed), rules):
        out = nights[~passes[nights.index]]
        before, nights = nights, nights.drop(out.index)
        steps.append(_step(words, before, nights) | {"nights_unknown": values[out.index].isna().sum()})
        for row, value in zip(out.to_dict("records"), values[out.index], strict=True):
            found = "this is not known" if pd.isna(value) else f"it is {value:.4g}"
            left_out.append(_left_out(row, f"Inclusion needs {words}, and {found}."))
    _refuse_if_empty(nights, steps)

    tables = {name: _of(nights, name, table) for name, table in cohort.tables.items()}
    if least_h := rules.get("min_flow_h"):
        channels = flow.recorded(quality, nights)
        if channels.empty:
            raise InputError("No night has what --min-flow-hours needs: a laser Doppler or PPG channel.")
        short, words = channels["hours"] < least_h, f"at least {least_h:g} h of flow"
        for kind, own in channels.groupby("kind"):
            steps.append(_step(words, own, own[~short[own.index]]) | {"channel": kind})
        _refuse_if_empty(channels[~short], steps)
        for row in channels[short].to_dict("records"):
            reason = f"Inclusion needs {words}, and {row['channel']!r} has {row['hours']:.2f} h."
            left_out.append(_left_out(row, reason))
        tables = {name: flow.without(channels[short], table) for name, table in tables.items()}
        tables[ENOUGH_FLOW] = channels[~short]
    # A covariate outlasts the row that it stood in.
    remaining = nights.groupby("participant")[list(typed)].count().reindex(typed.index)
    kept = _filled(nights, typed.where(remaining == 0)).reset_index(drop=True)
    table = pd.DataFrame(steps, columns=list(_COLUMNS)).rename_axis("step").reset_index()
    return Included(replace(cohort, nights=kept, tables=tables), table, left_out)


def _refuse_if_empty(left: pd.DataFrame, steps: list[Row]) -> None:
    if left.empty:
        counts = (f"{_named(step)}: {step['nights_left']} left" for step in steps)
        raise Mistakes("No night meets the rules of inclusion. The analysed nights are kept.", *counts)


def _named(step: Mapping[Any, Any]) -> str:
    return f"{step['rule']} in {step['channel']}" if step["channel"] else str(step["rule"])


def inapplicable(rule: str) -> InputError:
    flag = STUDY_OPTIONS["inclusion"][rule].flag
    return InputError(f"No night has what {flag} needs. {_SOURCES[LIMITS[rule].figure]}")


def methods(steps: pd.DataFrame) -> Iterator[str]:
    rules = [
        f"{_named(step)} ({counted(step['nights_out'], 'night')} left out, leaving "
        f"{step['nights_left']} of {counted(step['people_left'], 'participant')})"
        for step in steps[2:].to_dict("records")
    ]
    if rules:
        yield f"Inclusion needed, in this order: {'; '.join(rules)}."


def _verdicts(
    cohort: Cohort, nights: pd.DataFrame, rules: Mapping[str, Any]
) -> Iterator[tuple[str, pd.Series, pd.Series]]:
    """Each rule in words, whether each night meets it, and the night's value."""
    covariates = nights[list(cohort.covariates)]
    figures = nights[["night"]].merge(cohort.tables["night_figures"], how="left")
    tested = cohort.tables.get("pvt", nights[:0])["participant"]
    files = {"pvt": nights["participant"].isin(tested), "hypnogram": figures["staged"]}
    for name in rules.get("require", ()):
        if name.lower() in files:
            present, words = files[name.lower()], FILES[name.lower()]
        else:
            column = column_named(name, covariates)
            present, words = (
                nights.reindex(columns=[column]).notna().any(axis=1),
                f"a value for {column or name}",
            )
        yield words, present, present.where(present)
    for name, limit in LIMITS.items():
        if rules.get(name):
            own = figures if limit.figure in figures else covariates
            column = limit.figure if limit.figure in figures else column_of(limit.figure, covariates)
            if column is None or own[column].isna().all():
                raise inapplicable(name)
            values, words = own[column].astype(float), limit.words.format(rules[name])
            where = f" in {column!r}" * (column.lower() not in (limit.figure, "ahi"))
            yield words + where, limit.holds(values.round(9), rules[name]), values


def _typed(listed: pd.DataFrame, covariates: tuple[str, ...]) -> pd.DataFrame:
    """By person, from all their rows. What was measured in one night is not among it, and fills no other."""
    people = listed.groupby("participant")
    usual = {
        name: people[name].median() if is_numeric_dtype(listed[name]) else people[name].first()
        for name in covariates
        if name in listed and listed[name].count()
    }
    return pd.DataFrame(usual, people.size().index)


def _filled(nights: pd.DataFrame, typed: pd.DataFrame) -> pd.DataFrame:
    own = typed.reindex(nights["participant"]).set_axis(nights.index)
    return nights.assign(**{name: nights[name].fillna(own[name]) for name in own.columns})


def _step(rule: str, before: pd.DataFrame, after: pd.DataFrame) -> Row:
    nights, people = ([own[name].nunique() for own in (before, after)] for name in ("night", "participant"))
    row = {"rule": rule, "channel": "", "nights_out": nights[0] - nights[1], "nights_unknown": 0}
    return row | {"people_out": people[0] - people[1], "nights_left": nights[1], "people_left": people[1]}


def _left_out(night: Mapping[Any, Any], reason: str) -> Row:
    return {"night": night["night"], "participant": night["participant"], "scope": SCOPE, "reason": reason}


def _of(nights: pd.DataFrame, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A vigilance test is the person's, whichever night it is listed beside."""
    key = "participant" if name == "pvt" else "night"
    return table[table[key].isin(nights[key])].reset_index(drop=True)
