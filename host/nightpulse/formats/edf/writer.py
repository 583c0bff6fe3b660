"""Writing EDF+ and BDF+, strictly to the standard.

Files are continuous (EDF+C) with gaps filled and annotated, because pyedflib refuses EDF+D and MNE
closes its gaps. edfio 0.4.18 cannot write them: its record times carry float noise that pyedflib refuses,
it rounds a range such as 1e-12 again and so rescales the signal, and it reorders simultaneous events.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from datetime import datetime, time
from pathlib import Path

import numpy as np

from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.formats.edf import marks as edf_marks
from nightpulse.formats.edf.header import BLANK_DATE, BLOCK_BYTES, EQUIPMENT
from nightpulse.formats.edf.packing import header_labels, packed
from nightpulse.formats.edf.reader import looks_like_edf
from nightpulse.formats.edf.scaling import Stored, choose_record_duration, store
from nightpulse.notes import Note, fact
from nightpulse.recording import Event, Recording


def write_edf(recording: Recording, path: Path, sample_bytes: int = 2) -> list[Note]:
    """Write 16-bit EDF+. Returns notes on what could not be kept."""
    _refuse_to_replace_a_recording(path)
    notes: list[Note] = []
    record_text = choose_record_duration(list(recording.channels.values()))
    record_s = float(record_text)
    short = header_labels(recording.channels, notes)
    signals = {
        short[label]: store(label, channel, record_s, 8 * sample_bytes, path, notes)
        for label, channel in recording.channels.items()
    }
    records = max([1, *(math.ceil(s.channel.length / s.per_record) for s in signals.values())])

    marks = [edf_marks.description_mark(label, signal.description) for label, signal in signals.items()]
    if source := recording.details.get("source"):
        marks.append(Event(0.0, edf_marks.SIMULATED + _one_line(source)))
    marks += _stretch_marks(signals, records, record_s, notes)
    marks += [edf_marks.event_mark(event._replace(text=_one_line(event.text))) for event in recording.events]
    for label, beats in recording.beats.items():
        marks += edf_marks.beat_marks(short.get(label, _one_line(label)), beats)
    start = _start(recording, notes)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        file.writelines(packed(signals, marks, start, records, record_text, sample_bytes))
    return notes


def write_bdf(recording: Recording, path: Path) -> list[Note]:
    """Write 24-bit BDF+, which holds every count of the board's sensors."""
    return write_edf(recording, path, sample_bytes=3)


def _refuse_to_replace_a_recording(path: Path) -> None:
    """An earlier export can be made again; a recorder's own file cannot."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        head = file.read(BLOCK_BYTES)
    if looks_like_edf(head) and f" X X {EQUIPMENT}".encode() not in head:
        raise InputError(
            f"{path} is a recording that another program wrote, so it is kept. Choose another name."
        )


def _stretch_marks(
    signals: dict[str, Stored], records: int, record_s: float, notes: list[Note]
) -> list[Event]:
    """One mark for a gap or padding that all signals share; otherwise one for each signal that has it."""
    stretches = defaultdict(list)
    for label, signal in signals.items():
        missing = ~np.isfinite(signal.channel.samples)
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        spans = [(edf_marks.GAP, first, end) for first, end in edges.tolist()]
        spans.append((edf_marks.PADDING, signal.channel.length, records * signal.per_record))
        period_us = record_s * 1e6 / signal.per_record
        for kind, first, end in spans:
            if end > first:  # whole microseconds, rounded down: MNE warns of marks that pass the file's end
                stretches[kind, int(first * period_us + 1e-3), int(end * period_us + 1e-3)].append(label)
    if kinds := sorted({kind for kind, _, _ in stretches}):
        text = f"Stretches without data hold the channel's lowest value and are marked {' or '.join(kinds)}."
        notes.append(fact("gap", text))
    marks = []
    for (kind, first_us, end_us), labels in stretches.items():
        texts = [kind] if len(labels) == len(signals) else [kind + edf_marks.ON_CHANNEL + s for s in labels]
        marks += [Event(first_us / 1e6, text, (end_us - first_us) / 1e6) for text in texts]
    return marks


def _start(recording: Recording, notes: list[Note]) -> datetime:
    start = recording.start
    if start and start.date() > BLANK_DATE and start.year <= 2084:
        return start
    cause = "is outside EDF's years 1985 to 2084" if start else "is unknown"
    text = f"The start date {cause}; some programs will show the placeholder 1 January 1985."
    notes.append(fact("unknown_start", text))
    clock = start.time() if start else time.fromisoformat(recording.details.get("start_clock", "00:00"))
    return datetime.combine(BLANK_DATE, clock)


def _one_line(text: str) -> str:
    """Control characters would end an annotation early."""
    return re.sub(r"[\x00-\x1f]", " ", text)
