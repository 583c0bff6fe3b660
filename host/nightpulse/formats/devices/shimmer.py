"""Shimmer (Consensys, ShimmerCapture): a row of signal names, perhaps one of CAL or RAW, and one of units."""

from __future__ import annotations

import re
from itertools import zip_longest
from pathlib import Path

import numpy as np

from nightpulse.formats.devices.export import Export
from nightpulse.formats.devices.timing import clock_seconds, stamped_channels, start_at_unix
from nightpulse.formats.table.headings import is_value
from nightpulse.recording import Recording

_TICKS_HZ = 32768  # of an uncalibrated time stamp
_RAW = re.compile(r"(?i)_(UNCAL|RAW)$")
# The first label that fits has the role. Rates, intervals and status words carry these names too.
_ROLES = {
    "ppg": (r"PPG(?!.*(IBI|to_?HR))",),
    "ecg": (r"ECG.LL.RA(?!.*(IBI|HR))", r"ECG.(LA.RA|LL.LA|V\w.RL)(?!.*(IBI|HR))"),
}


def read(path: Path, fs: float | None) -> Recording | None:
    export = Export(path)
    if (index := export.find("timestamp")) is None:
        return None
    names = export.rows[index].cells
    units: list[str] = []
    for row in export.rows[index + 1 : index + 3]:
        if any(map(is_value, row.cells)):
            break
        index += 1
        if row.cells[0].upper() in ("CAL", "RAW", "UNCAL"):
            names = [f"{name}_{kind}" if name else "" for name, kind in zip(names, row.cells, strict=False)]
        else:
            units = ["" if re.fullmatch(r"(?i)no.units?", unit) else unit for unit in row.cells]
    table = export.table(index + 1, list(zip_longest(names, units, fillvalue="")))
    recording = Recording({}, notes=table.notes)
    clocks = [column for column in table.columns if "timestamp" in column.name.lower()]
    signals = [column for column in table.columns if "timestamp" not in column.name.lower()]
    if not clocks:
        return None
    clock = min(clocks, key=lambda column: (bool(_RAW.search(column.name)), "unix" not in column.words))
    if clock.stamps is not None or not np.isfinite(clock.values).any():
        seconds = clock_seconds(recording, table, [clock])
    else:
        per_second = _TICKS_HZ if _RAW.search(clock.name) and clock.unit.lower() != "ms" else 1000
        first = float(clock.values[np.isfinite(clock.values)][0])
        seconds = np.round((clock.values - first) / per_second, 6)
        start_at_unix(recording, first / per_second)
    recording.channels = stamped_channels(table, seconds, signals)
    labels = sorted(recording.channels, key=lambda label: bool(_RAW.search(label)))
    for role, patterns in _ROLES.items():
        for label in [name for fit in patterns for name in labels if re.search(fit, _signal(name), re.I)][:1]:
            recording.channels[label].role = role
    return recording


def _signal(label: str) -> str:
    """Owners call a unit PPG or ECG, which then heads all its columns: only a known signal's name counts."""
    return (
        ""
        if re.search(r"(?i)accel|gyro|mag_|gsr|temp|pressure|batt|status|event|quat|euler", label)
        else label
    )
