"""Reading EDF, EDF+C, EDF+D and BDF.

The parsing is our own because the libraries refuse damaged headers or close up the gaps of EDF+D.
"""

from __future__ import annotations

import math
import re
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path

import numpy as np

from nightpulse.formats.edf.header import BDF_VERSION, Header, Signal, damaged, read_header
from nightpulse.formats.edf.marks import RATE_TOLERANCE, Calibration, Description, Marks, parse_marks
from nightpulse.formats.edf.records import Run, first_onset_s, place_records, read_annotations, read_digital
from nightpulse.formats.limits import MAX_SAMPLES, check_gaps
from nightpulse.formats.roles import guess_role
from nightpulse.notes import Note, fact, warning
from nightpulse.recording import Channel, Deferred, Event, Floats, Recording


def looks_like_edf(head: bytes) -> bool:
    """Whether these are the first bytes of an EDF or BDF file."""
    return (
        head.startswith((b"0       ", BDF_VERSION))
        and bool(re.fullmatch(rb" *\d+[ \0]*", head[252:256]))
        and b"\n" not in head[:256]
    )


def read_edf(path: Path, fs: float | None = None) -> Recording:
    """Read the header and the annotations. A channel's samples are loaded when first used."""
    notes: list[Note] = []
    header = read_header(path, notes)
    onsets, annotations = read_annotations(header, notes)
    signals = [signal for signal in header.signals if not signal.is_annotations and signal.per_record]
    if empty := [signal.label for signal in header.signals if not signal.per_record]:
        text = f"Signals without samples were left out: {', '.join(map(repr, empty))}."
        notes.append(fact("left_out", text))
    runs = place_records(header, onsets, notes) if signals else []
    _check_gaps(header, signals, runs)
    zero_s = first_onset_s(header, onsets) if header.record_s > 0 else 0.0
    annotations = sorted((e._replace(time_s=e.time_s - zero_s) for e in annotations), key=lambda e: e.time_s)
    marks = parse_marks(annotations) if header.is_ours else Marks(events=annotations)

    recording = Recording({}, format=header.format, sources=[header.path], beats=marks.beats, notes=notes)
    recording.events = [Event(e.time_s, e.text.strip(), e.duration_s) for e in marks.events]
    if marks.simulated:
        recording.details["source"] = marks.simulated
    _set_start(recording, header, zero_s)
    for position, signal in enumerate(signals, 1):
        described = marks.descriptions.get(signal.label)
        if described is None or described.ranges != signal.ranges:  # another program rescaled it
            described = _describe(signal, header, notes)
        label = wanted = described.label or f"signal {position}"
        copy = 1
        while label in recording.channels:
            copy += 1
            label = f"{wanted} ({copy})"
        if copy > 1:
            text = f"Several signals are labelled {wanted!r}; signal {position} is called {label!r}."
            notes.append(fact("renamed", text))
        recording.channels[label] = _channel(header, signal, described, runs, marks)
    return recording


def _check_gaps(header: Header, signals: list[Signal], runs: list[Run]) -> None:
    if len(runs) > 1:
        delays = [run.start_s / header.record_s - run.first for run in runs]
        per_record = sum(signal.per_record for signal in signals)
        where = f", the longest before record {runs[int(np.diff(delays).argmax()) + 1].first + 1}"
        length = round(min(header.records + delays[-1], 1e18)) * per_record
        check_gaps(header.path, length, header.records * per_record, runs[-1].start_s, where)


def _set_start(recording: Recording, header: Header, zero_s: float) -> None:
    if header.clock is None:
        return
    if abs(zero_s) > 366 * 86400:
        text = "The first record's time is over a year from the start, so that is unknown."
        recording.notes.append(fact("unknown_start", text))
        return
    start = datetime.combine(header.day or datetime(2000, 1, 1), header.clock) + timedelta(seconds=zero_s)
    if header.day:
        recording.start = start
    elif start.time() != datetime.min.time():
        # Anonymised files keep the time of day, which is enough to align a hypnogram.
        recording.details["start_clock"] = start.time().isoformat()


def _describe(signal: Signal, header: Header, notes: list[Note]) -> Description:
    """Describe a signal from the header alone."""
    physical_min, physical_max, digital_min, digital_max = signal.ranges
    fs = _rate(signal, header)
    unit, limits = signal.unit, None
    if math.isnan(sum(signal.ranges)) or physical_min == physical_max or digital_min == digital_max:
        text = f"Signal {signal.label!r} has no valid calibration; its values are the stored counts."
        notes.append(warning("uncalibrated", text))
        calibration, unit = Calibration(1.0, 0.0, 0.0), ""
    else:
        gain = (physical_max - physical_min) / (digital_max - digital_min)
        calibration = Calibration(gain, -digital_min, physical_min)
        if _is_input_range(signal):
            low, high = sorted(calibration.physical([digital_min, digital_max]).tolist())
            limits = (low, high)
    role = guess_role(signal.label, fs, signal.unit)
    if role == "spo2":
        limits = None  # 100 % is a reading like any other
    return Description(
        signal.label, unit, fs, role, None, limits, abs(calibration.gain), calibration, signal.ranges
    )


def _is_input_range(signal: Signal) -> bool:
    """Tell an amplifier's range from the data's own extremes, which converters often write instead.

    An amplifier's is symmetric about zero, or spans all counts of its converter.
    """
    physical_min, physical_max, digital_min, digital_max = signal.ranges
    symmetric = math.isclose(physical_min, -physical_max, rel_tol=1e-3)
    counts = abs(physical_max - physical_min) + 1
    return symmetric or (
        counts >= 256 and math.log2(counts).is_integer() and counts == digital_max - digital_min + 1
    )


def _rate(signal: Signal, header: Header) -> float:
    return float(signal.per_record / Fraction(repr(header.record_s)))  # 7 in 0.07 s is exactly 100 Hz


def _channel(
    header: Header, signal: Signal, described: Description, runs: list[Run], marks: Marks
) -> Channel:
    fs = _rate(signal, header)
    starts = []
    end = 0
    for run in runs:
        starts.append(max(round(run.start_s * fs), end))
        end = starts[-1] + (run.end - run.first) * signal.per_record
    if end > MAX_SAMPLES:
        raise damaged(header.path, f"signal {signal.label!r} would have over {MAX_SAMPLES:,} samples")
    gaps, padding = marks.gaps_and_padding(signal.label, fs)
    length = min([end, *(stretch.start for stretch in padding)])

    def load() -> Floats:
        digital = read_digital(header, signal)
        samples = np.full(end, np.nan)
        for run, start in zip(runs, starts, strict=True):
            stored = digital[run.first : run.end].reshape(-1)
            samples[start : start + len(stored)] = described.calibration.physical(stored)
        for gap in gaps:
            samples[gap] = np.nan
        return samples[:length]

    return Channel(
        Deferred(length, load),
        described.fs if math.isclose(described.fs, fs, rel_tol=RATE_TOLERANCE) else fs,
        described.unit,
        described.role,
        polarity=described.polarity,
        limits=described.limits,
        resolution=described.resolution,
    )
