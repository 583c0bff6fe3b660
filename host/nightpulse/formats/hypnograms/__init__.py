"""Reading hypnograms. Each format yields labelled spans; naming them and laying out epochs is shared."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nightpulse.errors import InputError
from nightpulse.formats.edf.reader import looks_like_edf
from nightpulse.formats.hypnograms.annotations import read_edf_stages, read_wfdb_stages, read_xml_stages
from nightpulse.formats.hypnograms.codes import parse_codes
from nightpulse.formats.hypnograms.scoring import Scoring, Unreadable, to_hypnogram
from nightpulse.formats.hypnograms.table import read_table_stages
from nightpulse.hypnogram import Hypnogram

_MAX_BYTES = 64 << 20  # of any file but EDF, which may hold the signals too


def read_hypnogram(
    path: str | os.PathLike[str], stage_codes: str | Mapping[Any, str] | None = None
) -> Hypnogram:
    """Read scored sleep stages. `stage_codes` is a preset's name, pairs like "0=W,1=R", or a mapping."""
    source = Path(path)
    codes = None if stage_codes is None else parse_codes(stage_codes)
    try:
        hypnogram = to_hypnogram(_read(source), codes)
    except Unreadable as cause:
        raise InputError(f"{source} cannot be read as a hypnogram: {cause}") from None
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}. Check the path.") from None
    hypnogram.sources = [source.absolute()]
    return hypnogram


def _read(path: Path) -> Scoring:
    size = path.stat().st_size
    if not path.is_file() or not size:
        raise Unreadable("it is empty or not a file. Give the file that holds the stages.")
    with path.open("rb") as file:
        head = file.read(1024)
    if looks_like_edf(head):
        return read_edf_stages(path)
    if size > _MAX_BYTES:
        raise Unreadable(f"it is larger than {_MAX_BYTES >> 20} MB. Give the file that holds the stages.")
    if path.suffix.lower() == ".st" and b"\0" in head:
        return read_wfdb_stages(path)
    if head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        return read_xml_stages(path)
    return read_table_stages(path)
