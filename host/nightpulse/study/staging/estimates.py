"""Estimated stages in one night of a study. They reach the statistics only where that was asked for."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from nightpulse.analyses import analyze, chosen_analyses
from nightpulse.analyses.night import Findings
from nightpulse.analyses.overview import fingerprint
from nightpulse.analyses.staging import MIN_USABLE_MIN
from nightpulse.errors import InputError
from nightpulse.hypnogram import Hypnogram
from nightpulse.measures.staging.model import Stager
from nightpulse.measures.staging.model_file import read_stager
from nightpulse.options import Options
from nightpulse.recording import Recording

STAGING = "staging"
USED = "stages_in_statistics"  # in a night's summary: "scored", "estimated" or None
_ASK = "--estimated-stages uses them."
_OF_STAGES = ("stage_source", "stage_caveat", "stage_s", "sleep")


class Estimates(NamedTuple):
    """What was asked for."""

    in_statistics: bool = False
    named: bool = False  # --only names staging
    stager_sha256: str | None = None
    stager: Stager | None = None  # None is the bundled one

    @classmethod
    def asked(cls, in_statistics: bool, named: bool, stager: str | os.PathLike[str] | None) -> Estimates:
        if stager is None:
            return cls(bool(in_statistics), named)
        if not isinstance(stager, str | os.PathLike):
            raise InputError("The stager must be the path of a file that `nightpulse train-stager` wrote.")
        model = read_stager(stager)
        return cls(True, named, fingerprint(Path(stager))["sha256"], model)

    def analyses(self, chosen: tuple[str, ...]) -> tuple[str, ...]:
        """The chosen analyses, with staging only if something asks for it."""
        if self.in_statistics or self.named:
            return tuple(chosen_analyses([*chosen, STAGING]))
        return tuple(name for name in chosen if name != STAGING)


class Settings(NamedTuple):
    analyses: tuple[str, ...]
    method: str
    options: Options  # of those analyses only, so that no other option costs a new run
    estimates: Estimates = Estimates()

    @property
    def description(self) -> Settings:
        """Fit for the cache's key: the model's hash stands for the model."""
        return self._replace(estimates=self.estimates._replace(stager=None))


def analysed(
    recording: Recording, hypnogram: Hypnogram | None, settings: Settings
) -> tuple[Findings, Findings | None]:
    """The findings that statistics may build on, and an estimate of the stages that they must not see."""
    asked = settings.estimates
    notes: list[str] = []

    def run(names: list[str]) -> Findings:
        stager = asked.stager if STAGING in names else None
        findings = analyze(recording, hypnogram, names, settings.method, settings.options, stager)
        findings.summary["notes"] += notes
        findings.summary[USED] = findings.summary["stage_source"]
        return findings

    if hypnogram and hypnogram.estimated and not asked.in_statistics:
        hypnogram = None
        notes.append(f"The hypnogram was set aside, because its stages are estimated; {_ASK}")
    if hypnogram or asked.in_statistics or STAGING not in settings.analyses:
        findings = run(list(settings.analyses))
        if hypnogram and not asked.named:  # `analyze` takes staging in its list as a wish for the estimate.
            findings.tables["hypnogram"] = findings.plot_data["stages"]
            said = findings.summary["notes"]
            findings.summary["notes"] = [note for note in said if not note.startswith("hypnogram.csv")]
        staging = findings.summary["analyses"].get(STAGING)
        if hypnogram or not staging or staging["usable_min"] >= MIN_USABLE_MIN:
            return findings, None
        why = f"they rest on under {MIN_USABLE_MIN} min of usable signal."
    else:
        why = f"that was not asked for; {_ASK}"

    others = [name for name in settings.analyses if name != STAGING]
    try:
        apart = run([STAGING])
    except InputError as reason:
        if not others:
            raise
        findings = run(others)
        findings.summary["left_out"][STAGING] = str(reason)
        return findings, None
    apart.summary[USED] = None
    apart.summary["notes"].append(f"No other analysis and no statistic uses the estimated stages, as {why}")
    try:
        return (run(others), apart) if others else (apart, None)
    except InputError as reason:
        apart.summary["left_out"] |= dict.fromkeys(others, str(reason))
        return apart, None


def add_estimate(findings: Findings, apart: Findings) -> None:
    """Put an estimate that was kept apart among the night's own results."""
    findings.tables |= apart.tables
    summary = findings.summary
    for part in ("analyses", "left_out", "failed"):
        summary[part] |= apart.summary[part]
    summary["settings"][STAGING] = apart.summary["settings"][STAGING]
    summary["notes"] = list(dict.fromkeys([*summary["notes"], *apart.summary["notes"]]))
    summary |= {name: apart.summary[name] for name in _OF_STAGES}
