"""The study's people and their sleep, one by one and by group."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.recording import Floats
from nightpulse.study.breaths import between
from nightpulse.study.cohort import Cohort
from nightpulse.study.people.covariates import MAX_LEVELS, why_an_identifier, with_covariates
from nightpulse.study.people.describe import describe
from nightpulse.study.people.inclusion import ENOUGH_FLOW
from nightpulse.study.people.nights import FIGURES
from nightpulse.study.rows import Row

TABLES = ("cohort_people", "cohort_table")


def people_tables(cohort: Cohort) -> Findings:
    by_person = cohort.tables["night_figures"].astype(dict.fromkeys(FIGURES, float)).groupby("participant")
    measured = by_person[list(FIGURES)].median().dropna(axis=1, how="all")
    joined = with_covariates(by_person.size().to_frame("nights").join(measured), cohort)
    people = joined.table[[*joined.columns, "nights", *measured]]
    groups = cohort.nights[cohort.nights["group"] != ""].groupby("group")["participant"].unique()
    samples = {f"group {name}": pd.Index(members) for name, members in groups.items()}
    shown = [
        name
        for name, values in people.items()
        if name != "group"
        and values.count()
        and not (name in joined.columns and why_an_identifier(str(name), values))
    ]
    flows = cohort.tables.get(ENOUGH_FLOW, pd.DataFrame(columns=["kind", "participant"])).groupby("kind")
    by_channel = {f"with {kind}": pd.Index(own["participant"].unique()) for kind, own in flows}
    described = describe(
        people[shown], samples if 1 < len(samples) <= MAX_LEVELS else {}, _compare, by_channel
    )
    return Findings({"cohort_people": people.reset_index(), "cohort_table": described})


def _compare(samples: Mapping[str, Floats]) -> Row:
    """As in the breath-by-breath paper: by means if every group passes as normal, else by ranks."""
    return between.compare(samples)[0]
