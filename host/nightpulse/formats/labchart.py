"""LabChart's text export: blocks of samples, each under its own `Name=` header lines."""

from __future__ import annotations

import csv
import io
import math
import re
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.formats.limits import MAX_GAP_DAYS, check_gaps, check_span
from nightpulse.formats.roles import guess_role
from nightpulse.formats.text.cells import parse_number
from nightpulse.formats.text.decoding import read_text
from nightpulse.notes import Note, fact
from nightpulse.recording import Channel, Event, Floats, Recording

_BLOCK_START = re.compile(r'^(?=[ \t"]*Interval=)', re.MULTILINE)
_FIELD = re.compile(r'[ \t"]*([A-Za-z]+)=[" ]*[\t;,]?(.*)\n?|[\t;, "]*\n')
_COMMENT = re.compile(r"#[*\d]+ ?(.*)")
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60.0}
_EXCEL_DAY_ZERO = datetime(1899, 12, 30)


class _Block(NamedTuple):
    fs: float
    clock: datetime | None  # of the first sample
    columns: list[tuple[str, str, Floats]]  # label, unit, values
    positions: NDArray[np.int64]  # of each row, in samples from the first
    comments: list[Event]


def looks_like_labchart(head: bytes) -> bool:
    plain = head[:4096].replace(b"\0", b"")  # UTF-16 too
    return b"Interval=" in plain and bool(re.search(rb"(ChannelTitle|ExcelDateTime|TimeFormat)=", plain))


def read_labchart(path: Path, fs: float | None = None) -> Recording:
    """Each block is placed by its own clock time, so the time between blocks is a gap."""
    notes: list[Note] = []
    texts = _BLOCK_START.split(read_text(path))[1:]
    blocks = [block for text in texts if (block := _block(path, text, notes))]
    if not blocks:
        raise _damaged(path, "it holds no samples")
    recording = Recording({}, start=blocks[0].clock, format="LabChart text", sources=[path], notes=notes)
    starts_s = _starts(path, blocks, notes)
    placed: dict[tuple[str, str, float], list[tuple[NDArray[np.int64], Floats]]] = {}
    for start_s, block in zip(starts_s, blocks, strict=True):
        recording.events += [event._replace(time_s=start_s + event.time_s) for event in block.comments]
        positions = block.positions + round(start_s * block.fs)
        for label, unit, values in block.columns:
            placed.setdefault((label, unit, block.fs), []).append((positions, values))
    stored = sum(len(values) for pieces in placed.values() for _, values in pieces)
    where = f", the longest before block {np.diff(starts_s).argmax() + 2}" if len(blocks) > 1 else ""
    check_gaps(
        path, sum(int(pieces[-1][0][-1]) + 1 for pieces in placed.values()), stored, starts_s[-1], where
    )
    for (title, unit, rate), pieces in placed.items():
        length = int(pieces[-1][0][-1]) + 1
        check_span(path, length, rate, stored=sum(len(values) for _, values in pieces))
        samples = np.full(length, np.nan)
        for positions, values in pieces:
            samples[positions] = values
        label = title
        if title in recording.channels:
            label = f"{title} ({unit}, {rate:g} Hz)"
            text = f"{title!r} changes its rate or unit between blocks, and goes on as {label!r}."
            notes.append(fact("renamed", text))
        recording.channels[label] = Channel(samples, rate, unit, guess_role(title, rate, unit))
    return recording


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} cannot be read as LabChart text: {cause}. Export it again, with block headers and times."
    )


def _starts(path: Path, blocks: list[_Block], notes: list[Note]) -> list[float]:
    starts_s = [0.0]
    for number, (before, block) in enumerate(pairwise(blocks), 2):
        if block.clock is None or blocks[0].clock is None:
            raise _damaged(path, f"without ExcelDateTime, the pause before block {number} is unknown")
        end_s = starts_s[-1] + (int(before.positions[-1]) + 1) / before.fs
        start_s = (block.clock - blocks[0].clock).total_seconds()
        if start_s < end_s - 1.5 / before.fs:
            raise _damaged(path, f"block {number} starts {end_s - start_s:g} s before the one ahead ends")
        if start_s - end_s > MAX_GAP_DAYS * 86400:
            raise InputError(
                f"{path}: block {number} starts {(start_s - end_s) / 86400:.0f} days after the last, "
                f"and the limit is {MAX_GAP_DAYS}. Export each session as its own file."
            )
        starts_s.append(round(max(start_s, end_s) * block.fs) / block.fs)
        text = f"Block {number} starts at {starts_s[-1]:.3f} s, after a gap of {starts_s[-1] - end_s:.3f} s."
        notes.append(fact("gap", text))
    return starts_s


