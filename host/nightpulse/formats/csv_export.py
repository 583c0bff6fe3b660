"""CSV out: result tables, and whole recordings."""

from __future__ import annotations

import csv
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.notes import Note, fact
from nightpulse.recording import Channel, Floats, Recording

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA_STARTS = ("=", "+", "-", "@")
_CELLS_PER_BLOCK = 500_000
_TIME_DECIMALS = 9  # samples of different channels share a row when their times agree to this


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Numbers pass unchanged."""
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def write_table(frame: DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table as UTF-8 CSV, without its index and with missing values empty."""
    rows_per_block = max(1, _CELLS_PER_BLOCK // max(1, frame.shape[1]))
    texts = [dtype.kind not in "biuf" for dtype in frame.dtypes]
    with atomic_write(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_text, frame.columns))
        for first in range(0, 0 if frame.empty else len(frame), rows_per_block):
            cells = frame.iloc[first : first + rows_per_block].to_numpy(object, copy=True, na_value=None)  # type: ignore[arg-type]
            cells[:, texts] = np.frompyfunc(as_text, 1, 1)(cells[:, texts])
            writer.writerows(cells.tolist())


def write_csv(recording: Recording, path: Path) -> list[Note]:
    """Write `time_s` and a column a channel, with a row for each instant at which any was sampled."""
    channels = list(recording.channels.values())
    if not channels:
        raise InputError(f"{recording.name} has no signals to write to {path}. Export it to .edf instead.")
    rates = {channel.fs for channel in channels}
    block_s = _CELLS_PER_BLOCK / (len(channels) + 1) / sum(rates)
    with atomic_write(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerow(map(as_text, ["time_s", *recording.channels]))
        for block in range(int(recording.duration_s / block_s) + 1):
            file.writelines(_rows(channels, block * block_s, (block + 1) * block_s))
    notes = []
    if len(rates) > 1:
        text = "The channels have different rates: a cell is also empty between a channel's samples."
        notes.append(fact("mixed_rates", text))
    if units := [f"{label} in {ch.unit}" for label, ch in recording.channels.items() if ch.unit]:
        notes.append(fact("not_exported", f"The CSV file does not state the units: {', '.join(units)}."))
    if recording.beats or recording.events:
        text = "The CSV file holds the signals only. Export to .edf to keep beats and events too."
        notes.append(fact("not_exported", text))
    if recording.details.get("source"):
        text = "A CSV file has no place to say that it is simulated. An export to .edf says so."
        notes.append(fact("not_exported", text))
    return notes


def _rows(channels: list[Channel], start_s: float, end_s: float) -> list[str]:
    parts = [_between(channel, start_s, end_s) for channel in channels]
    times = np.unique(np.concatenate([part_times for part_times, _ in parts]))
    columns = [list(map(repr, times.tolist()))]
    for part_times, values in parts:
        # Printing floats is the slow step, and digitised signals repeat few values.
        distinct, which = np.unique(values, return_inverse=True)
        printed = ["" if value != value else repr(value).removesuffix(".0") for value in distinct.tolist()]
        column = np.full(len(times), "", dtype=object)
        column[np.searchsorted(times, part_times)] = np.array(printed, dtype=object)[which]
        columns.append(column.tolist())
    return [",".join(row) + "\r\n" for row in zip(*columns, strict=True)]


def _between(channel: Channel, start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """Times and values from `start_s` up to `end_s`, judged by the rounded time so that no row is split."""
    index = np.arange(max(int(start_s * channel.fs) - 1, 0), min(int(end_s * channel.fs) + 2, channel.length))
    times = np.round(index / channel.fs, _TIME_DECIMALS)
    inside = (times >= start_s) & (times < end_s)
    return times[inside], channel.samples[index[inside]]
