"""The nights in a folder or on a card."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from nightpulse.formats.log.parts import parts_of


def nights_in(folder: Path) -> Iterator[list[Path]]:
    """Each night's files, in order of name. Subfolders count; hidden files, such as a Mac's, do not."""
    seen: set[Path] = set()
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names, key=str.upper):
            path = Path(parent, name)
            if path.suffix.lower() == ".npl" and not name.startswith(".") and path not in seen:
                parts = parts_of(path)
                seen.update(parts)
                yield parts
