"""The pulsation frequency at night against vigilance by day, between people."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.notes import Note, assumption, fact, warning
from nightpulse.study.cohort import Cohort, GroupAnalysis
from nightpulse.study.people.columns import snake_case
from nightpulse.study.people.covariates import MAX_LEVELS
from nightpulse.study.people.describe import describe
from nightpulse.study.people.inclusion import ENOUGH_FLOW
from nightpulse.study.rows import LeftOut, Row
from nightpulse.study.vigilance import comparisons, cut_offs, published
from nightpulse.study.vigilance.methods import SETTINGS, methods
from nightpulse.study.vigilance.nights import chosen_channels, digest
from nightpulse.study.vigilance.people import APF, EVERYONE, People, gather
from nightpulse.study.vigilance.regression import regress
from nightpulse.study.vigilance.scores import OUTCOMES, SCORES
from nightpulse.study.vigilance.spectrograms import Spectrograms

_TABLES = (
    *("nights", "people", "people_long", "left_out", "spectra", "peak_curves", "cdf", "quartiles", "ks"),
    *("tests", "candidates", "steps", "odds_ratios", "auc", "roc", "by_sex", "curve_cdf", "curve_ks"),
    *("published", "published_auc", "published_roc", "cut_offs"),
)
_COLUMNS = {"tests": comparisons.TEST_COLUMNS, "published": published.COLUMNS, "cut_offs": cut_offs.COLUMNS}
NO_OUTCOME = "none"  # in the `outcome` column, for the whole cohort and the manifest's groups


def run(cohort: Cohort) -> Findings:
    if not len(cohort.tables.get("vigilance_channels", ())):
        raise NotApplicable("No night has a pulse wave; name one with --channel ppg=LABEL or ldf=LABEL.")
    nights = chosen_channels(cohort)
    people = gather(cohort, nights)
    _account_for_nights(cohort, nights, people)
    _account_for_units(nights, people)
    work = _Comparisons(people, Spectrograms(cohort, nights), cohort.options.get("statistics", {}))
    work.whole_cohort()
    if people.table[list(OUTCOMES)].notna().any(axis=None):
        work.by_vigilance()
    else:
        text = (
            "No night has a scored vigilance test, so there are no quartiles, tests or regression. "
            "List the tests' files in the manifest's pvt column."
        )
        people.notes.append(fact("no_vigilance_tests", text))

    tables = {
        f"vigilance_{name}": pd.DataFrame(rows, columns=_COLUMNS.get(name))
        for name, rows in work.rows.items()
        if rows
    }
    tables |= _by_sex(people)
    tables |= work.images.tables() | _per_person(people, work.quartiles)
    tables["vigilance_nights"] = nights.drop(columns="array")
    tables["vigilance_left_out"] = pd.DataFrame(people.left_out, columns=list(LeftOut._fields))
    plot_data = {name: tables.pop(name) for name in ("vigilance_spectrogram",) if name in tables}
    apf = people.table[APF].dropna()
    summary = {
        "people": len(people.table),
        "people_with_apf": len(apf),
        "people_with_pvt": int(people.table["lapses"].count()),
        "median_apf_bpm": float(apf.median()) if len(apf) else None,
        "notes": people.notes,
        "methods": methods(people, tables, len(work.strata) > 1, work.adjusted_for),
    }
    return Findings(tables, summary, list(people.notes), plot_data)


class _Comparisons:
    def __init__(self, people: People, images: Spectrograms, options: Mapping[str, Any]) -> None:
        self.people, self.images, self.options = people, images, options
        self.adjusted_for, self._said = published.adjustments(people, options)
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.quartiles: dict[str, pd.Series] = {}
        self.strata = {EVERYONE: people.table} | _parts(people.table, "sex")

    def whole_cohort(self) -> None:
        self._describe((NO_OUTCOME, EVERYONE, "everyone"), self.people.table.index)
        groups = _parts(self.people.table, "group")
        if len(groups) > MAX_LEVELS:
            text = f"There are over {MAX_LEVELS} groups, so they get no spectrograms."
            self.people.notes.append(fact("too_many_groups", text))
        elif len(groups) > 1:
            for name, members in groups.items():
                self._describe((NO_OUTCOME, "by group", name), members.index)

    def by_vigilance(self) -> None:
        people, table = self.people, self.people.table
        if len(self.strata) == 1:
            text = (
                "Sex is not known, so the quartiles are of everyone together, although vigilance differs "
                "between the sexes. Add a sex column with male and female to the manifest."
            )
            people.notes.append(warning("sex_unknown", text))
        else:
            people.leave_out(table.index[table["sex"].isna()], "quartiles by sex", "Sex is not known.")
        for name, why in people.set_aside.items():
            people.notes.append(assumption("variable_set_aside", f"{name!r} is in no test or model. {why}"))
        for outcome, wording in OUTCOMES.items():
            absent = table.index[table[outcome].isna()]
            people.leave_out(
                absent, f"quartiles of {wording}", f"No whole vigilance test that gives {wording}."
            )
            if len(absent) == len(table):
                people.notes.append(fact("no_vigilance_score", f"No vigilance test gives {wording}."))
            for stratum, members in self.strata.items():
                if members[outcome].count():
                    self._compare(outcome, stratum, members[outcome].dropna())
        people.notes += self._said if self.rows["published"] else []

    def _compare(self, outcome: str, stratum: str, scores: pd.Series) -> None:
        people, table = self.people, self.people.table
        quartile, split = comparisons.split(scores)
        column = f"{outcome}_quartile" + ("" if stratum == EVERYONE else "_in_sex")
        self.quartiles[column] = pd.concat([self.quartiles.get(column), quartile])
        key = {"outcome": outcome, "stratum": stratum}
        self._add("quartiles", key, [split])
        kind = "uneven_quartiles" if split["compared"] else "quartiles_too_small"
        notes = [fact(kind, split["note"])] if split["note"] else []
        if split["compared"]:
            best, worst = (quartile.index[quartile == number] for number in (1, 4))
            peaks = [
                self._describe((outcome, stratum, name), own) for name, own in (("Q1", best), ("Q4", worst))
            ]
            for name, curve in zip(("Q1", "Q4"), peaks, strict=True):
                self._add("curve_cdf", key | {"group": name}, comparisons.cdf_rows(curve, "peak_bpm"))
            self._add("curve_ks", key, [comparisons.curve_test(*peaks)])
            self._add("ks", key, [comparisons.distribution_test(table[APF].loc[best], table[APF].loc[worst])])
            names = [name for name in people.described if name != "sex" or stratum == EVERYONE]
            self._add("tests", key, comparisons.variable_tests(table[names], best, worst))
            if stratum == EVERYONE:
                notes += self._model(outcome, quartile[quartile.isin((1, 4))] == 4)
        where = OUTCOMES[outcome].capitalize() + ("" if stratum == EVERYONE else f", {stratum}")
        people.notes += [note.within(where) for note in notes]

    def _model(self, outcome: str, in_q4: pd.Series) -> list[Note]:
        found, notes = regress(self.people, outcome, in_q4)
        found |= published.models(self.people, self.adjusted_for, in_q4)
        found["cut_offs"] = list(
            cut_offs.at_cut_offs(self.people.table, in_q4, self.options.get("cut_offs", ()))
        )
        for name, rows in found.items():
            self._add(name, {"outcome": outcome}, rows)
        return notes

    def _describe(self, key: tuple[str, str, str], members: pd.Index) -> pd.Series:
        """Gives the peak curve of their median spectrogram."""
        named = dict(zip(("outcome", "stratum", "group"), key, strict=True))
        self._add("cdf", named, comparisons.cdf_rows(self.people.table[APF].loc[members]))
        return self.images.add(key, members)

    def _add(self, table: str, key: dict[str, str], rows: list[Row]) -> None:
        self.rows[table] += [key | row for row in rows]


def _parts(table: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    return {str(name): rows for name, rows in table.groupby(column)} if column in table else {}


def _account_for_nights(cohort: Cohort, nights: pd.DataFrame, people: People) -> None:
    absent = f"No pulse wave{' that meets --min-flow-hours' * (ENOUGH_FLOW in cohort.tables)}."
    for row in cohort.nights[~cohort.nights["night"].isin(nights["night"])].to_dict("records"):
        people.leave_out([row["participant"]], f"pulsation, night {row['night']}", absent)
    for row in nights[~nights["in_spectrogram"]].to_dict("records"):
        scope = f"{'pulsation' if row['note'] else 'spectrograms'}, night {row['night']}"
        unlike = f"{row['channel']!r} is not from the kind of sensor or the site that most nights have."
        people.leave_out([row["participant"]], scope, row["note"] or unlike)
    if people.table[APF].isna().all():
        text = "No night has a clear pulse, so nobody has a pulsation frequency."
        people.notes.append(fact("no_clear_pulse", text))


def _account_for_units(nights: pd.DataFrame, people: People) -> None:
    shown = nights[nights["in_spectrogram"]]
    if shown.empty:
        return
    usual, others = shown["unit"][shown["in_absolute"]].iloc[0], shown[~shown["in_absolute"]]
    for row in others.to_dict("records"):
        reason = f"It is in {row['unit'] or 'no stated unit'}, and most are in {usual or 'no stated unit'}."
        people.leave_out([row["participant"]], f"absolute spectra, night {row['night']}", reason)
    text = (
        f"Absolute pulse power rests on {len(shown) - len(others)} of {len(shown)} nights, those in "
        f"{usual or 'no stated unit'}. It compares only if their sensors and gains were alike too."
    )
    people.notes.append(assumption("absolute_power", text))


def _by_sex(people: People) -> dict[str, pd.DataFrame]:
    table = people.table
    if not table["lapses"].count():
        return {}
    sexes = {name: own.index for name, own in _parts(table, "sex").items()}
    names = [name for name in (*SCORES, *people.described) if name != "sex" and table[name].count()]
    return {"vigilance_by_sex": describe(table[names], sexes, comparisons.by_ranks)}


def _per_person(people: People, quartiles: dict[str, pd.Series]) -> dict[str, pd.DataFrame]:
    table = people.table.rename_axis("participant")
    wide = pd.DataFrame({name: values.astype("Int64") for name, values in quartiles.items()}, table.index)
    long = []
    for name, values in table.items():
        column = snake_case(str(name))
        column = column if column[:1].isalpha() else f"covariate_{column}".rstrip("_")
        while column in (*wide, "participant", "note"):
            column += "_2"
        wide[column] = values
        known = values.dropna().rename("value" if is_numeric_dtype(values) else "level")
        long += [{"variable": name, "column": column} | row for row in known.reset_index().to_dict("records")]
    wide = wide[[*wide.columns[len(quartiles) :], *quartiles]]
    wide["note"] = [
        "No value for " + ", ".join(row.index[row]) + "." if row.any() else ""
        for _, row in table[[APF, *OUTCOMES]].isna().iterrows()
    ]
    endless = np.isinf(table["sample_entropy"])
    wide.loc[endless, "note"] = (wide["note"][endless] + " No two runs of 6 trials match.").str.strip()
    long_table = pd.DataFrame(long, columns=["participant", "variable", "column", "value", "level"])
    return {"vigilance_people": wide.reset_index(), "vigilance_people_long": long_table}


ANALYSIS = GroupAnalysis("pulsation", digest, run, tuple(f"vigilance_{name}" for name in _TABLES), SETTINGS)
