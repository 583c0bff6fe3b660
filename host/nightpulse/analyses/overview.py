"""What a recording holds, as plain data for `info`, summary.json and the report."""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Container
from pathlib import Path
from typing import Any

import numpy as np

from nightpulse.measures.series.live_signal import runs
from nightpulse.notes import Note, fact
from nightpulse.recording import Channel, Recording


def describe(recording: Recording, gaps_of: Container[str]) -> dict[str, Any]:
    """Finding gaps means reading a channel, so that is done only for the labels in `gaps_of`."""
    description: dict[str, Any] = json_fit(
        {
            "name": recording.name,
            "format": recording.format,
            "simulated": recording.details.get("source") or None,
            "start": recording.start.isoformat() if recording.start else None,
            "duration_s": recording.duration_s,
            "channels": [
                {
                    "label": label,
                    "role": channel.role,
                    "fs": channel.fs,
                    "unit": channel.unit,
                    "polarity": channel.polarity,
                    "samples": channel.length,
                    "duration_s": channel.duration_s,
                    **(_gaps(channel) if label in gaps_of else {}),
                }
                for label, channel in recording.channels.items()
            ],
            "stored_beats": {label: len(beats.times_s) for label, beats in recording.beats.items()},
            "events": [event._asdict() for event in recording.events],
            "details": recording.details,
            "notes": reading_notes(recording),
        }
    )
    return description


def reading_notes(recording: Recording) -> list[Note]:
    """What anyone who uses this recording must be told."""
    source = recording.details.get("source")
    simulated = (
        [fact("simulated", f"These data are simulated, not recorded by a board: {source}.")] if source else []
    )
    return simulated + [Note(note) for note in recording.notes]


def _gaps(channel: Channel) -> dict[str, Any]:
    # Reading through a copy keeps a polysomnogram's many channels from staying in memory together.
    missing = ~np.isfinite(copy.copy(channel).samples)
    return {
        "missing_s": missing.sum() / channel.fs,
        "gaps": [{"start_s": first / channel.fs, "end_s": end / channel.fs} for first, end in runs(missing)],
    }


def fingerprint(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return {"name": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def json_fit(value: Any) -> Any:
    """The same data in the types of strict JSON, where a number that is not finite is null."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): json_fit(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_fit(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
