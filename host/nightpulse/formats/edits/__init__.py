"""The edits file: a correction a line, written by `nightpulse review` or typed by hand (docs/review.md)."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from nightpulse.edits import COLUMNS, Edits
from nightpulse.errors import InputError
from nightpulse.formats.edits.reader import checked, read_table
from nightpulse.formats.text.cells import Row

Given = Edits | str | os.PathLike[str] | pd.DataFrame | Iterable[Any]


def read_edits(given: Given) -> Edits:
    """From a file, a DataFrame with its columns, or rows of channel, action, start and perhaps end."""
    if isinstance(given, Edits):
        return given
    if isinstance(given, str | os.PathLike):
        return read_table(Path(given)).edits
    rows: Iterable[Any] = given.to_dict("records") if isinstance(given, pd.DataFrame) else given
    try:
        cells = [[row.get(name) for name in COLUMNS] if isinstance(row, Mapping) else [*row] for row in rows]
    except TypeError:
        raise InputError(f"The edits must be a file's path, or rows of {', '.join(COLUMNS)}.") from None
    texts = ([str(cell) if pd.notna(cell) else "" for cell in row] for row in cells)
    return checked([Row(number, row) for number, row in enumerate(texts, 1)], Edits(()))
