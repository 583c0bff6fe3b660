"""BIDS physiological recordings: columns without headings, named and timed by a JSON sidecar."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.devices.companions import sidecars_of
from nightpulse.formats.devices.export import Export
from nightpulse.formats.devices.timing import channels_of, even_grid, stated_rate
from nightpulse.formats.roles import guess_role
from nightpulse.formats.text.decoding import read_text
from nightpulse.notes import assumption, fact
from nightpulse.recording import Channel, Recording

_WINDOW_S = 2.0
_SPIKY = 0.08  # an ECG spends less of its time than this beyond half its peak; a pulse wave about a quarter


def read(path: Path, fs: float | None) -> Recording | None:
    sidecars = sidecars_of(path)
    export = Export(path)
    first = export.find(r"^([-+]?[\d.,]+(e[-+]?\d+)?|n/a|nan)$")
    if not sidecars:
        if fs is not None or first != 0:
            return None  # a table like any other
        raise InputError(
            f"{path} has no sidecar to give its rate and columns. Put its .json beside it, or give --fs."
        )
    facts: dict[str, Any] = {}
    for sidecar in sidecars:
        facts |= _facts(sidecar)
    names = facts.get("Columns")
    if "SamplingFrequency" not in facts or not isinstance(names, list) or not names:
        raise InputError(f"{sidecars[-1]} lacks SamplingFrequency or the list Columns. Add them.")
    rate = stated_rate(facts["SamplingFrequency"], sidecars[-1])
    about = {str(name): own if isinstance(own := facts.get(str(name)), dict) else {} for name in names}
    headings = [(str(name), str(about[str(name)].get("Units", ""))) for name in names]
    first = len(export.rows) if first is None else first
    table = export.table(first, headings)
    if len(table.columns) != len(names) or len(export.rows[first].cells) < len(names):
        raise InputError(
            f"{path} does not have the {len(names)} columns that {sidecars[-1].name} lists. Correct that."
        )
    channels = channels_of(table, table.columns, even_grid(table, rate))
    recording = Recording(channels, sources=[path, *sidecars], notes=table.notes)
    for label, channel in channels.items():
        channel.role = guess_role(label, rate, channel.unit)
        if label.lower() == "cardiac":
            channel.role = _cardiac_role(channel, json.dumps(about.get(label)))
            kind = {"ppg": "a pulse wave", "ecg": "an ECG", None: "no waveform"}[channel.role]
            text = f"{label!r} was taken to be {kind}, by its description or shape; --channel says otherwise."
            recording.notes.append(assumption("roles", text))
    if isinstance(start_s := facts.get("StartTime"), int | float) and start_s:
        recording.details["start_time_s"] = start_s
        text = f"Times count from the first sample, which is at {start_s} s of the scan and its events."
        recording.notes.append(fact("time_zero", text))
    return recording


def _facts(sidecar: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(sidecar)))
    except (ValueError, TypeError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{sidecar} is no JSON object ({error}). Correct it.") from None


def _cardiac_role(channel: Channel, description: str) -> str | None:
    """The standard means the pulse, but laboratories also put an ECG, or marks of beats, under this name."""
    if re.search(r"(?i)\be[ck]g|electrocardio", description) and not re.search(r"(?i)ppg|pleth", description):
        return "ecg"
    values = channel.samples[np.isfinite(channel.samples)]
    if not guess_role("pleth", channel.fs) or len(np.unique(values)) <= 2:
        return None
    size = int(_WINDOW_S * channel.fs)
    if channel.fs < 100 or len(values) < size:
        return "ppg"
    windows = values[: len(values) // size * size].reshape(-1, size)
    swing = np.abs(windows - np.median(windows, axis=1, keepdims=True))
    high = np.mean(swing >= swing.max(axis=1, keepdims=True) / 2, axis=1)
    return "ecg" if np.median(high) < _SPIKY else "ppg"
