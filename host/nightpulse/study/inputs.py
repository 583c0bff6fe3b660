"""One night's files: where they are, which others belong to them, and how they are read."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from nightpulse.edits import Edits
from nightpulse.errors import InputError
from nightpulse.formats import read
from nightpulse.formats.devices import device_files
from nightpulse.formats.devices.companions import e4_members
from nightpulse.formats.edits import read_edits
from nightpulse.formats.hypnograms import read_hypnogram
from nightpulse.formats.hypnograms.codes import parse_codes
from nightpulse.formats.hypnograms.lengths import checked_epoch_length
from nightpulse.formats.log.parts import parts_of
from nightpulse.formats.roles import role_choice
from nightpulse.formats.text.cells import parse_number
from nightpulse.formats.wfdb_records import header_of, read_wfdb
from nightpulse.hypnogram import Hypnogram
from nightpulse.recording import ROLES, Recording, checked_rate


class Reading(NamedTuple):
    """What the files do not say themselves. Each field is a column of the manifest and a flag."""

    fs: float | None = None
    channel: tuple[tuple[str, str], ...] = ()  # (role, label)
    stage_codes: str | None = None
    offset: float | None = None
    epoch_length: float | None = None

    @classmethod
    def given(cls, *values: Any) -> Reading:
        """From a value for each field, checked; None leaves a field unset."""
        reading = cls()
        for name, value in zip(cls._fields, values, strict=False):
            reading = reading if value is None else reading.with_setting(name, value)
        return reading

    def with_setting(self, name: str, value: Any) -> Reading:
        """Check and set one field, from a cell's text or from its own type."""
        if name == "channel":
            return self._replace(channel=_role_pairs(value))
        if name == "stage_codes":
            parse_codes(value)
            pairs = isinstance(value, Mapping) and ",".join(f"{k}={v}" for k, v in value.items())
            return self._replace(stage_codes=pairs or value)
        number = parse_number(str(value))
        if number is None:
            unit = "hertz" if name == "fs" else "seconds"
            raise InputError(f"{name} must be a number of {unit}, not {value!r}.")
        if name == "epoch_length":
            return self._replace(epoch_length=checked_epoch_length(number))
        return self._replace(fs=checked_rate(number)) if name == "fs" else self._replace(offset=number)


class Inputs(NamedTuple):
    recording: Path
    hypnogram: Path | None = None
    reading: Reading = Reading()
    edits: Path | None = None

    def load(self) -> tuple[Recording, Hypnogram | None]:
        """The recording, and its hypnogram on the recording's clock."""
        recording = read(self.recording, self.reading.fs, channels=self.reading.channel)
        if choice := role_choice(recording):
            recording.notes.append(choice)
        if self.hypnogram is None:
            return recording, None
        scored = read_hypnogram(self.hypnogram, self.reading.stage_codes, self.reading.epoch_length)
        return recording, scored.aligned_to(recording, self.reading.offset)

    def load_edits(self) -> Edits | None:
        return read_edits(self.edits) if self.edits else None

    def files(self) -> list[Path]:
        """Every file that is read: also a record's signal files, a log's other parts and a sidecar."""
        files = parts_of(self.recording)
        with suppress(Exception):  # Loading meets the same fault, and reports it.
            if header := header_of(self.recording):
                files = [header]
                files = read_wfdb(header).sources
            elif len(files) == 1:
                files = device_files(self.recording) or files
        if self.hypnogram:
            header = self.hypnogram.with_suffix(".hea")  # gives WFDB annotations their rate and start
            has_header = self.hypnogram.suffix.lower() == ".st" and header.is_file()
            files = [*files, self.hypnogram, *([header] if has_header else [])]
        return list(dict.fromkeys([*files, *filter(None, [self.edits])]))


def located(written: str, folder: Path, kind: str) -> Path:
    """The file that a cell names, relative to the manifest's folder, with either kind of slash."""
    slashed = written.strip('"').replace("\\", "/")
    for text in (written, slashed, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))):
        path = folder / os.path.expanduser(text.replace("\0", "?"))
        if os.path.isfile(path) or (kind == "recording" and e4_members(path)):
            return path
        if kind == "recording" and os.path.isfile(f"{path}.hea"):
            return Path(f"{path}.hea")
        if os.path.isdir(path):
            raise InputError(f"the {kind} {written} is a folder. Name the file.")
    raise InputError(f"the {kind} {written} does not exist. Paths start from the manifest's folder.")


def identity(recording: Path) -> str:
    """The same for every name of one recording: links, a record's several files, a log's parts."""
    with suppress(OSError):
        recording = header_of(recording) or parts_of(recording)[0]
    return os.path.normcase(os.path.realpath(recording))


def _role_pairs(given: Any) -> tuple[tuple[str, str], ...]:
    if isinstance(given, str):
        # A label may hold a comma itself, so one separates only before another role.
        pairs = [part.partition("=")[::2] for part in re.split(r"[;,]\s*(?=\w+\s*=)", given.strip(";, "))]
    else:
        pairs = list(given.items() if isinstance(given, Mapping) else given)
    cleaned = tuple((role.strip().lower(), label.strip()) for role, label in pairs)
    if not all(role in ROLES and label for role, label in cleaned):
        shown = given if isinstance(given, str) else "; ".join(map("=".join, pairs))
        raise InputError(
            f"channel takes ROLE=LABEL, such as ppg=Pleth; ecg=II, not {shown!r}. "
            f"The roles are {', '.join(ROLES)}."
        )
    return cleaned
