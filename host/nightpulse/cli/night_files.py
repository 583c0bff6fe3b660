"""A night's recording, second device and hypnogram, as `analyze` and `review` both take them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nightpulse.cli.options import read_recording, role_pairs
from nightpulse.cli.terminal import working
from nightpulse.errors import InputError

if TYPE_CHECKING:
    from nightpulse.hypnogram import Hypnogram
    from nightpulse.recording import Recording


def read_night(
    path: Path,
    fs: float | None,
    roles: list[str] | None,
    hypnogram: Path | None,
    stage_codes: str | None,
    offset: float | None,
    epoch_length: float | None,
    second_path: Path | None,
    hypnogram_of: str | None,
) -> tuple[Recording, Hypnogram | None, dict[str, Any]]:
    """The recording, the stages on its time axis, and the settings to be recorded."""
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
    return recording, scored and scored.aligned_to(recording, offset), options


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
