"""Which files on a card belong to one night. A card fault or a restart begins a new file."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from nightpulse.formats.log.index import index_packets
from nightpulse.formats.log.runs import described_runs

# Other logs may be copies or captures of the same night, which their owner did not ask to merge.
_CARD_NAME = re.compile(r"NP\d{6}\.NPL", re.IGNORECASE)
_HEAD_BYTES = 16384
_REMEMBERED_FILES = 50_000


def parts_of(path: Path) -> list[Path]:
    """The files beside `path`, under the board's own names, that hold the same night; in order."""
    night = _night_of(path) if _CARD_NAME.fullmatch(path.name) else None
    if night is None:
        return [path]
    parts = [path]
    with suppress(OSError), os.scandir(path.parent) as entries:
        parts += [
            path.with_name(entry.name)
            for entry in entries
            if entry.name != path.name and _CARD_NAME.fullmatch(entry.name) and _night_of(entry) == night
        ]
    return sorted(parts, key=lambda part: part.name.upper())


def _night_of(file: Path | os.DirEntry[str]) -> int | None:
    """Each of a folder's logs asks this of all the others, so a file is read again only if it has changed."""
    try:
        status = file.stat()
        stamp = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return _read_night(os.fspath(file), stamp)
    except OSError:
        return None


@lru_cache(maxsize=_REMEMBERED_FILES)
def _read_night(path: str, _stamp: tuple[int, ...]) -> int | None:
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
        runs = described_runs(index_packets(head)[0]) or described_runs(index_packets(head + file.read())[0])
    return runs[0].description.night if runs else None
