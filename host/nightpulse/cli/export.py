"""`nightpulse export`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from nightpulse.cli.options import Rate, RecordingPath, Roles, read_recording
from nightpulse.cli.terminal import printable, tell_notes


def export(
    path: RecordingPath,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="FILE.edf or FILE.csv.")],
    fs: Rate = None,
    roles: Roles = None,
) -> None:
    """Convert a recording to EDF+ or CSV."""
    from nightpulse import formats
    from nightpulse.analyses.overview import reading_notes

    recording = read_recording(path, fs, roles)
    notes = formats.export(recording, output)
    tell_notes(reading_notes(recording) + notes)
    print(printable(f"Wrote {output}"))
