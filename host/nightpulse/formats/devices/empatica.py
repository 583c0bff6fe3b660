"""Empatica E4: each file begins with its start in Unix time, then its rate; IBI.csv lists beats."""

from __future__ import annotations

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.devices import E4_START
from nightpulse.formats.devices.companions import e4_members
from nightpulse.formats.devices.export import Export
from nightpulse.formats.devices.timing import add_intervals, start_at_unix
from nightpulse.formats.limits import check_gaps, check_span
from nightpulse.formats.table.columns import Table
from nightpulse.formats.text.cells import parse_number
from nightpulse.formats.text.decoding import read_text
from nightpulse.notes import fact, warning
from nightpulse.recording import Channel, Event, Recording

_HEADINGS = {
    64: [("BVP", "")],
    1: [("HR", "bpm")],
    32: [(f"ACC {axis}", "g/64") for axis in "xyz"],
    0: [("time", "s"), ("IBI", "s")],
}
_ROLES = {"BVP": "ppg", "HR": "heart_rate"}
_HUMAN_BPM = (20, 250)


class _Part(NamedTuple):
    start: float
    fs: float  # 0 for the intervals
    table: Table


def read(path: Path, fs: float | None) -> Recording | None:
    recording = Recording({}, sources=e4_members(path) or [path])
    tags = [file for file in recording.sources if file != path and file.name.lower().startswith("tags")]
    parts = []
    for file in recording.sources:
        if file == path:
            if not (part := _part(file)):
                return None
            parts.append(part)
        elif file not in tags:
            try:
                if not (part := _part(file)):
                    raise InputError(
                        f"{file} is empty, or lacks the E4's start time and rate. Export it again."
                    )
                parts.append(part)
            except InputError as error:
                # The E4 leaves IBI.csv empty when it found no beats.
                if file == recording.sources[0]:
                    raise
                recording.notes.append(warning("left_out", f"{file.name} was left out: {error}"))
    zero = min(part.start for part in parts)
    start_at_unix(recording, zero)
    for part in sorted(parts, key=lambda part: not part.fs):  # the beats last, once time zero is taken
        if part.fs:
            recording.channels |= _channels(part, part.start - zero)
        elif len(part.table.columns[0].values) > 1 or len(parts) == 1:
            ends, intervals = part.table.columns[:2]
            add_intervals(recording, part.table, intervals, ends.values + part.start - zero, optical=True)
        recording.notes += part.table.notes
    for file in tags:
        presses = map(_unix, read_text(file).split("\n"))
        recording.events += [Event(press - zero, "Button") for press in presses if press]
    if path.is_dir():
        recording.details["recognised"] = "Empatica E4, by the names and first rows of the folder's files"
    return recording


def _part(path: Path) -> _Part | None:
    export = Export(path)
    if (index := export.find(rf"^{E4_START}(\W+IBI)?$")) is None:
        return None
    top = [cell for cell in export.rows[index].cells if cell]
    start = _unix(re.sub(r"(?i)\W+IBI$", "", top[0]))
    if start is None:
        return None
    rate: float | None = 0.0
    if "IBI" not in "".join(top).upper():
        index += 1
        rate = parse_number(max(export.rows[index].cells, key=len)) if index < len(export.rows) else None
    if rate not in (4, *_HEADINGS) or rate is None:
        return None
    # Skin conductance and temperature share a rate, so only the name tells them apart.
    name = path.name.upper()
    slow = ("EDA", "µS") if "EDA" in name else ("TEMP", "°C") if "TEMP" in name else ("EDA or TEMP", "")
    headings = _HEADINGS.get(int(rate), [slow])
    table = export.table(index + 1, [])
    table.columns = [column for column in table.columns if not column.is_text]
    if len(table.columns) != len(headings) or not all(np.isfinite(c.values).any() for c in table.columns):
        raise InputError(f"{path} begins like an Empatica E4 file but has other columns. Export it again.")
    for column, heading in zip(table.columns, headings, strict=True):
        column.name, column.unit = heading
    if re.fullmatch(r"(?i)1[.,]\d{0,8}e\+?0?9", top[0]):
        table.notes.append(
            warning("start", "A spreadsheet has rounded the start time, so it may be far off.")
        )
    return _Part(start, rate, table)


def _channels(part: _Part, late_s: float) -> dict[str, Channel]:
    channels = {}
    for column in part.table.columns:
        values = column.values
        length = round(late_s * part.fs) + len(values)
        check_span(part.table.path, length, part.fs, len(values))
        check_gaps(part.table.path, length, len(values), length / part.fs)
        if column.name == "HR" and (odd := (values < _HUMAN_BPM[0]) | (values > _HUMAN_BPM[1])).any():
            values = np.where(odd, np.nan, values)
            part.table.notes.append(fact("gap", f"{odd.sum()} values of HR are no heart rate and are gaps."))
        samples = np.pad(values, (round(late_s * part.fs), 0), constant_values=np.nan)
        channels[column.name] = Channel(samples, part.fs, column.unit, _ROLES.get(column.name))
    return channels


def _unix(cell: str) -> float | None:
    """Some published sessions write their times as dates, still in UTC."""
    try:
        return parse_number(cell) or datetime.fromisoformat(cell.strip()).replace(tzinfo=UTC).timestamp()
    except ValueError:
        return None
