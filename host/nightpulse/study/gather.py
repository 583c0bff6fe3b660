"""From the nights' stored results to the cohort, and to the study's own tables."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nightpulse.analyses import ANALYSES
from nightpulse.analyses.overview import fingerprint
from nightpulse.analyses.staging.sleep import USED
from nightpulse.analyses.vigilance import vigilance
from nightpulse.errors import InputError
from nightpulse.options import Options
from nightpulse.study import figures
from nightpulse.study.cohort import Cohort
from nightpulse.study.manifest import Entry, Manifest
from nightpulse.study.output import night_folders
from nightpulse.study.people.nights import night_figures
from nightpulse.study.running.nights import Outcome

TABLES = ("nights", "left_out", "night_notes", "night_pvt", *figures.TABLES)
# Few nights have the channels for these and no statistic uses them, so only the night's notes tell.
_SELDOM_POSSIBLE = {name for name, analysis in ANALYSES.items() if analysis.expected}


@dataclass
class Gathered:
    cohort: Cohort
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    inputs: list[dict[str, Any]] = field(default_factory=list)  # each night's files, with their SHA-256


def gather(manifest: Manifest, outcomes: list[Outcome], options: Options) -> Gathered:
    rows: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
    digests = defaultdict(list)
    inputs = []
    for outcome, group in zip(outcomes, manifest.nights["group"], strict=True):
        entry = outcome.entry
        who = {"night": entry.night, "participant": entry.participant}
        files = list(outcome.fingerprints)
        own = _failed_rows(outcome) if outcome.stored is None else _analysed_rows(outcome.stored.summary)
        for name, row in [*own, *_pvt_rows(entry, files)]:
            named = who | {"group": group} if name in figures.TABLES else who
            rows[name].append(named | row)
        if outcome.stored:
            summary = outcome.stored.summary
            rows["night_figures"].append(who | night_figures(summary) | {"staged": bool(summary[USED])})
            for name, table in outcome.stored.digest_tables().items():
                digests[name].append(
                    pd.DataFrame(who, table.index).join(table.drop(columns=who, errors="ignore"))
                )
        inputs.append(who | {"files": files, "reading": entry.inputs.reading._asdict()})

    stored = {outcome.entry.night: outcome.stored for outcome in outcomes if outcome.stored}
    nights = manifest.nights[manifest.nights["night"].isin(stored)].reset_index(drop=True)
    cohort = Cohort(
        nights,
        manifest.covariates,
        {name: _joined(tables) for name, tables in digests.items()},
        lambda night, name: stored[night].array(name) if night in stored else None,
        options,
    )
    cohort.tables["night_figures"] = pd.DataFrame(rows["night_figures"])
    people = set(nights["participant"])  # A test is the person's, even if the night beside it failed.
    if scores := [row for row in rows["night_pvt"] if row["participant"] in people]:
        cohort.tables["pvt"] = pd.DataFrame(scores)

    tables = {name: figures.figure_table(rows[name]) for name in TABLES if rows[name]}
    folders = night_folders(outcomes)
    status = tables["nights"].drop(columns=["night", "participant"])
    status["folder"] = [folders.get(outcome.entry.night, "") for outcome in outcomes]
    tables["nights"] = pd.concat([manifest.nights, status], axis=1)
    tables["left_out"] = pd.DataFrame(rows["left_out"], columns=["night", "participant", "scope", "reason"])
    return Gathered(cohort, tables, inputs)


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Empty tables have no types worth keeping."""
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _failed_rows(outcome: Outcome) -> list[tuple[str, dict[str, Any]]]:
    status = {"status": "failed", "reason": outcome.reason, "duration_s": None, "simulated": None}
    status["stage_source"] = ""
    return [("nights", status), ("left_out", {"scope": "night", "reason": outcome.reason})]


def _analysed_rows(summary: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    recording = summary["recording"]
    faults = {
        name: f"It failed through a fault in nightpulse ({why})." for name, why in summary["failed"].items()
    }
    status = {
        "status": "incomplete" if faults else "analysed",
        "reason": " ".join(f"{name}: {why}" for name, why in faults.items()),
        "duration_s": recording["duration_s"],
        "simulated": bool(recording["simulated"]),
        "stage_source": summary[USED] or "",
    }
    return [
        ("nights", status),
        *(
            ("left_out", {"scope": name, "reason": why})
            for name, why in (summary["left_out"] | faults).items()
            if name in faults or name not in _SELDOM_POSSIBLE
        ),
        *(
            ("night_notes", {"note": note["text"], "kind": note["kind"], "weight": note["weight"]})
            for note in summary["note_details"]
        ),
        *figures.figure_rows(summary),
    ]


def _pvt_rows(entry: Entry, files: list[dict[str, Any]]) -> list[tuple[str, dict[str, Any]]]:
    """A test is scored in a moment, so it is not cached, and changing its file costs no night."""
    if entry.pvt is None:
        return []
    try:
        files.append(fingerprint(entry.pvt))
        scores = vigilance(entry.pvt)
    except (InputError, OSError) as error:
        reason = str(error)
    except Exception as error:  # A fault here must cost only this test.
        reason = f"It failed through a fault in nightpulse ({type(error).__name__}: {error})."
    else:
        return [("night_pvt", scores | {"file": entry.cells["pvt"], "notes": " ".join(scores["notes"])})]
    return [("left_out", {"scope": "pvt", "reason": reason})]
