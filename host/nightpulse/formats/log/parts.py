"""Which files on a card belong to one night. A card fault or a restart begins a new file."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from nightpulse.formats.log.index import index_packets
from nightpulse.formats.log.runs import described_runs

# Other logs may be copies or captures of the same night, which their owner did not ask to merge.
_CARD_NAME = re.compile(r"NP\d{6}\.NPL", re.IGNORECASE)
_HEAD_BYTES = 16384


def parts_of(path: Path) -> list[Path]:
    """The files beside `path`, under the board's own names, that hold the same night; in order."""
    night = _night_of(path) if _CARD_NAME.fullmatch(path.name) else None
    if night is None:
        return [path]
    parts = [path]
    with suppress(OSError):
        parts += [
            other
            for other in path.parent.iterdir()
            if other.name != path.name and _CARD_NAME.fullmatch(other.name) and _night_of(other) == night
        ]
    return sorted(parts, key=lambda part: part.name.upper())


def _night_of(path: Path) -> int | None:
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            runs = described_runs(index_packets(head)[0]) or described_runs(
                index_packets(head + file.read())[0]
            )
    except OSError:
        return None
    return runs[0].description.night if runs else None
