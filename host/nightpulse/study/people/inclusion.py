"""The rules of inclusion, taken one after another, with a count of who fell out at each."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype

from nightpulse.analyses.apnoea.indices import AHI, INDICES
from nightpulse.errors import InputError, Mistakes
from nightpulse.measures.quality import verdicts as v
from nightpulse.options import STUDY_OPTIONS
from nightpulse.study.cohort import Cohort
from nightpulse.study.people.columns import column_named, column_of
from nightpulse.study.rows import Row
from nightpulse.study.sites import sites_in

TABLE, SCOPE = "cohort_inclusion", "inclusion"
FILES = ("pvt", "hypnogram")  # what `require` takes besides covariates
_COLUMNS = ("rule", "channel", "nights_out", "nights_unknown", "people_out", "nights_left", "people_left")
_PULSE_ROLES = ("ldf", "ppg", "ppg_red")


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
    nights = cohort.nights
    steps = [_step("listed", listed, listed), _step("could be analysed", listed, nights)]
    left_out: list[Row] = []
    for words, passes, values in _verdicts(cohort, rules):
        out = nights[~passes[nights.index]]
        before, nights = nights, nights.drop(out.index)
        steps.append(_step(words, before, nights) | {"nights_unknown": values[out.index].isna().sum()})
        for row, value in zip(out.to_dict("records"), values[out.index], strict=True):
            found = "this is not known" if pd.isna(value) else f"it is {value:.4g}"
            left_out.append(_left_out(row, f"Inclusion needs {words}, and {found}."))
    if nights.empty:
        counts = (f"{step['rule']}: {step['nights_left']} left" for step in steps)
        raise Mistakes("No night meets the rules of inclusion. The analysed nights are kept.", *counts)

    tables = {name: _of(nights, name, table) for name, table in cohort.tables.items()}
    if (least_h := rules.get("min_flow_h")) and quality is not None and "channel" in quality:
        channels = _recorded(quality[quality["night"].isin(nights["night"])])
        short, words = channels["hours"] < least_h, f"at least {least_h:g} h of flow"
        for kind, own in channels.groupby("kind"):
            steps.append(_step(words, own, own[~short[own.index]]) | {"channel": kind})
        for row in channels[short].to_dict("records"):
            reason = f"Inclusion needs {words}, and {row['channel']!r} has {row['hours']:.2f} h."
            left_out.append(_left_out(row, reason))
        tables = {name: _without(channels[short], table) for name, table in tables.items()}
    kept = _completed(cohort).loc[nights.index].reset_index(drop=True) if left_out else nights
    table = pd.DataFrame(steps, columns=list(_COLUMNS)).rename_axis("step").reset_index()
    return Included(replace(cohort, nights=kept, tables=tables), table, left_out)


def inapplicable(rule: str) -> InputError:
    flag = STUDY_OPTIONS["inclusion"][rule].flag
    return InputError(f"No night has what {flag} needs. {_SOURCES[LIMITS[rule].figure]}")


def methods(steps: pd.DataFrame) -> Iterator[str]:
    rules = [
        f"{step['rule']}{f' in {channel}' if (channel := step['channel']) else ''} "
        f"({step['nights_out']} left out)"
        for step in steps[2:].to_dict("records")
    ]
    if rules:
        last = steps[steps["channel"] == ""].iloc[-1]
        yield (
            f"To enter the statistics, a night needed, in this order: {'; '.join(rules)}. "
            f"Nights remaining: {last['nights_left']}; participants: {last['people_left']}."
        )


def _verdicts(cohort: Cohort, rules: Mapping[str, Any]) -> Iterator[tuple[str, pd.Series, pd.Series]]:
    """Each rule in words, whether each night meets it, and the night's value."""
    nights = _completed(cohort, also=INDICES)
    covariates = nights[list(cohort.covariates)]
    figures = nights[["night"]].merge(cohort.tables["night_figures"], how="left")
    tested = cohort.tables.get("pvt", nights[:0])["participant"]
    files = {"pvt": nights["participant"].isin(tested), "hypnogram": figures["staged"]}
    for name in rules.get("require", ()):
        column = column_named(name, covariates)
        present = (
            files[name.lower()]
            if name.lower() in files
            else nights.reindex(columns=[column]).notna().any(axis=1)
        )
        yield f"a value for {name}", present, present.where(present)
    for name, limit in LIMITS.items():
        if rules.get(name):
            own = figures if limit.figure in figures else covariates
            column = limit.figure if limit.figure in figures else column_of(limit.figure, covariates)
            if column is None or own[column].isna().all():
                raise inapplicable(name)
            values = own[column].astype(float)
            yield limit.words.format(rules[name]), limit.holds(values.round(9), rules[name]), values


def _completed(cohort: Cohort, also: tuple[str, ...] = ()) -> pd.DataFrame:
    """A covariate may stand in only one of a person's rows, and must outlast that row."""
    nights = cohort.nights.copy()
    for name in cohort.covariates:
        if name in also or name not in INDICES:
            own = nights.groupby("participant")[name]
            usual = own.transform("median") if is_numeric_dtype(nights[name]) else own.transform("first")
            nights[name] = nights[name].fillna(usual)
    return nights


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


def _recorded(quality: pd.DataFrame) -> pd.DataFrame:
    """Each pulse channel's hours with its sensor on. Laser Doppler measures flow without a pulse too."""
    own = quality[quality["role"].isin(_PULSE_ROLES)]
    seconds = {name: own[f"seconds_{name.replace(' ', '_')}"] for name in v.REASONS}
    seconds[v.NO_PULSE] = seconds[v.NO_PULSE].where(own["role"] == "ldf", 0)
    hours = sum(seconds[name] for name in seconds if name not in (v.MISSING, v.FLAT, v.PROBE_OFF)) / 3600
    kinds = [
        "_".join([role, *sites_in(label)]) for role, label in zip(own["role"], own["channel"], strict=True)
    ]
    return own[["night", "participant", "channel"]].assign(hours=hours, kind=kinds)


def _without(channels: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    label = next((name for name in ("label", "channel") if name in table), None)
    if label is None:
        return table
    rows, dropped = (
        pd.MultiIndex.from_frame(own) for own in (table[["night", label]], channels[["night", "channel"]])
    )
    return table.loc[~rows.isin(dropped.tolist())].reset_index(drop=True)
