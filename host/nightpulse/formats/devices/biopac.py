"""Biopac AcqKnowledge files, through bioread."""

from __future__ import annotations

import logging
import warnings
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.devices.timing import start_at_unix, stated_rate
from nightpulse.formats.limits import check_gaps, check_span
from nightpulse.formats.roles import guess_role
from nightpulse.notes import warning
from nightpulse.recording import Channel, Event, Recording

_MAX_PACKING = 1100  # the most that zlib can do
_Join = tuple[float, float]  # where a segment was appended, and the pause before it, in seconds


def read(path: Path, fs: float | None) -> Recording:
    file, damaged = _load(path)
    recording = Recording({})
    base = stated_rate(file.samples_per_second, path)
    # Markers of a part that was cut off the front stay in the file, their negative places read as unsigned.
    markers = [marker for marker in file.event_markers or [] if 0 <= marker.sample_index < 2**31]
    segments = {m.sample_index / base: m.date_created_utc for m in markers if m.type_code == "apnd"}
    joins = _joins(segments)
    for stored in file.channels:
        if stored.data is None or not len(stored.data):
            continue
        rate = stated_rate(stored.samples_per_second, path)
        length = len(stored.data) + sum(pause for _, pause in joins) * rate
        check_span(path, length, rate, len(stored.data))
        check_gaps(
            path, int(length) * len(file.channels), len(stored.data) * len(file.channels), length / rate
        )
        samples = np.where(np.isfinite(stored.data), stored.data, np.nan).astype(np.float64)
        for at_s, pause_s in reversed(joins):
            if (at := round(at_s * rate)) < len(samples):
                samples[at] = np.nan  # so that nothing reaches across a pause of unknown length
                samples = np.insert(samples, at, np.full(round(pause_s * rate), np.nan))
        name, unit = stored.name.strip(), stored.units.strip()
        label = name or "signal"
        while label in recording.channels:
            label = f"{label} {len(recording.channels) + 1}"
        # Default names end in the amplifier's: "PPG - PPG100C", "Pulse - OXY100E".
        recording.channels[label] = Channel(samples, rate, unit, guess_role(name.split(" - ")[0], rate, unit))
    if not recording.channels:
        raise InputError(f"{path} holds no samples, like a template. Give the file that was recorded.")
    for marker in markers:
        at_s = marker.sample_index / base
        paused_s = sum(pause for join_s, pause in joins if join_s <= at_s)
        recording.events.append(Event(at_s + paused_s, marker.text or marker.type))
    if began := segments.get(0.0):
        start_at_unix(recording, began.timestamp())
    if unknown := sum(not pause for _, pause in joins):
        text = f"{unknown} segments follow pauses of unknown length: later clock times are too early."
        recording.notes.append(warning("timing", text))
    if damaged:
        recording.notes.append(
            warning("damaged", "Part of the file could not be read: markers may be missing.")
        )
    return recording


def _joins(segments: dict[float, datetime | None]) -> list[_Join]:
    joins, before_s, before = [], 0.0, segments.get(0.0)
    for at_s in sorted(segments.keys() - {0.0}):
        began = segments[at_s]
        pause_s = (began - before).total_seconds() - (at_s - before_s) if began and before else 0.0
        joins.append((at_s, max(pause_s, 0.0)))
        before_s, before = at_s, began
    return joins


def _load(path: Path) -> tuple[Any, bool]:
    """bioread's file, and whether it met faults that it could pass over."""
    from bioread.reader import Reader

    logger = logging.getLogger("bioread")
    logger.disabled, was_disabled = True, logger.disabled  # it prints what we turn into a note or an error
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            headers = Reader.read_headers(file)
            claimed = sum(abs(channel.data_length) for channel in headers.datafile.channels)
            if claimed > path.stat().st_size * (_MAX_PACKING if headers.is_compressed else 1):
                raise EOFError
            file.seek(0)
            reader = Reader.read(file)
            return reader.datafile, reader.datafile.event_markers is None
    except OSError:
        raise
    except Exception as error:  # bioread passes on whatever its unpacking raises
        raise InputError(
            f"{path} is cut short, damaged or no AcqKnowledge file. Copy it again, or save it anew."
        ) from error
    finally:
        logger.disabled = was_disabled
