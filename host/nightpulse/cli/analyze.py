"""`nightpulse analyze`"""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nightpulse.cli.analysis_flags import with_analysis_flags
from nightpulse.cli.night_files import read_night
from nightpulse.cli.options import (
    EpochLength,
    HypnogramOf,
    HypnogramPath,
    Method,
    Offset,
    Only,
    Rate,
    RecordingPath,
    Roles,
    SecondPath,
    StageCodes,
)
from nightpulse.cli.terminal import printable, tell_notes, working
from nightpulse.options import Options

if TYPE_CHECKING:
    from nightpulse.hypnogram import Hypnogram
    from nightpulse.recording import Recording

Figures = Annotated[
    bool,
    typer.Option("--figures", help="Also save each figure as SVG, with its numbers as CSV, in figures/."),
]


@with_analysis_flags
def analyze(
    path: RecordingPath,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the results.")
    ],
    fs: Rate = None,
    roles: Roles = None,
    hypnogram: HypnogramPath = None,
    stage_codes: StageCodes = None,
    offset: Offset = None,
    second_path: SecondPath = None,
    hypnogram_of: HypnogramOf = None,
    stager: Annotated[
        Path | None,
        typer.Option(metavar="MODEL", help="Estimate stages with this model from train-stager."),
    ] = None,
    only: Only = None,
    method: Method = "default",
    analysis_options: Options | None = None,
    epoch_length: EpochLength = None,
    edits: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Corrections of beats and stretches; see review.")
    ] = None,
    figures: Figures = False,
) -> None:
    """Analyse a night; write tables and a report.

    Runs all that the channels allow: beats, quality, sleep staging, apnoea, variability, agreement of
    pulse with ECG, breaths, drowsiness, seat, oximetry and pulsation.
    """
    reading = (fs, roles, hypnogram, stage_codes, offset, epoch_length, second_path, hypnogram_of)
    recording, scored, options = read_night(path, *reading)
    options["edits"] = edits and edits.name
    analyze_into(output, recording, scored, options, only, method, analysis_options, stager, edits, figures)


def analyze_into(
    folder: Path,
    recording: Recording,
    hypnogram: Hypnogram | None,
    options: dict[str, Any],
    only: str | None = None,
    method: str = "default",
    analysis_options: Options | None = None,
    stager: Path | None = None,
    edits: Path | None = None,
    figures: bool = False,
) -> None:
    """`options` are the command's own settings, to be recorded beside those of the analyses."""
    from nightpulse import analyses
    from nightpulse.report.export.record import FIGURES
    from nightpulse.report.folder import check_folder, save
    from nightpulse.report.headlines import headlines
    from nightpulse.report.wording import duration

    scorings = [path for path in hypnogram.sources if path not in recording.sources] if hypnogram else []
    check_folder(folder, [*recording.sources, *scorings, *filter(None, (stager, edits))], figures=figures)
    with working(f"Analysing {recording.name} ({duration(recording.duration_s)})"):
        results = analyses.analyze(recording, hypnogram, only, method, analysis_options, stager, edits=edits)
    results.summary["settings"] |= options
    with working("Drawing the figures") if figures else nullcontext():
        report = save(results, folder, figures=figures)
    tell_notes(results.notes)
    for line in headlines(results.summary):
        print(printable(line))
    if figures:
        print(printable(f"Figures: {(folder / FIGURES).absolute()}"))
    print(printable(f"Report: {report.absolute()}"))
    if results.summary["failed"]:
        raise typer.Exit(1)
