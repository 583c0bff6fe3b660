"""The data records of an EDF file: their bytes, their annotations and their places in time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.formats.edf.header import Header, Signal, damaged, decode, number
from nightpulse.formats.limits import MAX_GAP_DAYS
from nightpulse.notes import Note, assumption, fact, warning
from nightpulse.recording import Event

_WINDOW_BYTES = 1 << 24
_TIMING = re.compile(rb"\s*([+-]?[\d.,]+(?:[eE][+-]?\d+)?)(?:\x15([\d.,]*))?")


class Run(NamedTuple):
    """Data records that follow each other without a gap."""

    start_s: float
    first: int
    end: int


def read_digital(header: Header, signal: Signal) -> NDArray[np.signedinteger]:
    """One signal's stored whole numbers, a row per record."""
    raw = np.concatenate(list(_windows(header, signal)))
    if header.sample_bytes == 2:
        return raw.view("<i2")
    widened = np.zeros((header.records, signal.per_record, 4), np.uint8)
    widened[..., 1:] = raw.reshape(header.records, -1, 3)
    values: NDArray[np.int32] = widened.view("<i4")[..., 0] >> 8  # the shift extends the sign
    return values


def read_annotations(header: Header, notes: list[Note]) -> tuple[list[float], list[Event]]:
    """Each record's onset (NaN if it has none), and all annotations, in seconds from the header's start."""
    onsets = [math.nan] * header.records
    events = []
    unreadable = 0
    signals = [signal for signal in header.signals if signal.is_annotations and signal.per_record]
    for signal in signals:
        rows = (row for window in _windows(header, signal) for row in window)
        for record, row in enumerate(rows):
            for position, entry in enumerate(filter(None, row.tobytes().rstrip(b"\0 ").split(b"\0"))):
                timing, *texts = entry.split(b"\x14")
                match = _TIMING.fullmatch(timing)
                onset_s = number(match[1].decode()) if match else math.nan
                duration_s = number(match[2].decode()) if match and match[2] else 0.0
                if not texts or math.isnan(onset_s + duration_s):
                    unreadable += 1
                    continue
                if signal is signals[0] and position == 0 and not texts[0]:
                    onsets[record] = onset_s
                events += [Event(onset_s, decode(text), duration_s) for text in texts if text]
    if unreadable:
        notes.append(warning("left_out", f"{unreadable} damaged annotations were left out."))
    return onsets, events


def first_onset_s(header: Header, onsets: list[float]) -> float:
    """When the first record starts, which is the recording's time zero."""
    return next((onset - i * header.record_s for i, onset in enumerate(onsets) if not math.isnan(onset)), 0.0)


def place_records(header: Header, onsets: list[float], notes: list[Note]) -> list[Run]:
    """Group the records into runs by their onsets, counted from the first."""
    whole = [Run(0.0, 0, header.records)]
    starts = np.array(onsets) - first_onset_s(header, onsets)
    known = np.flatnonzero(~np.isnan(starts))
    discontinuous = header.format.endswith("+D")
    if discontinuous and len(known) < header.records:
        if not len(known):
            raise damaged(header.path, "it has gaps (EDF+D) but does not say when its records start")
        text = f"{header.records - len(known)} records have no time; each follows the one before it."
        notes.append(assumption("untimed", text))

    # How late each record is, compared with a recording that has no gaps.
    delays = starts[known] - known * header.record_s
    fastest = max(signal.per_record for signal in header.signals if not signal.is_annotations)
    tolerance_s = header.record_s / fastest / 2 if discontinuous else header.record_s / 2
    if np.all(np.abs(delays) <= tolerance_s):
        return whole
    steps = np.diff(delays)
    if not discontinuous:
        if steps.min() < -tolerance_s or np.median(np.abs(steps)) > header.record_s * 1e-7:
            text = "The records' times disagree with their length; they were read as continuous."
            notes.append(assumption("timing", text))
            return whole
        text = "The file calls itself continuous, but its records' times show gaps, which were kept."
        notes.append(assumption("gap", text))
    if steps.min() < -header.record_s / 2:
        record = known[steps.argmin() + 1]
        raise damaged(header.path, f"record {record + 1} starts before the one ahead of it has ended")
    if delays.max() > MAX_GAP_DAYS * 86400:
        record = known[steps.argmax() + 1]
        cause = f"its gaps add up to more than {MAX_GAP_DAYS} days, the longest before record {record + 1}"
        raise damaged(header.path, cause)

    runs, delay_s, early_s = whole, 0.0, 0.0
    for record, delay in zip(known.tolist(), delays.tolist(), strict=True):
        early_s = max(early_s, delay_s - delay)
        if delay - delay_s > tolerance_s:
            runs[-1] = runs[-1]._replace(end=record)
            runs.append(Run(record * header.record_s + delay, record, header.records))
            delay_s = delay
    if early_s > tolerance_s:
        text = f"Records overlap in time; all samples were kept, up to {early_s:.3g} s late."
        notes.append(warning("timing", text))
    if len(runs) > 1:
        text = f"The recording pauses {len(runs) - 1} time(s), for {delay_s:g} s in all; these are gaps."
        notes.append(fact("gap", text))
    return runs


def _windows(header: Header, signal: Signal) -> Iterator[NDArray[np.uint8]]:
    """A signal's bytes, a row per record. The file is mapped piece by piece, so memory stays small."""
    step = max(_WINDOW_BYTES // header.record_bytes, 1)
    columns = slice(signal.offset, signal.offset + signal.per_record * header.sample_bytes)
    for first in range(0, header.records, step):
        shape = (min(step, header.records - first), header.record_bytes)
        try:
            window = np.memmap(header.path, np.uint8, "r", header.data_offset + first * shape[1], shape)
        except (OSError, ValueError):
            raise InputError(
                f"{header.path} was moved, shortened or locked while being read. Put it back and try again."
            ) from None
        yield np.array(window[:, columns])
