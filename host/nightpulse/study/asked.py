"""What a study's options ask of its manifest, checked before any night is analysed."""

from __future__ import annotations

from nightpulse.analyses.apnoea.indices import INDICES
from nightpulse.errors import InputError
from nightpulse.options import STUDY_OPTIONS, Options
from nightpulse.study.manifest import Manifest
from nightpulse.study.people import inclusion
from nightpulse.study.people.columns import column_named, column_of
from nightpulse.study.vigilance.nights import MEASURES


def check_asked(options: Options, manifest: Manifest) -> None:
    rules, statistics = options["inclusion"], options["statistics"]
    covariates = manifest.nights[list(manifest.covariates)]
    for name, limit in inclusion.LIMITS.items():
        if rules[name] and limit.figure in ("age", "bmi") and not column_of(limit.figure, covariates):
            raise inclusion.inapplicable(name)
    measured = ("group", *MEASURES, *INDICES)
    for part, name, typed, others in (
        ("inclusion", "require", rules["require"], (*inclusion.FILES, *INDICES)),
        ("statistics", "adjust_for", statistics["adjust_for"], measured),
        ("statistics", "cut_offs", [name for name, _ in statistics["cut_offs"]], measured[1:]),
    ):
        known = covariates.assign(**dict.fromkeys(others, 0.0))
        for unknown in (own for own in typed if column_named(own, known) is None):
            raise InputError(
                f"{STUDY_OPTIONS[part][name].flag} names {unknown!r}, which {manifest.path.name} lacks. "
                f"Choose from {', '.join(known.columns)}."
            )
