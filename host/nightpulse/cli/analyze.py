"""`nightpulse analyze`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nightpulse.cli.options import Rate, RecordingPath, Roles, read_recording
from nightpulse.cli.terminal import printable, tell_notes, working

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
) -> None:
    """Find beats and their variability; write tables and a report."""
    analyze_into(output, read_recording(path, fs, roles), None, {"fs": fs, "channel": roles})


def analyze_into(
    folder: Path, recording: Recording, hypnogram: Hypnogram | None, options: dict[str, Any]
) -> None:
    """`options` are the command's own settings, to be recorded beside those of the analyses."""
    from nightpulse import analyses
    from nightpulse.report.folder import check_folder, save
    from nightpulse.report.wording import duration

    check_folder(folder, recording.sources)
    with working(f"Analysing {recording.name} ({duration(recording.duration_s)})"):
        results = analyses.analyze(recording, hypnogram)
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
