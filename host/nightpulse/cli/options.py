"""The arguments that several commands share."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nightpulse.errors import InputError
from nightpulse.options import ANALYSIS_NAMES

if TYPE_CHECKING:
    from nightpulse.recording import Recording

RecordingPath = Annotated[
    Path,
    typer.Argument(
        metavar="RECORDING",
        help="A board's log, EDF, WFDB, LabChart text, MATLAB, a device's export or a table.",
    ),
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
HypnogramPath = Annotated[
    Path | None, typer.Option("--hypnogram", metavar="FILE", help="The night's scored sleep stages.")
]
SecondPath = Annotated[
    Path | None,
    typer.Option("--with", metavar="FILE", help="A second device's recording, aligned by heartbeats."),
]
HypnogramOf = Annotated[
    str | None, typer.Option(metavar="first|second", help="Which was scored; by default the --with file.")
]
StageCodes = Annotated[
    str | None,
    typer.Option(
        metavar="CODES",
        help="What a hypnogram's numbers mean: 0=W,1=R,... or aasm, rk, ucddb, dreams, from-one.",
    ),
]
EpochLength = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="How long an entry lasts in a hypnogram without times."),
]
Offset = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="When in the recording its hypnogram starts; overrides clocks."),
]
Method = Annotated[str, typer.Option(metavar="NAME", help="How to find beats: default, paper or board.")]
Only = Annotated[
    str | None,
    typer.Option(metavar="NAMES", help=f"Run only these, separated by commas: {', '.join(ANALYSIS_NAMES)}."),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Nights analysed at once; by default one a core, up to 8.")
]
Port = Annotated[
    str | None, typer.Option(metavar="P", help="The board's serial port. Default: the one board plugged in.")
]
Timeout = Annotated[int, typer.Option(metavar="S", min=1, help="Seconds to wait for a silent board.")]
DEFAULT_TIMEOUT_S = 20


class Profile(StrEnum):
    PULSE = "pulse"
    WEARABLE = "wearable"
    SEAT = "seat"
    FULL = "full"


def check_new_log(output: Path, minutes: float | None, longest_minutes: int) -> None:
    if minutes is not None and not 0 < minutes <= longest_minutes:
        raise InputError(f"--minutes must be above 0 and at most {longest_minutes}, not {minutes:g}.")
    if output.suffix.lower() != ".npl":
        raise InputError(f"Cannot write a log as {output}; give -o a name that ends in .npl.")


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
