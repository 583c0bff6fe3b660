"""BioSPPy's simple text format: comment lines of `name:= value`, then a column for each signal."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from nightpulse.formats.devices.export import Export
from nightpulse.formats.devices.timing import channels_of, even_grid, stated_rate
from nightpulse.formats.roles import guess_role
from nightpulse.formats.text.decoding import unpacked_name
from nightpulse.notes import assumption
from nightpulse.recording import Recording


def read(path: Path, fs: float | None) -> Recording | None:
    export = Export(path)
    lines = re.findall(r'(?m)^[#" ]*([A-Za-z ()]{1,40}):=(.*)', export.text[:20_000])
    header = {name.strip().lower(): value.strip(' \t,;"') for name, value in lines}
    numeric = (
        i for i, row in enumerate(export.rows) if re.match(r"(?i)[-+.\d]+($|[e,\s])|nan$", row.cells[0])
    )
    if "sampling rate (hz)" not in header or (first := next(numeric, None)) is None:
        return None
    rate = stated_rate(header["sampling rate (hz)"], path)
    labels = [label.strip(' "') for label in re.split(r"[\t,;]", header.get("labels", "")) if label]
    width = sum(map(bool, export.rows[first].cells))
    if len(labels) == 1 < width:
        labels = labels[0].split()
    table = export.table(first, [(label, "") for label in labels])
    recording = Recording(channels_of(table, table.columns, even_grid(table, rate)), notes=table.notes)
    for label, channel in recording.channels.items():
        unnamed = width == 1 and not (labels and re.search(r"\D", label))
        channel.role = guess_role(unpacked_name(path).stem if unnamed else label, rate)
    with suppress(KeyError, ValueError):
        recording.start = datetime.fromisoformat(header["date"]).replace(tzinfo=None)
        text = (
            "The header's date was taken as the start, though BioSPPy may write the time of saving, in UTC."
        )
        recording.notes.append(assumption("start", text))
    return recording
