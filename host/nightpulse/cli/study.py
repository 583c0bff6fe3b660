"""`nightpulse study`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from nightpulse.cli.analysis_flags import with_study_flags
from nightpulse.cli.analyze import Figures
from nightpulse.cli.options import (
    EpochLength,
    Jobs,
    Method,
    Offset,
    Only,
    Rate,
    Roles,
    StageCodes,
    role_pairs,
)
from nightpulse.cli.terminal import printable, progress, tell, tell_notes
from nightpulse.options import Options

_INTERRUPTED = 130


@with_study_flags
def study(
    manifest: Annotated[
        Path,
        typer.Argument(
            metavar="MANIFEST",
            help="CSV or xlsx, a row a night: participant, recording; optionally hypnogram, pvt, group, "
            "covariates, and fs, channel, stage_codes, offset and epoch_length, which override the flags.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the results and the cache.")
    ],
    only: Only = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Analyse the nights on this Dask scheduler's workers."),
    ] = None,
    estimated_stages: Annotated[
        bool,
        typer.Option(
            "--estimated-stages",
            help="Let the statistics use estimated stages in nights without scored ones. Partly circular.",
        ),
    ] = False,
    stager: Annotated[
        Path | None,
        typer.Option(metavar="MODEL", help="Estimate with this model of train-stager; implies the above."),
    ] = None,
    fs: Rate = None,
    roles: Roles = None,
    stage_codes: StageCodes = None,
    offset: Offset = None,
    method: Method = "default",
    analysis_options: Options | None = None,
    epoch_length: EpochLength = None,
    figures: Figures = False,
) -> None:
    """Analyse a table of nights; write group statistics and a report."""
    study_into(
        manifest,
        output,
        only=only,
        method=method,
        options=analysis_options,
        jobs=jobs,
        scheduler=scheduler,
        fs=fs,
        channels=role_pairs(roles),
        stage_codes=stage_codes,
        offset=offset,
        epoch_length=epoch_length,
        estimated_stages=estimated_stages,
        stager=stager,
        figures=figures,
    )


def study_into(manifest: Path, folder: Path, **settings: Any) -> None:
    """`settings` are those of `run_study`."""
    from nightpulse.report.export.record import FIGURES
    from nightpulse.report.folder import REPORT
    from nightpulse.study import run_study

    try:
        results = run_study(manifest, folder, tell=tell, progress=progress, **settings)
    except KeyboardInterrupt:
        tell("Stopped. The finished nights are kept: the same command goes on from here.")
        raise typer.Exit(_INTERRUPTED) from None
    tell_notes(results.notes)
    if estimated := results.summary["estimated_stages"]["nights"]:
        rows = ", ".join(str(night["night"]) for night in estimated)
        tell_notes([f"Rows with estimated stages: {rows}. {results.summary['estimated_stages']['caveat']}"])
    counts = results.summary["nights"]
    print(
        f"Nights: {counts['analysed']} analysed ({counts['reused']} reused), {counts['failed']} left out. "
        f"Participants: {counts['participants']}."
    )
    if counts["included"] < counts["analysed"]:
        print(
            f"Included: {counts['included']} of the nights, {counts['included_participants']} of the people."
        )
    if settings.get("figures"):
        print(printable(f"Figures: {(folder / FIGURES).absolute()}"))
    print(printable(f"Report: {(folder / REPORT).absolute()}"))
    if results.summary["failed"]:
        raise typer.Exit(1)
