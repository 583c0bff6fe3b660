"""The arguments of every command that reads a recording."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nightpulse.errors import InputError

if TYPE_CHECKING:
    from nightpulse.recording import Recording

RecordingPath = Annotated[
    Path,
    typer.Argument(metavar="RECORDING", help="A board's log, EDF, WFDB, LabChart text, MATLAB or a table."),
]
Rate = Annotated[
    float | None,
    typer.Option("--fs", metavar="HZ", help="The sampling rate, for a file that does not state it."),
]
Roles = Annotated[
    list[str] | None,
    typer.Option(
        "--channel", metavar="ROLE=LABEL", help="Give a channel a role, such as ppg=Pleth. Repeatable."
    ),
]


def read_recording(path: Path, fs: float | None, roles: list[str] | None) -> Recording:
    from nightpulse.formats import read
    from nightpulse.formats.roles import role_choice

    channels = []
    for text in roles or []:
        role, _, label = text.partition("=")
        if not (role and label):
            raise InputError(f"--channel takes ROLE=LABEL, such as ppg=Pleth, not {text!r}.")
        channels.append((role.strip(), label))
    recording = read(path, fs, channels=channels)
    # As a note it is printed with the others and kept in the report, while a refusal stays one line.
    if choice := role_choice(recording):
        recording.notes.append(choice)
    return recording
