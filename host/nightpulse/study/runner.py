"""From a manifest to a folder of tables and a report."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from nightpulse.analyses import chosen_analyses
from nightpulse.analyses.findings import Findings
from nightpulse.analyses.overview import fingerprint, json_fit
from nightpulse.errors import InputError, Mistakes, first_few
from nightpulse.measures.beats.detection import checked_method
from nightpulse.notes import summarised, warning
from nightpulse.options import OPTIONS, STUDY_OPTIONS, Options, checked_options
from nightpulse.report import study as report
from nightpulse.report.folder import save
from nightpulse.study import gather, output, quality
from nightpulse.study.asked import check_asked
from nightpulse.study.groups import GROUP_ANALYSES
from nightpulse.study.inputs import Reading
from nightpulse.study.manifest import read_manifest
from nightpulse.study.people import inclusion
from nightpulse.study.people import table as people
from nightpulse.study.results import study_results
from nightpulse.study.running import cluster
from nightpulse.study.running.nights import Mapper, Outcome, compute, look_up
from nightpulse.study.running.parallel import Progress, checked_jobs, parallel_map
from nightpulse.study.staging.estimates import STAGING, Estimates, Settings

_REASONS_SHOWN = 5


def run_study(
    manifest: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    only: str | Iterable[str] | None = None,
    method: str = "default",
    options: Options | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    fs: float | None = None,
    channels: Mapping[str, str] | Sequence[tuple[str, str]] | None = None,
    stage_codes: str | Mapping[Any, str] | None = None,
    offset: float | None = None,
    estimated_stages: bool = False,
    stager: str | os.PathLike[str] | None = None,
    tell: Callable[[str], None] = lambda message: None,
    progress: Progress = lambda title: nullcontext(lambda fraction: None),
    epoch_length: float | None = None,
    figures: bool = False,
) -> Findings:
    """Do what `nightpulse study` does, and return the `tables`, `notes` and `summary` that it saves.

    `only`, `method` and `options` are those of `analyze`. `fs`, `channels`, `stage_codes` and `offset` serve
    the rows that have none of their own. With `estimated_stages`, or with a `stager`'s file, the statistics
    take estimated stages for the nights that have no scored ones. `tell` takes messages; `progress` takes a
    title and gives a context whose value takes the fraction done. `epoch_length` serves as `offset` does.
    `options` also takes the rules of "inclusion" and the "statistics" of `nightpulse.options.STUDY_OPTIONS`.
    With `figures`, each figure of the report is also saved as SVG, with its numbers as CSV.
    """
    target, complete = Path(folder), checked_options(options, {**OPTIONS, **STUDY_OPTIONS})
    names = tuple(chosen_analyses(only, complete))
    estimates = Estimates.asked(estimated_stages, only is not None and STAGING in names, stager)
    names = estimates.analyses(names)
    own_options = {name: complete[name] for name in names if name in complete}
    settings = Settings(names, checked_method(method), own_options, estimates)
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs sets the processes on this computer, so it cannot go with --scheduler.")
    mapper: Mapper = partial(parallel_map, jobs=checked_jobs(jobs))
    defaults = Reading.given(fs, channels, stage_codes, offset, epoch_length)

    listed = read_manifest(manifest, defaults)
    check_asked(complete, listed)
    listing = fingerprint(listed.path)
    outcomes = [Outcome(entry, entry.inputs.files()) for entry in listed.entries]
    tables = [
        *gather.TABLES,
        *people.TABLES,
        inclusion.TABLE,
        *quality.TABLES,
        *(table for group in GROUP_ANALYSES.values() for table in group.tables),
    ]
    others = [Path(path) for path in (stager, *(entry.pvt for entry in listed.entries)) if path]
    with ExitStack() as stack:
        if scheduler is not None:
            mapper = partial(cluster.cluster_map, stack.enter_context(cluster.connected(scheduler, tell)))
        inputs = [listed.path, *others, *(file for outcome in outcomes for file in outcome.files)]
        output.check_output(target, inputs, tables, figures)
        _analyse(outcomes, settings, target / output.CACHE, mapper, tell, progress)

    with threadpool_limits(1):
        results = study_results(listed, outcomes, settings, complete)
    results.summary["manifest"] = listing
    results.summary["settings"] |= json_fit({"only": None if only is None else names} | defaults._asdict())
    results.summary["settings"] |= {
        "estimated_stages": estimates.in_statistics,
        "stager": stager and fingerprint(Path(stager)),
    }
    if figures:
        tell("Drawing the figures.")
    save(results, target, tables, _page, partial(output.save_nights, outcomes), figures)
    return results


def _page(results: Findings) -> str:
    """A section that cannot be drawn is recorded as failed, and costs neither the others nor the tables."""
    try:
        return report.render(results)
    except Exception:
        faults = report.faulty_sections(results)
    results.summary["failed"] |= faults
    results.notes += [
        warning("fault", f"The report lacks {name} through a fault in nightpulse ({why}).")
        for name, why in faults.items()
    ]
    results.summary |= summarised(results.notes)
    return report.render(results, without=faults)


def _analyse(
    outcomes: list[Outcome],
    settings: Settings,
    cache: Path,
    mapper: Mapper,
    tell: Callable[[str], None],
    progress: Progress,
) -> None:
    look_up(outcomes, settings, cache)
    waiting = [outcome for outcome in outcomes if outcome.stored and not outcome.reused]
    reused = sum(outcome.reused for outcome in outcomes)
    tell(f"Nights: {len(outcomes)} listed, {reused} reused from the cache, {len(waiting)} to analyse.")
    if waiting:
        with progress("Analysing nights") as advance, closing(compute(waiting, settings, mapper)) as finished:
            for count, _ in enumerate(finished, 1):
                advance(count / len(waiting))
    failures = [
        f"Row {outcome.entry.night} ({outcome.entry.participant}): {outcome.reason}"
        for outcome in outcomes
        if outcome.stored is None
    ]
    if len(failures) == len(outcomes):
        raise Mistakes("No night could be analysed.", *first_few(failures, _REASONS_SHOWN))
    for failure in failures:
        tell(f"Left out. {failure}")
