"""`nightpulse review`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from nightpulse.cli.night_files import read_night
from nightpulse.cli.options import (
    EpochLength,
    HypnogramOf,
    HypnogramPath,
    Offset,
    Rate,
    RecordingPath,
    Roles,
    SecondPath,
    StageCodes,
)
from nightpulse.cli.terminal import tell, tell_notes, working


def review(
    path: RecordingPath,
    edits: Annotated[
        Path, typer.Option(metavar="FILE", help="The CSV file that keeps the corrections. It is made if new.")
    ],
    hypnogram: HypnogramPath = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, show_default=False, help="By default a free one.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
    fs: Rate = None,
    roles: Roles = None,
    stage_codes: StageCodes = None,
    offset: Offset = None,
    epoch_length: EpochLength = None,
    second_path: SecondPath = None,
    hypnogram_of: HypnogramOf = None,
) -> None:
    """Look at a night in the browser, and correct it.

    Add and remove beats, and exclude or accept stretches. Each change is saved at once; give the file to
    analyze --edits. The page is served to this computer only, until Ctrl-C.
    """
    from nightpulse.review import server
    from nightpulse.review.desk import Desk

    with server.listening(port) as listener:
        reading = (fs, roles, hypnogram, stage_codes, offset, epoch_length, second_path, hypnogram_of)
        recording, scored, _ = read_night(path, *reading)
        with working(f"Finding and judging the beats of {recording.name}"):
            desk = Desk(recording, scored, edits)
        tell_notes(desk.notes)

        def ready(address: str) -> None:
            print(address, flush=True)
            tell(f"Open this address to review. Each change is saved to {edits} at once; Ctrl-C ends.")

        server.serve(desk, listener, ready, open_browser=not no_browser)
