"""Wellue and Viatom (O2Ring, Checkme) and EMAY: a row of saturation and pulse rate every few seconds."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from nightpulse.formats.devices.export import Export, column_named
from nightpulse.formats.devices.timing import clock_seconds
from nightpulse.formats.table.channels import read_stamped
from nightpulse.formats.table.columns import Column
from nightpulse.formats.text.dates import with_numeric_dates
from nightpulse.notes import fact
from nightpulse.recording import Recording

_CLOCK = r"\d\d?:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[AaPp]\.?[Mm]\.?)?"
_OXYGEN, _PULSE = r"^(oxygen level|sp ?o2)$", r"^(pulse rate|pr)$"


def read(path: Path, fs: float | None) -> Recording | None:
    table = Export(path).headed_table(r"^time$")
    if not table:
        return None
    oxygen, pulse = column_named(table, _OXYGEN), column_named(table, _PULSE)
    clocks = [column for column in table.columns if column.words in ("date", "time")]
    if (
        not (oxygen and pulse)
        or oxygen.is_text
        or pulse.is_text
        or any(clock.stamps is None for clock in clocks)
    ):
        return None
    recording = Recording({}, notes=table.notes)
    # With the finger out, they write --, nothing, 0, 255 or 65535.
    for column, unit, highest in ((oxygen, "%", 100), (pulse, "bpm", 254)):
        coded = (column.values <= 0) | (column.values > highest)
        column.values, column.unit = np.where(coded, np.nan, column.values), unit
        if coded.any():
            text = f"{coded.sum()} values of {column.name} are codes for no reading, and are gaps."
            table.notes.append(fact("gap", text))
    seconds = clock_seconds(recording, table, [_date_first(clock) for clock in clocks])
    signals = [column for column in table.columns if column.stamps is None and not column.is_text]
    recording.channels = read_stamped(table, seconds, signals, pulse, keep_zero=False)
    for label, channel in recording.channels.items():
        if channel.role != "heart_rate":
            channel.role = "spo2" if label == oxygen.name else None  # a reminder is named for SpO2 too
    return recording


def _date_first(column: Column) -> Column:
    """Wellue writes the time first, and its seconds would pass for the day of a named month after them."""
    if column.stamps is None:
        return column
    turned = column.stamps.str.replace(rf"^({_CLOCK}),? +(\S.*\d)$", r"\2 \1", regex=True)
    cells = with_numeric_dates("\n".join(turned.fillna("").str.replace("\n", " "))).split("\n")
    return replace(column, stamps=pd.Series(cells, dtype="str").where(turned.notna()))
