"""Differences between sleep stages across people, after the blood-flow study."""

from __future__ import annotations

from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.measures.variability.spectra import Bands
from nightpulse.study.cohort import Cohort, GroupAnalysis
from nightpulse.study.variability import (
    airflow,
    channels,
    comparison,
    left_out,
    mixed,
    people,
    spectra,
    wording,
)
from nightpulse.study.variability.digest import digest
from nightpulse.study.variability.rules import SETTINGS, select

TABLES = (
    *("stage_pairs", "stage_tests", "stage_descriptives", "stage_values", "stage_values_wide"),
    *("stage_spectra", "stage_airflow", "stage_airflow_values", "stage_channels", "stage_left_out"),
    *mixed.COLUMNS,
)


def run(cohort: Cohort) -> Findings:
    if not len(cohort.tables.get("stage_means", ())):
        raise NotApplicable(
            "No night has a usable 90 s epoch within one sleep stage. "
            "Name each night's stages in the manifest's hypnogram column, or give --estimated-stages."
        )
    sources = channels.matched(cohort.tables["stage_sources"])
    means = channels.named(cohort.tables["stage_means"], sources)
    means, other_units = people.in_one_unit(means)
    values = people.by_stage(means, ["channel", "measure", "unit"], ["value"])
    selections = [select(own) for _, own in values.groupby(["channel", "measure"], sort=False)]
    tables = comparison.tables(selections) | people.tables(selections, cohort.nights)
    if cohort.options.get("statistics", {}).get("mixed_model"):
        tables |= mixed.tables(means, selections)
    tables |= airflow.tables(cohort, sources)
    tables["stage_spectra"] = spectra.group_means(cohort, sources)
    tables["stage_channels"] = sources
    tables["stage_left_out"] = left_out.table(
        *left_out.of_nights(cohort.nights, sources),
        *left_out.of_units(other_units),
        *left_out.of_measures(selections, values),
        *left_out.of_correlations(tables["stage_airflow_values"]),
    )
    bands = Bands.among(cohort.options.get("variability", {}))._asdict()
    return Findings(tables, wording.summary(tables) | bands, list(wording.notes(tables, other_units)))


ANALYSIS = GroupAnalysis("variability", digest, run, TABLES, SETTINGS)
