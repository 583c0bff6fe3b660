"""EmotiBit's parsed files: a file for each signal, whose column is headed by its type tag."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.devices.export import Export, column_named
from nightpulse.formats.devices.timing import add_intervals, stamped_channels, start_at_unix
from nightpulse.formats.table import beats
from nightpulse.recording import Recording

_ROLES = {"PI": "ppg", "PG": "ppg", "PR": "ppg_red"}  # infrared, green and red; PR is no pulse rate
_UNITS = {"BI": "ms", "HR": "bpm", "EA": "µS", "T0": "°C", "T1": "°C", "TH": "°C"}


def read(path: Path, fs: float | None) -> Recording | None:
    table = Export(path).headed_table(r"^emoti.?bit.?timestamp$")
    if not table or not (clock := column_named(table, r"^emoti ?bit ?timestamp")):
        return None
    tagged = next((column for column in table.columns if len(column.name) == 2), table.columns[-1])
    tag = tagged.name.upper()
    signal = replace(tagged, unit="counts" if tag in _ROLES else _UNITS.get(tag, ""))
    rows = np.flatnonzero(np.isfinite(clock.values))
    if len(rows) < 2 or not np.isfinite(signal.values).any():
        raise InputError(f"{path} holds no series of {tag}. Give the file that ends in _PI.csv or _BI.csv.")
    # The board's own milliseconds: the computer's time is only fitted to them afterwards.
    seconds = np.round((clock.values - clock.values[rows[0]]) / 1000, 6)
    recording = Recording({}, notes=table.notes)
    local = column_named(table, r"^(local|epoch) ?timestamp")
    if local and len(dated := rows[np.isfinite(local.values[rows])]):
        start_at_unix(recording, float(local.values[dated[0]] - seconds[dated[0]]))
    if tag == "BI":
        add_intervals(recording, table, signal, seconds, optical=True)
    elif tag == "HR":
        if np.any(np.diff(seconds[rows]) < 0):
            raise InputError(f"{path}: the time goes back. Save each part in its own file.")
        recording.channels[signal.name] = beats.heart_rate(table, seconds[rows], signal.values[rows])
    else:
        recording.channels = stamped_channels(table, seconds, [signal], in_packets=True)
        recording.channels[signal.name].role = _ROLES.get(tag)
    return recording
