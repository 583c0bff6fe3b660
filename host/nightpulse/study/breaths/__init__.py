"""The four breath groups within people, and the manifest's groups of people against each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from nightpulse.analyses.breaths.groups import GROUPS
from nightpulse.analyses.findings import Findings
from nightpulse.analyses.overview import json_fit
from nightpulse.notes import fact
from nightpulse.study.breaths import between, parts, people, within
from nightpulse.study.breaths.methods import methods
from nightpulse.study.breaths.people import MIN_BREATHS, OTHER_PULSE, SHARE
from nightpulse.study.breaths.testing import ALPHA, NORMALITY_ALPHA
from nightpulse.study.cohort import Cohort, GroupAnalysis
from nightpulse.study.combining import APART
from nightpulse.study.rows import LeftOut, Row

EVERYONE = "everyone"
SETTINGS = {
    "min_breaths": MIN_BREATHS,
    "min_people_within": within.MIN_PEOPLE,
    "min_people_between": between.MIN_PEOPLE,
    "normality_alpha": NORMALITY_ALPHA,
    "alpha": ALPHA,
}
TABLES = (
    *("breath_people_long", "breath_people_wide", "breath_descriptives", "breath_within"),
    *("breath_within_pairs", "breath_between", "breath_left_out", "breath_parts_people", "breath_parts"),
)
_TEXT = ("test", "effect", "correction", "first", "second", "note")


def run(cohort: Cohort) -> Findings:
    pooled = people.pool(cohort)
    means, notes = pooled.means, list(pooled.notes)
    known = means.dropna(subset="value")
    sizes = known[known["group"] != ""].groupby("group")["participant"].nunique()
    labels = [str(label) for label in sizes.index]
    samples = {EVERYONE: means}
    if len(labels) > 1 or (labels and (known["group"] == "").any()):
        samples |= {f"group {label}": means[means["group"] == label] for label in labels}

    measured = set(known.loc[known["breath_group"] != "all", "measure"])
    tests, pairs = _within(samples, [name for name in within.MEASURES if name in measured])
    if tests.empty:
        text = "Nobody has breath groups, which need oesophageal pressure and airflow."
        notes.append(fact("no_breath_groups", text))
    elif (tests.loc[tests["sample"] == EVERYONE, "people"] < within.MIN_PEOPLE).any():
        text = "Too few people have all four breath groups for some tests; see the pairwise-complete ones."
        notes.append(fact("few_complete_cases", text))
    why_no_comparison = None
    if len(labels) < 2:
        why_no_comparison = (
            f"only the group {labels[0]!r} has breaths" if labels else "nobody with breaths has a group"
        ) + "; name two or more groups in the manifest's column 'group'"

    left_out = pd.DataFrame([*pooled.left_out, *_lacking(means, measured)], columns=list(LeftOut._fields))
    made = means, _wide(means), _descriptives(samples), tests, pairs, _between(known, labels), left_out
    by_part = parts.of_people(pooled.parts, cohort, notes)
    in_parts = _table(parts.compare(by_part, samples), parts.COLUMNS)
    tables = dict(zip(TABLES, (*made, by_part, in_parts), strict=True))
    facts = {
        "stage": pooled.stage,
        "people": known["participant"].nunique(),
        "groups": sizes.to_dict(),
        "samples": list(samples),
        "pulse": pooled.pulse or None,
        "why_no_comparison": why_no_comparison,
        **SETTINGS,
    }
    return Findings(tables, json_fit(facts | {"methods": methods(facts, tables, cohort.options)}), notes)


def _table(rows: list[Row], columns: Sequence[str]) -> pd.DataFrame:
    blanks = {name: "" for name in _TEXT if name in columns}
    return pd.DataFrame([blanks | row for row in rows], columns=list(columns))


def _within(samples: dict[str, pd.DataFrame], measures: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    tests, pairs = [], []
    for sample, means in samples.items():
        for measure in measures:
            own = means[means["measure"] == measure]
            values = own.pivot(index="participant", columns="breath_group", values="value")
            overall, of_pairs = within.compare(values[list(GROUPS)])
            tests.append({"sample": sample, "measure": measure} | overall)
            pairs += [{"sample": sample, "measure": measure} | row for row in of_pairs]
    return _table(tests, within.TEST_COLUMNS), _table(pairs, within.PAIR_COLUMNS)


def _between(known: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    rows = []
    compared = known[(known["breath_group"] == "all") | (known["measure"] == SHARE)]
    for (breath_group, measure), own in compared.groupby(["breath_group", "measure"], sort=False):
        values = {label: own.loc[own["group"] == label, "value"].to_numpy(float) for label in labels}
        rows += [{"breath_group": breath_group, "measure": measure} | row for row in between.compare(values)]
    return _table(rows, between.COLUMNS)


def _wide(means: pd.DataFrame) -> pd.DataFrame:
    named = means.assign(column=means["measure"] + "_" + means["breath_group"])
    wide = named.pivot(index=["participant", "group"], columns="column", values="value")
    return wide.rename_axis(columns=None).reset_index()


def _descriptives(samples: dict[str, pd.DataFrame]) -> pd.DataFrame:
    everyone = pd.concat([means.assign(sample=sample) for sample, means in samples.items()])
    values = everyone.groupby(["sample", "measure", "breath_group"], sort=False)["value"]
    table = values.agg(people="count", mean="mean", sd="std", median="median").reset_index()
    why_empty = {0: "nobody has a value", 1: "one person has no SD"}
    return table.assign(note=[why_empty.get(count, "") for count in table["people"]])


def _lacking(means: pd.DataFrame, measured: set[str]) -> Iterator[LeftOut]:
    """Who misses which test for want of breaths. Measures that nobody has are passed over."""
    present = set(means.dropna(subset="value")["measure"])
    empty = means[means["value"].isna() & means["measure"].isin(present.intersection(within.MEASURES))]
    apart = empty["breaths"] >= MIN_BREATHS
    for row in empty[apart].to_dict("records"):
        yield LeftOut(
            row["participant"], f"complete-case tests of {row['measure']}", f"{row['breath_group']} {APART}"
        )
    for person, own in empty[(empty["note"] != OTHER_PULSE) & ~apart].groupby("participant", sort=False):
        by_gap = defaultdict(list)
        for measure, rows in own.groupby("measure", sort=False):
            if "all" in (gap := tuple(rows["breath_group"])):
                by_gap["all tests", "the stage"].append(str(measure))
            elif measure in measured:
                by_gap["complete-case tests", ", ".join(gap)].append(str(measure))
        for (tests, where), measures in by_gap.items():
            reason = f"fewer than {MIN_BREATHS} breaths with a value in {where}"
            yield LeftOut(str(person), f"{tests} of {', '.join(measures)}", reason)


ANALYSIS = GroupAnalysis("breaths", people.digest, run, TABLES, SETTINGS)
