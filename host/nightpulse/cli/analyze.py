"""`nightpulse analyze`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nightpulse.cli.options import Rate, RecordingPath, Roles, read_recording
from nightpulse.cli.terminal import printable, tell_notes, working
from nightpulse.errors import InputError

if TYPE_CHECKING:
    from nightpulse.hypnogram import Hypnogram
    from nightpulse.recording import Recording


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
    stage_codes: Annotated[
        str | None,
        typer.Option(
            metavar="CODES", help="What its numbers mean: 0=W,1=R,... or aasm, rk, ucddb, dreams, from-one."
        ),
    ] = None,
    offset: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="When in the recording the hypnogram starts; overrides clocks."),
    ] = None,
    only: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Run only these analyses, separated by commas.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="How to find beats: default, paper or board.")
    ] = "default",
) -> None:
    """Find beats and their variability; write tables and a report."""
    from nightpulse.formats.hypnograms import read_hypnogram

    if hypnogram is None and (stage_codes is not None or offset is not None):
        raise InputError("--stage-codes and --offset describe a hypnogram; give it with --hypnogram FILE.")
    scored = None if hypnogram is None else read_hypnogram(hypnogram, stage_codes)
    recording = read_recording(path, fs, roles)
    options = {"fs": fs, "channel": roles, "stage_codes": stage_codes, "offset": offset}
    analyze_into(output, recording, scored and scored.aligned_to(recording, offset), options, only, method)


def analyze_into(
    folder: Path,
    recording: Recording,
    hypnogram: Hypnogram | None,
    options: dict[str, Any],
    only: str | None = None,
    method: str = "default",
) -> None:
    """`options` are the command's own settings, to be recorded beside those of the analyses."""
    from nightpulse import analyses
    from nightpulse.analyses.overview import fingerprint
    from nightpulse.report.folder import check_folder, save
    from nightpulse.report.wording import duration

    scorings = [path for path in hypnogram.sources if path not in recording.sources] if hypnogram else []
    check_folder(folder, [*recording.sources, *scorings])
    with working(f"Analysing {recording.name} ({duration(recording.duration_s)})"):
        results = analyses.analyze(recording, hypnogram, only, method)
    results.summary["inputs"] += [fingerprint(path) for path in scorings]
    results.summary["settings"] |= options
    tell_notes(results.notes)
    report = save(results, folder)
    for label, pulse in results.summary["analyses"].get("beats", {}).items():
        rate = (
            "no steady pulse"
            if pulse["pulse_rate_bpm"] is None
            else f"{pulse['pulse_rate_bpm']:.1f} beats/min"
        )
        print(printable(f"{label}: {pulse['beats']} beats, {rate}, {pulse['usable_pct']:.1f} % usable"))
    print(printable(f"Report: {report.absolute()}"))
    if results.summary["failed"]:
        raise typer.Exit(1)
