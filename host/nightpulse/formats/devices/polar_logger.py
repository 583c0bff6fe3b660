"""Polar Sensor Logger: the phone's clock gives the start, and the sensor's own clock times the samples."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from nightpulse.formats.devices.export import Export, column_named
from nightpulse.formats.devices.timing import add_intervals, clock_seconds, stamped_channels, start_by_clock
from nightpulse.formats.table import beats
from nightpulse.formats.table.columns import Column, Table
from nightpulse.notes import fact
from nightpulse.recording import Floats, Recording

_ROLES = {"ecg": "ecg", "channel 0": "ppg"}  # channels 1 and 2 see the same pulse through other LEDs


def read(path: Path, fs: float | None) -> Recording | None:
    table = Export(path).headed_table(r"^phone.*timestamp$")
    if not table or not (phone := column_named(table, "^phone")):
        return None
    recording = Recording({}, notes=table.notes)
    signals = [column for column in table.columns if "timestamp" not in column.words]
    if intervals := column_named(table, r"^(rr|pp) interval"):
        blocker = column_named(table, "^blocker")
        doubted = blocker.values > 0 if blocker else None
        seconds = clock_seconds(recording, table, [phone])
        add_intervals(recording, table, intervals, seconds, doubted, optical=intervals.words.startswith("pp"))
        if doubted is not None and doubted.any():
            text = f"The sensor marked {doubted.sum()} intervals as spoilt by movement: they are not trusted."
            table.notes.append(fact("untrusted", text))
        _name_unused(table, signals, intervals, blocker)
    elif rate := column_named(table, r"^hr\b"):
        seconds = clock_seconds(recording, table, [phone])
        if not np.all(np.diff(seconds) >= 0) or len(seconds) < 2:
            return None  # the table reader sorts the rows, or names the line
        recording.channels[rate.name] = beats.heart_rate(table, seconds, rate.values)
        _name_unused(table, signals, rate)
    else:
        own = _sensor_seconds(table)
        if own is not None:
            start_by_clock(recording, table, phone)
        seconds = clock_seconds(recording, table, [phone]) if own is None else own
        recording.channels = stamped_channels(table, seconds, signals, in_packets=True)
        for column in signals:
            if channel := recording.channels.get(column.name):
                channel.role = _ROLES.get(column.words.removesuffix(" u v").removesuffix(" uv"))
    return recording


def _sensor_seconds(table: Table) -> Floats | None:
    """None where the sensor sent no time, or a spreadsheet has rounded its 18 digits away."""
    for pattern, scale in (("^sensor timestamp", 1e-9), ("^timestamp", 1e-3)):
        column = column_named(table, pattern)
        if column and len(column.values) > 1 and np.mean(np.diff(column.values) > 0) > 0.9:
            seconds: Floats = (column.values - np.nanmin(column.values)) * scale
            # No Polar sensor samples at 10 kHz: such a column is in another unit than it says.
            if np.nanmedian(np.diff(seconds)) > 1e-4:
                return np.round(seconds, 6)
    return None


def _name_unused(table: Table, signals: list[Column], *used: Column | None) -> None:
    if names := [column.name for column in signals if not any(column is other for other in used)]:
        table.notes.append(fact("left_out", f"These columns were not used: {', '.join(names)}."))
