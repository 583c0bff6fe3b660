"""The header of EDF and BDF files, read forgivingly. Every repair leaves a note."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path

from nightpulse.errors import InputError
from nightpulse.formats.text.dates import MONTHS, full_year
from nightpulse.notes import Note, assumption, fact, warning

BLOCK_BYTES = 256  # the size of the file's own fields, and of each signal's
BDF_VERSION = b"\xffBIOSEMI"
EQUIPMENT = "nightpulse"  # names our exports; in other files our marks are plain events
BLANK_DATE = date(1985, 1, 1)  # the format's earliest date, which stands for "unknown"
FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header_bytes": 8,
    "variant": 44,
    "records": 8,
    "record_s": 8,
    "signals": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "per_record": 8,
    "reserved": 32,
}
RANGE_FIELDS = ("physical_min", "physical_max", "digital_min", "digital_max")


@dataclass(frozen=True)
class Signal:
    """One signal's description, and its place in each data record."""

    label: str
    unit: str
    ranges: tuple[float, ...]  # as in RANGE_FIELDS; NaN where unreadable
    per_record: int
    offset: int  # bytes from the start of a record

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    """What is needed to find and place a file's samples."""

    path: Path
    format: str  # EDF, EDF+C, EDF+D, or the same with BDF
    sample_bytes: int
    is_ours: bool
    day: date | None
    clock: time | None
    record_s: float
    record_bytes: int
    data_offset: int
    records: int
    signals: list[Signal]


def decode(raw: bytes) -> str:
    """The standard asks for ASCII; vendors write UTF-8 or Windows-1252."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data" and raw[error.start] == 0xC3:
            return decode(raw[: error.start])  # the field's width cut an accented letter in two
        return raw.decode("cp1252", errors="replace")


def number(text: str) -> float:
    """A numeric field, with a decimal point or comma; NaN if it is none."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e100 else math.nan


def read_header(path: Path, notes: list[Note]) -> Header:
    """Parse the header and check it against the file's size."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(BLOCK_BYTES)
        fields = _split(head, FILE_FIELDS, 1)[0]
        count = number(fields["signals"])
        if not (1 <= count <= 9999 and count.is_integer()):
            raise damaged(path, "it does not begin with a whole EDF header")
        data_offset = BLOCK_BYTES * (int(count) + 1)
        if size < data_offset:
            raise damaged(path, f"it ends inside the description of its {count:.0f} signals")
        described = _split(file.read(data_offset - BLOCK_BYTES), SIGNAL_FIELDS, int(count))
    if number(fields["header_bytes"]) != data_offset:
        text = f"The header gives its size as {fields['header_bytes']!r}; {data_offset} bytes was used."
        notes.append(fact("repaired_header", text))

    family, sample_bytes = ("BDF", 3) if head.startswith(BDF_VERSION) else ("EDF", 2)
    signals, record_bytes = [], 0
    for entry in described:
        per_record = number(entry["per_record"])
        if not (per_record >= 0 and per_record.is_integer()):
            raise damaged(path, f"signal {entry['label']!r} has {entry['per_record']!r} samples per record")
        ranges = tuple(number(entry[name]) for name in RANGE_FIELDS)
        signals.append(Signal(entry["label"], entry["unit"], ranges, int(per_record), record_bytes))
        record_bytes += int(per_record) * sample_bytes
    record_s = number(fields["record_s"])
    if not record_s >= 1e-7 and not all(signal.is_annotations for signal in signals):
        raise damaged(path, f"its records last {fields['record_s']!r} seconds, so its rates are unknown")
    if not 0 < record_bytes <= size - data_offset:
        raise damaged(path, "it holds no whole data record")

    variant = fields["variant"][3:5].upper()
    day, clock = _start(fields, notes)
    return Header(
        path=path.absolute(),
        format=family + (variant if variant in ("+C", "+D") else ""),
        sample_bytes=sample_bytes,
        is_ours=EQUIPMENT in fields["recording"].split(),
        day=day,
        clock=clock,
        record_s=record_s,
        record_bytes=record_bytes,
        data_offset=data_offset,
        records=_record_count(fields["records"], size - data_offset, record_bytes, notes),
        signals=signals,
    )


def damaged(path: Path, cause: str) -> InputError:
    """The error for a file that is beyond repair."""
    return InputError(f"{path} cannot be read as EDF: {cause}. Copy or export it again from its source.")


def _split(raw: bytes, widths: dict[str, int], count: int) -> list[dict[str, str]]:
    """Each field is stored for all `count` entries before the next field begins."""
    entries: list[dict[str, str]] = [{} for _ in range(count)]
    position = 0
    for name, width in widths.items():
        for entry in entries:
            text = decode(raw[position : position + width].split(b"\0")[0])
            entry[name] = re.sub(r"[\x00-\x1f\x7f]", " ", text).strip()
            position += width
    return entries


def _record_count(stated: str, present: int, record_bytes: int, notes: list[Note]) -> int:
    """The file's size decides: a recorder that lost power never corrected its header."""
    records, rest = divmod(present, record_bytes)
    if number(stated) != records:
        weigh = warning if number(stated) > records else fact  # only a shorter file has lost data
        text = f"The header announces {stated!r} data records; the {records} in the file were read."
        notes.append(weigh("repaired_header", text))
    if rest:
        text = f"The last {rest} bytes are not a whole data record and were left out."
        notes.append(warning("left_out", text))
    return records


def _start(fields: dict[str, str], notes: list[Note]) -> tuple[date | None, time | None]:
    clock = day = None
    with suppress(ValueError):
        hour, minute, second = map(int, re.findall(r"\d+", fields["time"]))
        clock = time(hour, minute, second)
    with suppress(ValueError):
        day_of_month, month, year = map(int, re.findall(r"\d+", fields["date"]))
        day = date(full_year(year), month, day_of_month) if year < 100 else None
    # EDF+ repeats the date with all four digits of the year, or withholds it with an X.
    stated = re.match(r"Startdate (\S+)", fields["recording"])
    if stated and stated[1] == "X":
        return None, clock
    if stated:
        try:
            dd, month_name, yyyy = stated[1].lower().split("-")
            day = datetime.strptime(f"{yyyy} {MONTHS.index(month_name) + 1} {dd}", "%Y %m %d").date()
        except ValueError:
            text = f"The EDF+ start date {stated[1]!r} is not valid; the plain date field was used."
            notes.append(assumption("repaired_header", text))
    if day is None or clock is None:
        text = f"The start {fields['date']!r} {fields['time']!r} is not valid and is taken as unknown."
        notes.append(fact("unknown_start", text))
    return None if day == BLANK_DATE else day, clock
