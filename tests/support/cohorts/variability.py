"""Cohorts for the stage comparison, made from numbers instead of recordings."""

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.variability.epochs import MEASURES
from nightpulse.hypnogram import STAGES
from nightpulse.report.page import Section, render_page
from nightpulse.report.study.variability import context
from nightpulse.study.cohort import Cohort
from nightpulse.study.variability import ANALYSIS
from support.cohorts.studies import cohort_tables


def night(channels, spectra=None):
    """A night's findings from {(label, role, unit): {measure: values}}, by default one for each stage."""
    tables = [
        pd.DataFrame({"stage": STAGES, "rejected": ""} | dict.fromkeys(MEASURES, np.nan) | own).assign(
            channel=label, start_s=lambda table: 90.0 * table.index
        )
        for (label, _, _), own in channels.items()
    ]
    described = [{"label": label, "role": role, "unit": unit} for label, role, unit in channels if role]
    plot_data = {} if spectra is None else {"spectra": spectra}
    return Findings({"epochs": pd.concat(tables)}, {"recording": {"channels": described}}, [], plot_data)


def cohort_of(nights, people=None):
    people = people or [f"P{number:02}" for number in range(len(nights))]
    digests = dict(enumerate(map(ANALYSIS.digest, nights), 2))
    listed = pd.DataFrame({"night": list(digests), "participant": people, "recording": "", "group": ""})
    return Cohort(
        listed,
        tables=cohort_tables(listed, digests.values()),
        array=lambda row, name: digests[row].arrays.get(name),
    )


def cohort_from(matrices):
    """A beat list for each row of {measure: people x stages}, with NaN for a stage that someone lacks."""
    people = [f"P{number:02}" for number in range(len(next(iter(matrices.values()))))]
    nights = pd.DataFrame({"night": range(2, len(people) + 2), "participant": people, "group": ""})
    means = pd.concat(
        nights.join(pd.DataFrame(matrix, columns=STAGES))
        .melt(["night", "participant"], STAGES, var_name="stage")
        .assign(measure=measure, label="beats", epochs=10)
        for measure, matrix in matrices.items()
    )
    sources = nights.drop(columns="group").assign(
        label="beats", role="beats", unit="", scored_epochs=50, kept_epochs=50
    )
    return Cohort(nights, tables={"stage_means": means.dropna(), "stage_sources": sources})


def null_matrix(rng, people, kind="normal"):
    """People differ and stages do not."""
    values = rng.normal(size=(people, 1)) + rng.normal(size=(people, 5))
    if kind == "skewed":
        return np.exp(values)
    if kind == "unequal":
        return values + rng.normal(size=(people, 5)) * [3, 0, 0, 0, 1]
    if kind == "gaps":
        values[rng.random((people, 5)) < 0.25] = np.nan
    return values


def false_positives(rounds, people, kind, seed=0):
    """Shares of null samples called different. A round is a cohort whose measures are independent."""
    rng = np.random.default_rng(seed)
    found = []
    for _ in range(rounds):
        tables = ANALYSIS.run(cohort_from({name: null_matrix(rng, people, kind) for name in MEASURES})).tables
        pairs, tests = tables["stage_pairs"].dropna(subset="p"), tables["stage_tests"].dropna(subset="p")
        trend = tests["test"] == "linear trend"
        found.append(
            {
                "pair": pairs["p"] < 0.05,
                "any pair, Holm": pairs.groupby("measure")["p_holm"].min() < 0.05,
                "all five": tests.loc[tests["chosen"] & ~trend, "p"] < 0.05,
                "trend": tests.loc[trend, "p"] < 0.05,
                "BF10 > 3": pairs["bf10"] > 3,
                "ranked": pairs["test"] == "signed rank",
            }
        )
    return {name: np.concatenate([one[name] for one in found]).mean() for name in found[0]}


def page(findings):
    results = Findings(findings.tables, {"analyses": {"stages": findings.summary}})
    return render_page("study", "Study", [Section("variability", "Stages", context)], results, {})