def _block(path: Path, text: str, notes: list[Note]) -> _Block | None:
    marked = re.search(r'Interval=[" ]*([\t;,])', text)
    separator = marked[1] if marked else "\t"
    fields: dict[str, list[str]] = {}
    at = 0
    while line := _FIELD.match(text, at):
        at = line.end()
        if line[1]:
            cells = next(csv.reader([line[2][:65536]], delimiter=separator)) or [""]
            fields[line[1]] = [cell.strip() for cell in cells]
    body = text[at:]
    if not body.strip():
        return None
    fs = _rate(path, fields["Interval"][0])
    titles = fields.get("ChannelTitle", [])
    while titles and not titles[-1]:
        titles.pop()
    if not titles:
        raise _damaged(path, "a block has no ChannelTitle line")
    lines = [line for line in body.split("\n") if line.strip('\t;, "')]
    table = _numbers(path, lines, separator, len(titles), notes)

    positions, first_s = np.arange(len(table)), 0.0
    if table.shape[1] > len(titles) and np.isfinite(table[:, 0]).all():
        first_s = float(table[0, 0])
        positions = _positions(path, table[:, 0], fs)
    counts_from_block = fields.get("TimeFormat", [""])[0] == "StartOfBlock"
    days = parse_number(fields.get("ExcelDateTime", [""])[0])
    clock = None
    if days is not None and 0 < days < 100_000 and abs(first_s) < 1e9:
        clock = _EXCEL_DAY_ZERO + timedelta(days, first_s if counts_from_block else 0.0)
    comments = [
        Event(int(positions[row]) / fs, found[1].strip('\t" '))
        for row, line in enumerate(lines)
        if "#" in line and (found := _COMMENT.search(line))
    ]
    units = fields.get("UnitName", []) + [""] * len(titles)
    ranges = fields.get("Range", []) + [""] * len(titles)
    columns = []
    for index, title in enumerate(titles):
        label = f"{title} ({index + 1})" if title in titles[:index] else title
        # A channel without a units conversion has "*" for its unit, and is in that of its range.
        unit = units[index] if units[index] not in ("", "*") else ranges[index].rpartition(" ")[2]
        columns.append((label, unit, table[:, index - len(titles)]))
    return _Block(fs, clock, columns, positions, comments)


def _rate(path: Path, interval: str) -> float:
    number, _, unit = interval.partition(" ")
    seconds = (parse_number(number) or math.nan) * _SECONDS.get(unit.strip() or "s", math.nan)
    if not 1e-7 <= seconds <= 3600:
        raise _damaged(path, f"its Interval, {interval[:40]!r}, is no time between samples")
    return float(f"{1 / seconds:.12g}")


def _numbers(path: Path, lines: list[str], separator: str, channels: int, notes: list[Note]) -> Floats:
    """A row a line: the time and date columns if the export has them, then the channels."""
    rows = [line.partition("#")[0].rstrip(separator + ' "') if "#" in line else line for line in lines]
    width = max((row.rstrip(separator + " ").count(separator) + 1 for row in rows), default=0)
    if not channels <= width <= channels + 2:
        raise _damaged(path, f"it names {channels} channel(s) but its rows have {width} column(s)")
    text = "\n".join(row.rstrip(separator + " ") for row in rows).replace('"', "").replace("\u2212", "-")
    frame = pd.read_csv(
        io.StringIO(text if separator == "," else text.replace(",", ".")),
        sep=separator,
        names=range(width),
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
    )
    table = np.array(frame.apply(pd.to_numeric, errors="coerce"), dtype=np.float64)
    missing = ~np.isfinite(table)
    table[missing] = np.nan
    if missing[:, -channels:].all():
        raise _damaged(path, "a block holds no numbers")
    if missing[:, 0].any() and not missing[:, 0].all() and width > channels:
        raise _damaged(path, f"the line {lines[int(missing[:, 0].argmax())][:40]!r} has no time")
    if count := int(missing[:, -channels:].sum()):
        text = f"{count} cells hold no number (LabChart writes NaN when out of range); they are gaps."
        notes.append(fact("gap", text))
    return table


def _positions(path: Path, times_s: Floats, fs: float) -> NDArray[np.int64]:
    """Rows follow each other, except where the time column jumps over lost ones."""
    steps = np.diff(times_s) * fs
    if len(steps) and (steps.min() < 0 or not 0.9 < np.median(steps) < 1.1):
        raise _damaged(path, f"its times do not advance by the Interval of {1 / fs:g} s")
    check_span(path, steps.sum() + 1, fs, stored=len(times_s))
    return np.cumsum(np.r_[0, np.maximum(np.rint(steps), 1)], dtype=np.int64)
