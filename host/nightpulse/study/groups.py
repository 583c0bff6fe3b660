"""The table of group analyses, and running them on a cohort."""

from __future__ import annotations

from collections.abc import Container
from functools import partial

from nightpulse.analyses.findings import Findings, run_into
from nightpulse.notes import fact, warning
from nightpulse.study import apnoea, breaths, variability, vigilance
from nightpulse.study.cohort import Cohort, GroupAnalysis
from nightpulse.study.people.table import people_tables

GROUP_ANALYSES = {
    "stages": variability.ANALYSIS,
    "apnoea": apnoea.ANALYSIS,
    "breaths": breaths.ANALYSIS,
    "vigilance": vigilance.ANALYSIS,
}


def building_on(analyses: Container[str]) -> dict[str, GroupAnalysis]:
    return {name: group for name, group in GROUP_ANALYSES.items() if group.needs in analyses}


def run_groups(cohort: Cohort, analyses: Container[str]) -> Findings:
    """The summary has `analyses`, `left_out` and `failed`, each by name, as that of one night has."""
    results = Findings(summary={"analyses": {}, "left_out": {}, "failed": {}})
    for name, group in building_on(analyses).items():
        run_into(results, name, partial(group.run, cohort))
    run_into(results, "people", partial(people_tables, cohort))
    results.summary["analyses"].pop("people", None)  # It only describes the cohort.
    left_out, failed = results.summary["left_out"], results.summary["failed"]
    results.notes += [
        fact("left_out", f"The group analysis of {name} was left out. {why}")
        for name, why in left_out.items()
    ]
    results.notes += [
        warning("fault", f"The group analysis of {name} failed through a fault in nightpulse ({why}).")
        for name, why in failed.items()
    ]
    return results
