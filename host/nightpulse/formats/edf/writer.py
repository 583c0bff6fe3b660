"""Writing EDF+ and BDF+, strictly to the standard.

Files are continuous (EDF+C) with gaps filled and annotated, because pyedflib refuses EDF+D and MNE
closes its gaps.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, time
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.formats.edf import header as edf_header
from nightpulse.formats.edf import marks as edf_marks
from nightpulse.formats.edf.reader import looks_like_edf
from nightpulse.formats.edf.scaling import Scale, choose_record_duration, choose_scale, samples_per_record
from nightpulse.recording import Channel, Event, Recording

_BYTES_PER_WRITE = 1 << 23
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "Ω": "Ohm", "ß": "ss", "@": "_"})


class _Stored(NamedTuple):
    """A channel as it goes into the file."""

    label: str
    header_label: str
    channel: Channel
    scale: Scale
    per_record: int


def write_edf(recording: Recording, path: Path) -> list[str]:
    """Write 16-bit EDF+. Returns notes on what could not be kept."""
    return _write(recording, path, "EDF", sample_bytes=2)


def write_bdf(recording: Recording, path: Path) -> list[str]:
    """Write 24-bit BDF+, which holds every count of the board's sensors."""
    return _write(recording, path, "BDF", sample_bytes=3)


def _write(recording: Recording, path: Path, family: str, sample_bytes: int) -> list[str]:
    _refuse_to_replace_a_recording(path)
    notes: list[str] = []
    record_text = choose_record_duration(list(recording.channels.values()))
    record_s = float(record_text)
    header_labels = _header_labels(recording.channels, notes)
    signals = [
        _Stored(
            label,
            header_labels[label],
            channel,
            choose_scale(channel, 8 * sample_bytes),
            samples_per_record(channel.fs, record_s),
        )
        for label, channel in recording.channels.items()
    ]
    for signal in signals:
        notes += _losses(signal, record_s, sample_bytes, path)
    records = max([1, *(math.ceil(signal.channel.length / signal.per_record) for signal in signals)])

    marks = [edf_marks.description_mark(signal.header_label, _description(signal)) for signal in signals]
    if source := recording.details.get("source"):
        marks.append(Event(0.0, edf_marks.SIMULATED + _one_line(source)))
    marks += _stretch_marks(signals, records, record_s, notes)
    marks += [edf_marks.event_mark(event._replace(text=_one_line(event.text))) for event in recording.events]
    for label, beats in recording.beats.items():
        marks += edf_marks.beat_marks(header_labels.get(label, _one_line(label)), beats)
    start, start_fields = _start_fields(recording, notes)
    annotations = _annotation_rows(marks, records, Decimal(record_text), start.microsecond, sample_bytes)

    file_fields = {
        **start_fields,
        "version": edf_header.BDF_VERSION.decode("latin-1") if family == "BDF" else "0",
        "patient": "X X X X",
        "header_bytes": edf_header.BLOCK_BYTES * (len(signals) + 2),
        "variant": f"{family}+C",
        "records": records,
        "record_s": record_text,
        "signals": len(signals) + 1,
    }
    half = 2 ** (8 * sample_bytes - 1)
    signal_fields = [
        _signal_fields(s.header_label, s.channel.unit, s.scale.ranges, s.per_record) for s in signals
    ]
    signal_fields.append(
        _signal_fields(
            f"{family} Annotations", "", (-1, 1, -half, half - 1), annotations.shape[1] // sample_bytes
        )
    )
    record_bytes = sum(signal.per_record for signal in signals) * sample_bytes + annotations.shape[1]
    step = max(_BYTES_PER_WRITE // record_bytes, 1)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        file.write(
            _join([file_fields], edf_header.FILE_FIELDS) + _join(signal_fields, edf_header.SIGNAL_FIELDS)
        )
        for first in range(0, records, step):
            rows = annotations[first : first + step]
            parts = [_sample_rows(signal, first, len(rows), sample_bytes) for signal in signals]
            file.write(np.hstack([*parts, rows]).tobytes())
    return notes


