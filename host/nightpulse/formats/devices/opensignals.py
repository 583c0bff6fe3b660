"""OpenSignals (BITalino, biosignalsplux): a JSON header for each device, whose columns stand side by side."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.devices.export import Export
from nightpulse.formats.devices.timing import channels_of, even_grid, stated_rate
from nightpulse.formats.limits import check_span
from nightpulse.formats.table.columns import Table
from nightpulse.formats.table.grid import Grid
from nightpulse.notes import assumption
from nightpulse.recording import Recording

_ROLES = {"ecg": "ECG", "ppg": "BVP|PPG|PULSE"}


class _Signal(NamedTuple):
    label: str
    sensor: str
    bits: int | None  # None once converted to physical units


def read(path: Path, fs: float | None) -> Recording:
    export = Export(path)
    try:
        devices = _devices(export.text[:200_000])
        signals = [signal for device in devices for signal in _signals(device)]
        rates = {stated_rate(device["sampling rate"], path) for device in devices}
        [rate], end = rates, export.find("EndOfHeader")
        if end is None:
            raise ValueError
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f"{path} has an OpenSignals header that does not give its columns and one sampling rate. "
            "Give the file as OpenSignals wrote it, with one rate for all devices."
        ) from None
    table = export.table(end + 1, [(signal.label, "counts" if signal.bits else "") for signal in signals])
    if len(table.columns) != len(signals) or not all(np.isfinite(c.values).any() for c in table.columns):
        raise InputError(
            f"{path} does not have the {len(signals)} columns that its header lists. Export it again."
        )
    kept = [place for place, signal in enumerate(signals) if signal.label.lower() != "nseq"]
    grid = _counted_grid(table, rate) if 0 not in kept else even_grid(table, rate)
    recording = Recording(
        channels_of(table, [table.columns[place] for place in kept], grid), notes=table.notes
    )
    for place, (label, channel) in zip(kept, recording.channels.items(), strict=True):
        _, sensor, bits = signals[place]
        names = f"{sensor} {label}".upper()
        channel.role = next((role for role, pattern in _ROLES.items() if re.search(pattern, names)), None)
        if bits and channel.role:
            channel.limits, channel.resolution = (0.0, 2.0**bits - 1), 1.0
        if sensor:
            recording.details.setdefault("sensors", {})[label] = sensor
    with suppress(KeyError, ValueError):
        written = f"{devices[0]['date']} {devices[0]['time']}"
        recording.start = datetime.strptime(written, "%Y-%m-%d %H:%M:%S" + ".%f" * ("." in written))
    return recording


def _devices(text: str) -> list[dict[str, Any]]:
    line = next((line for line in text.split("\n") if "{" in line), "")
    if line.startswith('"'):  # a spreadsheet has quoted it
        line = line.replace('""', '"')
    header = json.loads(line[line.index("{") : line.rindex("}") + 1])
    devices = [{key.lower(): value for key, value in device.items()} for device in header.values()]
    return sorted(devices, key=lambda device: device.get("position", 0))


def _signals(device: dict[str, Any]) -> list[_Signal]:
    """The sensors' columns come last, after the counter and the digital lines."""
    columns, sensors = device["column"], device.get("sensor", [])
    sensors = [""] * (len(columns) - len(sensors)) + sensors
    bits = [] if device.get("convertedvalues") else device.get("resolution", [])
    bits = [None] * (len(columns) - len(bits)) + bits[-len(columns) :]
    return [
        _Signal(str(label), str(sensor), count if count in range(1, 33) else None)
        for label, sensor, count in zip(columns, sensors, bits, strict=False)
    ]


def _counted_grid(table: Table, fs: float) -> Grid:
    """The first column counts the samples, lost ones too, and wraps round at a power of two."""
    counts = table.columns[0].values
    steps = np.diff(counts)
    if len(steps) < 2 or not np.isfinite(counts).all() or np.mean(steps == 1) < 0.7:
        return even_grid(table, fs)
    wrap = 2.0 ** np.ceil(np.log2(max(counts.max(), 1) + 1))
    steps = np.maximum(np.where(steps < 0, steps + wrap, steps), 1)
    check_span(table.path, steps.sum() + 1, fs, len(counts))
    places = np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)
    if lost := places[-1] + 1 - len(places):
        text = f"The counter skips {lost} samples, which are gaps; whole turns of the counter cannot be seen."
        table.notes.append(assumption("gap", text))
    return Grid(fs, places / fs, places)
