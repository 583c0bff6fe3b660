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


def role_pairs(roles: list[str] | None) -> list[tuple[str, str]]:
    channels = []
    for text in roles or []:
        role, _, label = text.partition("=")
        if not (role and label):
            raise InputError(f"--channel takes ROLE=LABEL, such as ppg=Pleth, not {text!r}.")
        channels.append((role.strip(), label))
    return channels


def read_recording(path: Path, fs: float | None, roles: list[str] | None) -> Recording:
    from nightpulse.formats import read
    from nightpulse.formats.roles import role_choice

    recording = read(path, fs, channels=role_pairs(roles))
    # As a note it is printed with the others and kept in the report, while a refusal stays one line.
    if choice := role_choice(recording):
        recording.notes.append(choice)
    return recording