def _refuse_to_replace_a_recording(path: Path) -> None:
    """An earlier export can be made again; a recorder's own file cannot."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        head = file.read(edf_header.BLOCK_BYTES)
    if looks_like_edf(head) and f" X X {edf_marks.EQUIPMENT}".encode() not in head:
        raise InputError(
            f"{path} is a recording that another program wrote, so it is kept. Choose another name."
        )


def _losses(signal: _Stored, record_s: float, sample_bytes: int, path: Path) -> list[str]:
    channel, notes = signal.channel, []
    stored_fs = signal.per_record / record_s
    if not math.isclose(stored_fs, channel.fs, rel_tol=edf_marks.RATE_TOLERANCE):
        raise InputError(
            f"Cannot write {path}: no record length suits all the channels' rates. Export to .csv."
        )
    drift_s = abs(channel.length / stored_fs - channel.duration_s)
    if drift_s > 1e-4:
        notes.append(
            f"{signal.label}: the header can only say {stored_fs:.10g} Hz for {channel.fs:.10g} Hz; "
            f"in other programs the end is off by {drift_s:.2g} s."
        )
    if not signal.scale.exact:
        error = signal.scale.calibration.gain / 2
        size = (
            f"{error / channel.resolution:.2g} counts"
            if channel.resolution
            else f"{error:.2g} {channel.unit}"
        )
        finer = ".bdf or .csv" if sample_bytes == 2 else ".csv"
        notes.append(
            f"{signal.label}: rounded to {8 * sample_bytes} bits, moving values by up to {size.strip()}. "
            f"Export to {finer} to keep more."
        )
    return notes


def _description(signal: _Stored) -> edf_marks.Description:
    channel, scale = signal.channel, signal.scale
    limits = channel.limits
    if limits:
        # Rounding may move a clipped sample inside the limits; move them with it so that it stays clipped.
        ends = np.clip(limits, float(scale.ranges[0]), float(scale.ranges[1]))
        low, high = np.where(ends == limits, scale.calibration.physical(scale.digital(ends)), limits).tolist()
        limits = (max(low, limits[0]), min(high, limits[1]))
    resolution = channel.resolution if scale.exact else scale.calibration.gain
    ranges = tuple(map(float, scale.ranges))
    return edf_marks.Description(
        signal.label,
        channel.unit,
        channel.fs,
        channel.role,
        channel.polarity,
        limits,
        resolution,
        scale.calibration,
        ranges,
    )


def _stretch_marks(signals: list[_Stored], records: int, record_s: float, notes: list[str]) -> list[Event]:
    """One mark for a gap or padding that all signals share; otherwise one for each signal that has it."""
    stretches = defaultdict(list)
    for signal in signals:
        missing = ~np.isfinite(signal.channel.samples)
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        spans = [(edf_marks.GAP, first, end) for first, end in edges.tolist()]
        spans.append((edf_marks.PADDING, signal.channel.length, records * signal.per_record))
        period_us = record_s * 1e6 / signal.per_record
        for kind, first, end in spans:
            if end > first:  # whole microseconds, rounded down: MNE warns of marks that pass the file's end
                stretches[kind, int(first * period_us + 1e-3), int(end * period_us + 1e-3)].append(
                    signal.header_label
                )
    if kinds := sorted({kind for kind, _, _ in stretches}):
        notes.append(
            f"Stretches without data hold the channel's lowest value and are marked {' or '.join(kinds)}."
        )
    return [
        Event(first_us / 1e6, kind + suffix, (end_us - first_us) / 1e6)
        for (kind, first_us, end_us), labels in stretches.items()
        for suffix in (
            [""] if len(labels) == len(signals) else [edf_marks.ON_CHANNEL + name for name in labels]
        )
    ]


def _start_fields(recording: Recording, notes: list[str]) -> tuple[datetime, dict[str, str]]:
    start = recording.start
    if start and start.date() > edf_header.BLANK_DATE and start.year <= 2084:
        day = f"{start.day:02}-{edf_header.MONTHS[start.month - 1]}-{start.year}"
    else:
        clock = start.time() if start else time.fromisoformat(recording.details.get("start_clock", "00:00"))
        start, day = datetime.combine(edf_header.BLANK_DATE, clock), "X"
        cause = "is outside EDF's years 1985 to 2084" if recording.start else "is unknown"
        notes.append(f"The start date {cause}; some programs will show the placeholder 1 January 1985.")
    recording_field = f"Startdate {day} X X {edf_marks.EQUIPMENT}"
    return start, {"recording": recording_field, "date": f"{start:%d.%m.%y}", "time": f"{start:%H.%M.%S}"}


def _annotation_rows(
    marks: list[Event], records: int, record_s: Decimal, offset_us: int, sample_bytes: int
) -> NDArray[np.uint8]:
    """Each record's time stamp and share of the marks, all offset by the start's fraction of a second."""
    marks = sorted(marks, key=lambda mark: mark.time_s)
    entries = [_annotation(mark, offset_us / 1e6) for mark in marks]
    rows = [
        f"+{(i * record_s + Decimal(offset_us).scaleb(-6)).normalize():f}\x14\x14\0".encode()
        for i in range(records)
    ]
    # All records are as wide as the fullest, so a burst of marks is spread over its neighbours.
    share = sum(map(len, entries)) // records + 1
    record = written = in_record = 0
    for mark, entry in zip(marks, entries, strict=True):
        wanted = min(int(mark.time_s / float(record_s)), written // share)
        if wanted > record or in_record >= share:
            record, in_record = max(wanted, record + 1), 0
        rows[record] += entry
        written += len(entry)
        in_record += len(entry)
    width = math.ceil(max(map(len, rows)) / sample_bytes) * sample_bytes
    return np.frombuffer(b"".join(row.ljust(width, b"\0") for row in rows), np.uint8).reshape(records, width)


def _annotation(mark: Event, offset_s: float) -> bytes:
    timing = np.format_float_positional(mark.time_s + offset_s, precision=9, trim="-", sign=True)
    if mark.duration_s > 0:
        timing += "\x15" + np.format_float_positional(mark.duration_s, precision=9, trim="-")
    return f"{timing}\x14{mark.text or ' '}\x14\0".encode(errors="replace")


def _sample_rows(signal: _Stored, first: int, records: int, sample_bytes: int) -> NDArray[np.uint8]:
    values = np.full(records * signal.per_record, np.nan)
    present = signal.channel.samples[first * signal.per_record :][: len(values)]
    values[: len(present)] = present
    four_bytes = signal.scale.digital(values).astype("<i4").view(np.uint8).reshape(-1, 4)
    return four_bytes[:, :sample_bytes].reshape(records, -1)


def _header_labels(labels: Iterable[str], notes: list[str]) -> dict[str, str]:
    """Distinct labels of at most 16 ASCII characters."""
    chosen, taken = {}, {"", "edf annotations", "bdf annotations"}
    for label in labels:
        short, copy = _ascii(label)[:16].strip(), 1
        while short.lower() in taken:
            copy += 1
            short = f"{_ascii(label)[: 15 - len(str(copy))]}~{copy}"
        taken.add(short.lower())
        chosen[label] = short
        if short != label:
            notes.append(f"Other programs will show {label!r} as {short!r}.")
    return chosen


def _signal_fields(label: str, unit: str, ranges: Sequence[object], per_record: int) -> dict[str, object]:
    ends = dict(zip(edf_header.RANGE_FIELDS, ranges, strict=True))
    return {"label": label, "unit": _ascii(unit)[:8], "per_record": per_record, **ends}


def _join(entries: Sequence[Mapping[str, object]], widths: dict[str, int]) -> bytes:
    fields = (str(entry.get(name, "")).ljust(width) for name, width in widths.items() for entry in entries)
    return "".join(fields).encode("latin-1")


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.translate(_SPELLINGS))
    return re.sub(r"[^ -~]", "_", "".join(c for c in letters if not unicodedata.combining(c))).strip()


def _one_line(text: str) -> str:
    """Control characters would end an annotation early."""
    return re.sub(r"[\x00-\x1f]", " ", text)
