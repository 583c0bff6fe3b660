"""The findings of a whole study: its tables, the group analyses, the notes and the summary."""

from __future__ import annotations

from collections import defaultdict

import pandas as pd

from nightpulse.analyses import ANALYSES
from nightpulse.analyses.findings import Findings
from nightpulse.analyses.overview import json_fit
from nightpulse.notes import WARNING, Note, summarised, warning
from nightpulse.options import STUDY_OPTIONS, Options
from nightpulse.report.wording import counted
from nightpulse.study import gather, quality
from nightpulse.study.apnoea.covariates import add_covariates
from nightpulse.study.groups import building_on, run_groups
from nightpulse.study.manifest import Manifest
from nightpulse.study.methods import methods_of_nights
from nightpulse.study.people import inclusion
from nightpulse.study.running.nights import Outcome
from nightpulse.study.running.version import code_version
from nightpulse.study.staging import sources
from nightpulse.study.staging.estimates import Settings
from nightpulse_dsp import VERSION

_NIGHTS_NAMED = 6


def study_results(
    listed: Manifest, outcomes: list[Outcome], settings: Settings, options: Options
) -> Findings:
    gathered = gather.gather(listed, outcomes, options)
    covariate_notes = add_covariates(gathered.cohort)
    signal = gathered.tables.get("night_quality")
    cohort, steps, excluded = inclusion.include(gathered.cohort, listed.nights, signal)
    if excluded:
        gathered.tables["left_out"] = pd.concat(
            [gathered.tables["left_out"], pd.DataFrame(excluded)], ignore_index=True
        )
    results = run_groups(cohort, settings.analyses)
    lost = quality.losses(None if signal is None else signal[signal["night"].isin(cohort.nights["night"])])
    results.tables = gathered.tables | {inclusion.TABLE: steps} | lost.tables | results.tables
    results.notes = [
        *listed.notes,
        *covariate_notes,
        *_copies(outcomes),
        *_night_notes(gathered),
        *lost.notes,
        *_warnings_of_nights(gathered),
        *results.notes,
    ]
    nights, used = gathered.tables["nights"], gathered.cohort.nights
    results.notes += sources.notes(nights, outcomes, settings.estimates.in_statistics)
    sources.label(results.tables)
    counts = {
        "listed": len(nights),
        "analysed": len(used),
        "failed": len(nights) - len(used),
        "incomplete": (nights["status"] == "incomplete").sum(),
        "simulated": nights["simulated"].eq(True).sum(),
        "reused": sum(outcome.reused for outcome in outcomes),
        "participants": used["participant"].nunique(),
        "included": len(cohort.nights),
        "included_participants": cohort.nights["participant"].nunique(),
        "duration_s": nights["duration_s"].sum(),
        "by_analysis": {
            name: gathered.tables[table]["night"].nunique() if table in gathered.tables else 0
            for name, table in ((name, f"night_{name}") for name in (*settings.analyses, "pvt"))
        },
        "by_group": {
            name: {"participants": own["participant"].nunique(), "nights": len(own)}
            for name, own in used.groupby("group")
        },
    }
    chosen = {name: {**ANALYSES[name].settings, **options.get(name, {})} for name in settings.analyses}
    chosen |= {name: dict(options.get(name, {})) for name in STUDY_OPTIONS}
    groups = {name: dict(group.settings) for name, group in building_on(settings.analyses).items()}
    results.summary = json_fit(
        {
            "version": VERSION,
            "code_version": code_version(),
            "nights": counts,
            "estimated_stages": sources.described(outcomes),
            "edits": _edits(outcomes),
            "covariates": gathered.cohort.covariates,
            "settings": {"method": settings.method, **chosen, "group": groups},
            **results.summary,
            **summarised(results.notes),
            "inputs": gathered.inputs,
        }
    )
    sentences = filter(None, (own.get("methods") for own in results.summary["analyses"].values()))
    of_nights = methods_of_nights(results.summary, losses_compared="quality_groups" in results.tables)
    results.summary["methods"] = " ".join([*of_nights, *inclusion.methods(steps), *sentences])
    return results


def _edits(outcomes: list[Outcome]) -> dict[str, float] | None:
    """The sums over the nights that have an edits file."""
    nights = [own for outcome in outcomes if outcome.stored and (own := outcome.stored.summary["edits"])]
    if not nights:
        return None
    return {"nights": len(nights)} | {name: sum(own[name] for own in nights) for name in nights[0]}


def _night_notes(gathered: gather.Gathered) -> list[Note]:
    left_out, nights = gathered.tables["left_out"], gathered.tables["nights"]
    return [
        warning("incomplete_night", f"Row {row['night']} ({row['participant']}) {what}. {row['reason']}")
        for rows, what in (
            (left_out[left_out["scope"] == "pvt"], "has no PVT scores"),
            (nights[nights["status"] == "incomplete"], "is incomplete"),
        )
        for row in rows.to_dict("records")
    ]


def _warnings_of_nights(gathered: gather.Gathered) -> list[Note]:
    """One of each kind, with the nights that have it and the first one's words."""
    notes = gathered.tables.get("night_notes")
    if notes is None:
        return []
    digest = []
    # A fault has been told of already: its night is incomplete.
    warned = notes[(notes["weight"] == WARNING) & (notes["kind"] != "fault")]
    for kind, own in warned.groupby("kind", sort=False):
        first, *others = own.drop_duplicates("night").to_dict("records")
        text = f"Row {first['night']} ({first['participant']}): {first['note']}"
        if others:
            named = ", ".join(f"{row['night']} ({row['participant']})" for row in others[:_NIGHTS_NAMED])
            rows = f"row{'s' * (len(others) > 1)} {named}{' and others' * (len(others) > _NIGHTS_NAMED)}"
            text += f" Likewise in {counted(len(others), 'more night')}: {rows}; see night_notes.csv."
        digest.append(warning(str(kind), text))
    return digest


def _copies(outcomes: list[Outcome]) -> list[Note]:
    """A file copied under another name passes the manifest's check, and would count twice unnoticed."""
    rows = defaultdict(list)
    for outcome in outcomes:
        inputs = outcome.entry.inputs
        if outcome.stored:
            others = {inputs.hypnogram, inputs.edits} - {inputs.recording}
            files = zip(outcome.files, outcome.fingerprints, strict=True)
            hashes = tuple(file["sha256"] for path, file in files if path not in others)
            rows[hashes].append(str(outcome.entry.night))
    return [
        warning(
            "copied_recording",
            f"The recordings of rows {', '.join(same)} are identical, "
            "yet count as different nights. Check them.",
        )
        for same in rows.values()
        if len(same) > 1
    ]
