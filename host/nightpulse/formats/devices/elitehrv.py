"""EliteHRV: an interval in milliseconds on each line, in a file that is named by the reading's time."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from nightpulse.formats.devices.export import Export
from nightpulse.formats.devices.timing import add_intervals
from nightpulse.notes import assumption
from nightpulse.recording import Recording

_PLAUSIBLE_MS = (250, 2500)


def read(path: Path, fs: float | None) -> Recording | None:
    if fs is not None:  # the user says that these are samples
        return None
    export = Export(path)
    if export.find(r"^\d+$") != 0:
        return None  # a heading says more than a name
    table = export.table(0, [("RR", "ms")])
    values = table.columns[0].values
    if len(table.columns) > 1 or np.mean((values >= _PLAUSIBLE_MS[0]) & (values <= _PLAUSIBLE_MS[1])) < 0.9:
        return None
    recording = Recording({}, notes=table.notes)
    if named := re.search(r"\d{4}-\d\d-\d\d.\d\d-\d\d-\d\d", path.name):
        with suppress(ValueError):
            recording.start = datetime.strptime(re.sub(r"\D", "", named[0]), "%Y%m%d%H%M%S")
    add_intervals(recording, table, table.columns[0], None)
    text = "The list was taken to be intervals in ms from the time in its name; --fs makes it a signal."
    recording.notes.append(assumption("column", text))
    return recording
