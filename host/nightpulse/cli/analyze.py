"""`nightpulse analyze`"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nightpulse.cli.analysis_flags import with_analysis_flags
from nightpulse.cli.options import (
    EpochLength,
    Method,
    Offset,
    Only,
    Rate,
    RecordingPath,
    Roles,
    StageCodes,
    read_recording,
    role_pairs,
)
from nightpulse.cli.terminal import printable, tell_notes, working
from nightpulse.errors import InputError
from nightpulse.options import Options

if TYPE_CHECKING:
    from nightpulse.hypnogram import Hypnogram
    from nightpulse.recording import Recording


@with_analysis_flags
def analyze(
    path: RecordingPath,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the results.")
    ],
    fs: Rate = None,
    roles: Roles = None,
    hypnogram: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The night's scored sleep stages.")
    ] = None,
    stage_codes: StageCodes = None,
    offset: Offset = None,
    second_path: Annotated[
        Path | None,
        typer.Option("--with", metavar="FILE", help="A second device's recording, aligned by heartbeats."),
    ] = None,
    hypnogram_of: Annotated[
        str | None,
        typer.Option(metavar="first|second", help="Which was scored; by default the --with file."),
    ] = None,
    stager: Annotated[
        Path | None,
        typer.Option(metavar="MODEL", help="Estimate stages with this model from train-stager."),
    ] = None,
    only: Only = None,
    method: Method = "default",
    analysis_options: Options | None = None,
    epoch_length: EpochLength = None,
) -> None:
    """Analyse a night; write tables and a report.

    Runs all that the channels allow: beats, quality, sleep staging, variability, agreement of pulse with
    ECG, breaths, drowsiness, seat, oximetry and pulsation.
    """
    from nightpulse.formats.hypnograms import read_hypnogram

    if hypnogram is None and (stage_codes is not None or offset is not None):
        raise InputError("--stage-codes and --offset describe a hypnogram; give it with --hypnogram FILE.")
    if hypnogram is None and epoch_length is not None:
        raise InputError("--epoch-length describes a hypnogram; give it with --hypnogram FILE.")
    if hypnogram_of is not None and not (hypnogram and second_path and hypnogram_of in ("first", "second")):
        raise InputError("--hypnogram-of takes first or second, and needs both --hypnogram and --with.")
    scored = None if hypnogram is None else read_hypnogram(hypnogram, stage_codes, epoch_length)
    options = {"fs": fs, "channel": roles, "stage_codes": stage_codes, "offset": offset}
    options |= {"epoch_length": epoch_length}
    if second_path is None:
        recording = read_recording(path, fs, roles)
        if not (recording.channels or recording.beats):
            raise InputError(
                f"{path} holds no signals or beats. If it is a hypnogram, give it with --hypnogram, "
                "after the recording."
            )
    else:
        from nightpulse.analyses.merge import merge
        from nightpulse.analyses.merge.hypnogram import carry_hypnogram

        first, second = _read_both(path, second_path, fs, roles)
        with working(f"Aligning {second.name} with {first.name}"):
            recording = merge(first, second)
        # Nobody scores sleep on the board's log, whichever way round the files are given.
        hypnogram_of = hypnogram_of or ("first" if second_path.suffix.lower() == ".npl" else "second")
        options |= {"with": second.name, "hypnogram_of": hypnogram_of if scored else None}
        if scored and hypnogram_of == "second":
            scored, offset = carry_hypnogram(scored, second, recording, offset), None
    scored = scored and scored.aligned_to(recording, offset)
    analyze_into(output, recording, scored, options, only, method, analysis_options, stager)


def _read_both(
    path: Path, second_path: Path, fs: float | None, roles: list[str] | None
) -> tuple[Recording, Recording]:
    """Each --channel goes to the file that has its label, and changes roles in that file alone."""
    from nightpulse.analyses.merge import merged_labels
    from nightpulse.formats import read
    from nightpulse.formats.roles import find_label, override_roles, role_choice
    from nightpulse.recording import Recording

    first, second = read(path, fs), read(second_path, fs)
    if path.exists() and second_path.exists() and path.samefile(second_path):
        raise InputError(f"--with names {path} itself. Give the other device's recording.")
    names = merged_labels(first, second)
    renamed = replace(second, channels={names[label]: ch for label, ch in second.channels.items()})
    both = Recording(first.channels | renamed.channels, sources=[Path(f"{first.name} with {second.name}")])
    choices = [(role, find_label(both, label)) for role, label in role_pairs(roles)]
    for recording, named in ((first, first), (second, renamed)):
        override_roles(named, [(role, label) for role, label in choices if label in named.channels])
        if choice := role_choice(named):
            recording.notes.append(choice)
    return first, second


def analyze_into(
    folder: Path,
    recording: Recording,
    hypnogram: Hypnogram | None,
    options: dict[str, Any],
    only: str | None = None,
    method: str = "default",
    analysis_options: Options | None = None,
    stager: Path | None = None,
) -> None:
    """`options` are the command's own settings, to be recorded beside those of the analyses."""
    from nightpulse import analyses
    from nightpulse.report.folder import check_folder, save
    from nightpulse.report.headlines import headlines
    from nightpulse.report.wording import duration

    scorings = [path for path in hypnogram.sources if path not in recording.sources] if hypnogram else []
    check_folder(folder, [*recording.sources, *scorings, *([stager] if stager else [])])
    with working(f"Analysing {recording.name} ({duration(recording.duration_s)})"):
        results = analyses.analyze(recording, hypnogram, only, method, analysis_options, stager)
    results.summary["settings"] |= options
    report = save(results, folder)
    tell_notes(results.notes)
    for line in headlines(results.summary):
        print(printable(line))
    print(printable(f"Report: {report.absolute()}"))
    if results.summary["failed"]:
        raise typer.Exit(1)
