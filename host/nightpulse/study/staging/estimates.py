"""Estimated stages in one night of a study. They reach the statistics only where that was asked for."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from nightpulse.analyses import analyze, chosen_analyses
from nightpulse.analyses.findings import Findings
from nightpulse.analyses.overview import fingerprint
from nightpulse.analyses.staging import MIN_USABLE_MIN
from nightpulse.analyses.staging.sleep import USED
from nightpulse.edits import Edits
from nightpulse.errors import InputError
from nightpulse.hypnogram import Hypnogram
from nightpulse.measures.staging.model import Stager
from nightpulse.measures.staging.model_file import read_stager
from nightpulse.notes import fact, summarised
from nightpulse.options import Options
from nightpulse.recording import Recording

STAGING = "staging"
_ASK = "--estimated-stages uses them."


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
    recording: Recording, hypnogram: Hypnogram | None, settings: Settings, edits: Edits | None = None
) -> Findings:
    asked, notes = settings.estimates, []
    if hypnogram and hypnogram.estimated and not asked.in_statistics:
        hypnogram = None
        notes.append(
            fact("estimate_unused", f"The hypnogram was set aside, because its stages are estimated; {_ASK}")
        )
    how = settings.analyses, settings.method, settings.options, asked.stager
    use = "supported" if asked.in_statistics else "never"
    findings = analyze(recording, hypnogram, *how, use_estimate=use, export_estimate=asked.named, edits=edits)
    if findings.summary["stage_source"] != findings.summary[USED]:
        short = f"they rest on under {MIN_USABLE_MIN} min of usable signal."
        if findings.summary["analyses"].get(STAGING, {}).get("awake"):
            short = "the recording does not look like a night's sleep."
        why = short if asked.in_statistics else f"that was not asked for; {_ASK}"
        notes.append(
            fact("estimate_unused", f"No other analysis and no statistic uses the estimated stages, as {why}")
        )
    findings.notes += notes
    findings.summary |= summarised(findings.notes)
    return findings
