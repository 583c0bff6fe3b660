"""Files in and out. A format is one module and one line in `READERS` or `WRITERS`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from nightpulse.errors import InputError
from nightpulse.formats.text.decoding import is_gzipped, looks_like_text, read_head, unpacked_name
from nightpulse.notes import Note, fact

if TYPE_CHECKING:
    from nightpulse.recording import Recording


class Reader(NamedTuple):
    """A format to read. Functions are given by name so that their module loads only when needed."""

    name: str
    suffixes: tuple[str, ...]
    module: str
    recognise: str  # (first bytes of the file) -> bool
    read: str  # (path, the rate the user gave or None) -> Recording


READERS = (
    Reader("EDF or BDF", (".edf", ".bdf", ".rec"), "edf.reader", "looks_like_edf", "read_edf"),
    Reader("nightpulse logs", (".npl",), "log", "looks_like_log", "read_log"),
    Reader("WFDB", (".hea", ".dat"), "wfdb_records", "looks_like_wfdb", "read_wfdb"),
    Reader("MATLAB", (".mat",), "matlab", "looks_like_matlab", "read_matlab"),
    Reader("LabChart text", (), "labchart", "looks_like_labchart", "read_labchart"),
    Reader("tables", (".csv", ".tsv", ".txt", ".xlsx"), "table.reader", "looks_like_table", "read_table"),
)

# suffix: (module, function); the function takes (recording, path) and returns notes for the user.
WRITERS = {
    ".edf": ("edf.writer", "write_edf"),
    ".bdf": ("edf.writer", "write_bdf"),
    ".csv": ("csv_export", "write_csv"),
}


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    *,
    channels: Mapping[str, str] | Sequence[tuple[str, str]] | None = None,
) -> Recording:
    """Read a recording. Its format is known by its content, failing that by its suffix.

    `fs` is the rate in hertz of a file that states none; a file's own rate is never overridden.
    `channels` holds (role, label) pairs: for each role named, only those labels have it.
    """
    import numpy as np

    from nightpulse.formats.roles import override_roles
    from nightpulse.formats.wfdb_records import header_of, read_wfdb
    from nightpulse.recording import checked_rate

    source = Path(path)
    rate = None if fs is None else checked_rate(fs)
    try:
        if header := header_of(source):  # the one format whose files are known by a neighbour
            recording = read_wfdb(header, rate)
            recording.details["recognised"] = f"WFDB, by the header {header.name}"
        else:
            with np.errstate(over="ignore", invalid="ignore"):  # An absurd time goes on to its refusal.
                recording = _read_by_content(source, rate)
    except FileNotFoundError:
        raise InputError(f"{source} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {source}: {error.strerror or error}. Check the path, its permissions and the disk."
        ) from None
    if rate is not None and any(channel.fs != rate for channel in recording.channels.values()):
        text = f"The given rate of {rate:g} Hz was not used: the file states its own."
        recording.notes.append(fact("unused_rate", text))
    if channels:
        override_roles(recording, channels.items() if isinstance(channels, Mapping) else channels)
    return recording


def export(recording: Recording, path: str | os.PathLike[str]) -> list[Note]:
    """Write a recording in the format that the suffix names. Returns notes on what that could not keep."""
    target = Path(path)
    if target.suffix.lower() not in WRITERS:
        raise InputError(
            f"Cannot tell the format to write from {target}. End the name in {', '.join(WRITERS)}."
        )
    real = os.path.realpath(target)
    if os.path.exists(real) and any(src.exists() and src.samefile(real) for src in recording.sources):
        raise InputError(
            f"{target} is the recording itself, which is never overwritten. Choose another name."
        )
    notes: list[Note] = _function(*WRITERS[target.suffix.lower()])(recording, target)
    return notes


def _function(module: str, name: str) -> Any:
    return getattr(import_module(f"{__name__}.{module}"), name)


def _read_by_content(path: Path, rate: float | None) -> Recording:
    from nightpulse.formats import devices

    if session := devices.read_folder(path):
        return session
    head = _head_of(path)
    reader = next((r for r in READERS[:-1] if _function(r.module, r.recognise)(head)), None)
    why = "by its first bytes"
    if reader is None:
        if exported := devices.read_device(path, head, rate):
            return exported
        reader, why = _other_reader(path, head)
    recording: Recording = _function(reader.module, reader.read)(path, rate)
    recording.details["recognised"] = f"{recording.format}, {why}"
    return recording


def _head_of(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        kind = "a folder (`nightpulse info` lists its logs)" if path.is_dir() else "not an ordinary file"
        raise InputError(f"{path} is {kind}. Give the file that holds the recording.")
    head, suffix = read_head(path), unpacked_name(path).suffix.lower()
    if not head:
        raise InputError(f"{path} is empty. Copy it again from the card or the recorder.")
    if is_gzipped(path) and (not looks_like_text(head) or suffix in (".edf", ".bdf", ".rec", ".hea")):
        raise InputError(f"{path} is gzipped, and only tables and text exports are read so. Unpack it first.")
    return head


def _other_reader(path: Path, head: bytes) -> tuple[Reader, str]:
    """For a file that bears no format's or device's mark."""
    tables, suffix = READERS[-1], unpacked_name(path).suffix.lower()
    by_suffix = next((reader for reader in READERS if suffix in reader.suffixes), None)
    # Any text passes for a table, so a damaged log or EDF file is left to its own reader to explain.
    maybe_table = by_suffix is None or suffix == ".dat"
    if by_suffix is tables or (maybe_table and _function(tables.module, tables.recognise)(head)):
        return tables, "as it has rows and columns but no known device's layout"
    if by_suffix:
        return by_suffix, f"by the suffix {suffix}"
    if path.suffix.lower() == ".st":
        raise InputError(f"{path} holds WFDB sleep stages, not a recording. Give it with --hypnogram.")
    known = "; ".join(" ".join([reader.name, *reader.suffixes]) for reader in READERS)
    raise InputError(
        f"{path} is not a recording in a known format. Give a device's export, or one of: {known}."
    )
