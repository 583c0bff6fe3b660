"""One module or package a subject: a night in, tables out. `analyze` runs all that a recording allows."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from nightpulse.analyses import (
    agreement,
    apnoea,
    beats,
    breaths,
    drowsiness,
    oximetry,
    pulsation,
    quality,
    seat,
    staging,
    variability,
)
from nightpulse.analyses.edits import account
from nightpulse.analyses.findings import Findings, run_into
from nightpulse.analyses.night import Night
from nightpulse.analyses.overview import describe, fingerprint, json_fit, reading_notes
from nightpulse.analyses.staging import belonging, sleep
from nightpulse.analyses.steps import STEPS
from nightpulse.errors import InputError
from nightpulse.formats.edits import Given, read_edits
from nightpulse.hypnogram import Hypnogram
from nightpulse.measures.beats.detection import checked_method
from nightpulse.measures.quality.verdicts import SINUS
from nightpulse.measures.staging.model import Stager
from nightpulse.measures.staging.model_file import read_stager
from nightpulse.notes import Note, fact, summarised, warning
from nightpulse.options import Options, checked_options
from nightpulse.recording import ROLES, Recording
from nightpulse_dsp import VERSION


class Analysis(NamedTuple):
    run: Callable[[Night], Findings]
    tables: tuple[str, ...]  # all that it can write, so that an earlier run's can be cleared
    settings: Mapping[str, Any]
    accepts: tuple[str, ...]  # the verdicts that it can work with
    steps: tuple[str, ...] = ("heart",)  # of `STEPS`, whose findings it reads
    needs: tuple[str, ...] = ()  # analyses that `only` brings along with this one
    # For one that few nights allow: whether its absence would surprise. If not, only the summary tells of it.
    expected: Callable[[Night], bool] | None = None


def _has_airpack(night: Night) -> bool:
    return bool(night.recording.with_role("airpack"))


def _has_two_sources(night: Night) -> bool:
    return bool((night.recording.with_role("ecg") or night.listed_beats) and night.pulse_channels)


ANALYSES = {
    "beats": Analysis(beats.run, ("beats",), beats.SETTINGS, beats.ACCEPTS),
    "quality": Analysis(quality.run, quality.TABLES, quality.SETTINGS, (), ()),  # comes with every other
    "staging": Analysis(staging.run, staging.TABLES, staging.SETTINGS, staging.ACCEPTS),  # before its users
    "apnoea": Analysis(apnoea.run, apnoea.TABLES, apnoea.SETTINGS, apnoea.ACCEPTS, ("heart", "spo2")),
    "variability": Analysis(
        variability.run,
        ("epochs", "stages"),
        variability.SETTINGS,
        variability.ACCEPTS,
        ("heart", "breathing"),
        needs=("beats", "agreement"),
    ),
    "agreement": Analysis(
        agreement.run,
        ("agreement",),
        agreement.SETTINGS,
        variability.ACCEPTS,
        ("heart", "breathing"),
        needs=("beats", "variability"),
        expected=_has_two_sources,
    ),
    "breaths": Analysis(
        breaths.run, ("breaths", "breath_groups"), breaths.SETTINGS, breaths.ACCEPTS, (*STEPS,)
    ),
    "drowsiness": Analysis(
        drowsiness.run,
        ("drowsiness", "episodes"),
        drowsiness.SETTINGS,
        drowsiness.ACCEPTS,
        ("heart", "seat"),
        needs=("seat",),
    ),
    "seat": Analysis(seat.run, ("seat",), seat.SETTINGS, SINUS, ("seat",), expected=_has_airpack),
    "oximetry": Analysis(
        oximetry.run, oximetry.TABLES, oximetry.SETTINGS, oximetry.ACCEPTS, ("spo2", "colours")
    ),
    "pulsation": Analysis(pulsation.run, ("pulsation",), pulsation.SETTINGS, pulsation.ACCEPTS),
}


def analyze(
    recording: Recording,
    hypnogram: Hypnogram | None = None,
    only: str | Iterable[str] | None = None,
    method: str = "default",
    options: Options | None = None,
    stager: Stager | str | os.PathLike[str] | None = None,
    *,
    use_estimate: str = "always",
    export_estimate: bool | None = None,
    edits: Given | None = None,
) -> Findings:
    """Run every analysis that the channels allow, or those named in `only`.

    `options` are by analysis, such as `{"breaths": {"stage": "N3"}}`; `nightpulse.options` lists them.
    `stager` is a model or its file, to estimate stages with in place of the bundled one.
    Without a hypnogram the analyses take the estimated stages as `use_estimate` says: "always", "never", or
    "supported" (if they rest on 30 min). `export_estimate` puts the estimate in the table `hypnogram` even
    beside a given one; by default it does so when `only` names staging.
    `edits` are corrections of beats and stretches: an edits file, a DataFrame like one, or its rows.
    The result has `tables` (DataFrames by file name), `notes`, and `summary` (the content of summary.json).
    An analysis that does not apply is named with its reason in `summary["left_out"]`, one that broke in
    `summary["failed"]`; the others still run. If none applies, that is an InputError.
    """
    if isinstance(recording, str | os.PathLike):
        raise InputError(f"analyze takes a Recording; use analyze(nightpulse.read({str(recording)!r})).")
    if not isinstance(hypnogram, Hypnogram | None):
        raise InputError("The hypnogram must be a nightpulse.Hypnogram(stages), with a stage per 30 s.")
    if not isinstance(stager, Stager | str | os.PathLike | None):
        raise InputError("The stager must be the path of a file that `nightpulse train-stager` wrote.")
    if use_estimate not in staging.USES:
        raise InputError(f"use_estimate must be one of {', '.join(staging.USES)}, not {use_estimate!r}.")
    aligned = hypnogram and hypnogram.aligned_to(recording)
    corrections = None if edits is None else read_edits(edits)
    night = Night(recording, aligned, checked_method(method), checked_options(options), corrections)
    named = None if only is None else _names(only)
    chosen = chosen_analyses(named, night.options)
    staging_named = only is not None and "staging" in chosen
    if stager is not None:
        chosen = chosen_analyses([*chosen, "staging"])
    model = read_stager(Path(stager)) if isinstance(stager, str | os.PathLike) else stager
    stage = partial(staging.run, stager=model, asked=staging_named or stager is not None)
    night, results = _flow(night, chosen, stage, use_estimate)
    summaries, left_out, failed = (results.summary[part] for part in ("analyses", "left_out", "failed"))
    if not (summaries.keys() - {"quality"} or failed or (summaries["quality"] and len(chosen) == 1)):
        raise InputError(
            f"Nothing in {recording.name} can be analysed. "
            + (
                " ".join(dict.fromkeys(left_out.values()))
                or "No channel has a role; give one with --channel."
            )
        )

    unexpected = {name for name, own in chosen.items() if own.expected and not own.expected(night)}
    if ANALYSES.keys() - {*chosen, "staging"}:  # To name them all, as a study does, singles out none.
        unexpected -= set(named or ())
    results.notes = [
        *reading_notes(recording),
        *(aligned.notes if aligned else ()),
        *belonging.notes(night, None if model else results.tables.get("staging")),
        *night.notes,
        *account.notes(night),
        *results.notes,
        *_left_out_notes(left_out, unexpected),
        *(
            warning("fault", f"The {name} analysis failed through a fault in nightpulse ({why}).")
            for name, why in failed.items()
        ),
    ]
    stages = sleep.add_stages(results, night, staging_named if export_estimate is None else export_estimate)
    sources = dict.fromkeys([*recording.sources, *(hypnogram.sources if hypnogram else [])])
    sources |= {corrections.source: None} if corrections and corrections.source else {}
    results.summary = json_fit(
        {
            "version": VERSION,
            "inputs": [fingerprint(path) for path in sources],
            "settings": {"method": method, "only": None if only is None else list(chosen)}
            | _input_settings(night)
            | ({"stager": fingerprint(Path(stager))} if isinstance(stager, str | os.PathLike) else {})
            | {
                name: {**analysis.settings, **night.options.get(name, {})}
                for name, analysis in chosen.items()
            },
            "recording": describe(recording, gaps_of=night.recording.with_role(*ROLES)),
            "edits": account.summary(night),
            **stages,
            **results.summary,
            **summarised(results.notes),
        }
    )
    return results


def _flow(
    night: Night, chosen: Mapping[str, Analysis], stage: Callable[[Night], Findings], use_estimate: str
) -> tuple[Night, Findings]:
    """A step runs only if some analysis reads it, and a fault in it fails only those that do."""
    faults = {}
    for name, step in STEPS.items():
        if list(chosen) == ["quality"] or any(name in analysis.steps for analysis in chosen.values()):
            try:
                night = step(night)
            except Exception as fault:
                faults[name] = fault

    def run(name: str) -> Findings:
        for step in faults.keys() & chosen[name].steps:
            raise faults[step]
        return (stage if name == "staging" else chosen[name].run)(night)

    results = Findings(summary={"analyses": {}, "left_out": {}, "failed": {}})
    for name in chosen:
        run_into(results, name, partial(run, name))
        estimate = staging.estimate_in(results, night, use_estimate) if name == "staging" else night.estimate
        night = replace(night, estimate=estimate, tables=MappingProxyType(results.tables))
    return night, results


def chosen_analyses(only: str | Iterable[str] | None, options: Options | None = None) -> dict[str, Analysis]:
    if only is None:
        return ANALYSES
    names = _names(only)
    for name in names or [""]:
        if name not in ANALYSES:
            raise InputError(f"There is no analysis {name!r}; choose from {', '.join(ANALYSES)}.")
    wanted = {"quality", *names, *(needed for name in names for needed in ANALYSES[name].needs)}
    if "variability" in wanted and options and variability.excludes_disturbed(options):
        wanted.add("apnoea")
    return {name: analysis for name, analysis in ANALYSES.items() if name in wanted}


def _names(only: str | Iterable[str]) -> list[str]:
    return [name.strip() for name in (only.split(",") if isinstance(only, str) else only)]


def _left_out_notes(left_out: Mapping[str, str], untold: Container[str]) -> Iterator[Note]:
    """A note for each reason."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in left_out.items():
        if name not in untold:
            by_reason.setdefault(reason, []).append(name)
    for reason, (*others, last) in by_reason.items():
        subject = f"{', '.join(others)} and {last} analyses were" if others else f"{last} analysis was"
        yield fact("left_out", f"The {subject} left out. {reason}")


def _input_settings(night: Night) -> dict[str, Any]:
    """How the inputs were understood, whether a file, an option or the caller's code decided it."""
    scored = night.hypnogram
    return {
        "channels": {
            label: {"role": channel.role, "fs": channel.fs, "polarity": channel.polarity}
            for label, channel in night.recording.channels.items()
            if channel.role
        },
        "hypnogram": scored
        and {
            "first_epoch_s": scored.offset_s,
            "stages_sha256": hashlib.sha256(" ".join(scored.stages).encode()).hexdigest(),
        },
    }
