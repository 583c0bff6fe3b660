"""The bytes of an EDF+ or BDF+ file: its header, then records of samples and annotations."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from nightpulse.formats.edf import header
from nightpulse.formats.edf.scaling import Stored
from nightpulse.formats.text.dates import MONTHS
from nightpulse.formats.text.decoding import without_accents
from nightpulse.notes import Note, fact
from nightpulse.recording import Event

_BYTES_PER_WRITE = 1 << 23
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "Ω": "Ohm", "ß": "ss", "@": "_"})


def packed(
    signals: dict[str, Stored], marks: list[Event], start: datetime, records: int, record_s: str, width: int
) -> Iterator[bytes]:
    """The file in pieces. `signals` are keyed by header label, and a sample takes `width` bytes."""
    family, half = "BDF" if width == 3 else "EDF", 2 ** (8 * width - 1)
    annotations = _annotation_rows(marks, records, Decimal(record_s), start.microsecond, width)
    day = f"{start.day:02}-{MONTHS[start.month - 1].upper()}-{start.year}"
    file_fields = {
        "version": header.BDF_VERSION.decode("latin-1") if family == "BDF" else "0",
        "patient": "X X X X",
        "recording": f"Startdate {day if start.date() > header.BLANK_DATE else 'X'} X X {header.EQUIPMENT}",
        "date": f"{start:%d.%m.%y}",
        "time": f"{start:%H.%M.%S}",
        "header_bytes": header.BLOCK_BYTES * (len(signals) + 2),
        "variant": f"{family}+C",
        "records": records,
        "record_s": record_s,
        "signals": len(signals) + 1,
    }
    rows = [
        (label, _ascii(s.channel.unit)[:8], s.per_record, *s.scale.ranges) for label, s in signals.items()
    ]
    rows.append(
        (f"{family} Annotations", "", annotations.shape[1] // width, "-1", "1", str(-half), str(half - 1))
    )
    names = ("label", "unit", "per_record", *header.RANGE_FIELDS)
    yield _join([file_fields], header.FILE_FIELDS)
    yield _join([dict(zip(names, row, strict=True)) for row in rows], header.SIGNAL_FIELDS)
    step = max(_BYTES_PER_WRITE // (width * sum(row[2] for row in rows)), 1)
    for first in range(0, records, step):
        texts = annotations[first : first + step]
        parts = [_sample_rows(signal, first, len(texts), width) for signal in signals.values()]
        yield np.hstack([*parts, texts]).tobytes()


def header_labels(labels: Iterable[str], notes: list[Note]) -> dict[str, str]:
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
            notes.append(fact("renamed", f"Other programs will show {label!r} as {short!r}."))
    return chosen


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


def _sample_rows(signal: Stored, first: int, records: int, sample_bytes: int) -> NDArray[np.uint8]:
    present = signal.channel.samples[first * signal.per_record : (first + records) * signal.per_record]
    values = np.pad(present, (0, records * signal.per_record - len(present)), constant_values=np.nan)
    four_bytes = signal.scale.digital(values).astype("<i4").view(np.uint8).reshape(-1, 4)
    return four_bytes[:, :sample_bytes].reshape(records, -1)


def _join(entries: Sequence[Mapping[str, object]], widths: dict[str, int]) -> bytes:
    fields = (str(entry.get(name, "")).ljust(width) for name, width in widths.items() for entry in entries)
    return "".join(fields).encode("latin-1")


def _ascii(text: str) -> str:
    return re.sub(r"[^ -~]", "_", without_accents(text.translate(_SPELLINGS))).strip()
