"""An Arduino serial monitor's lines of `IR=..., Red=...`, with or without the monitor's time stamps."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from nightpulse.errors import InputError
from nightpulse.formats.devices.timing import channels_of, clock_seconds, even_grid, stamped_channels
from nightpulse.formats.table.columns import Column, Table
from nightpulse.formats.table.headings import TIME
from nightpulse.formats.table.times import read_times
from nightpulse.formats.text.cells import ZIP_MARK, read_delimited
from nightpulse.formats.text.decoding import read_head, read_text
from nightpulse.notes import fact
from nightpulse.recording import Recording

_STAMP = re.compile(r'[\s"\[]*((?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?)')
_PAIR = re.compile(r"\b([A-Za-z][\w ()]{0,30}?) ?[=:\[] ?(-?\d{1,18}(?:\.\d+)?)")
_ROLES = {"ir": "ppg", "red": "ppg_red", "r": "ppg_red"}
_LONGEST_STEP_S = 0.5


def read(path: Path, fs: float | None) -> Recording | None:
    text = read_delimited(path)[0] if read_head(path).startswith(ZIP_MARK) else read_text(path)
    lines = text.split("\n")
    numbered = [(n, line) for n, line in enumerate(lines, 1) if re.search(r"(?i)\bIR ?[=:\[] ?\d", line)]
    others = sum(bool(line.strip(" \t,;")) for line in lines) - len(numbered)
    if not numbered or others > 2 * len(numbered):
        return None
    usual = Counter(tuple(_split(line)[1]) for _, line in numbered[:500]).most_common(1)[0][0]
    values = np.full((len(numbered), len(usual)), np.nan)
    stamps: list[str | None] = []
    for row, (_, line) in enumerate(numbered):
        stamp, pairs = _split(line)
        stamps.append(stamp)
        if pairs.keys() >= set(usual):  # otherwise the line is cut or garbled, and so may its number be
            values[row] = [float(pairs[name]) for name in usual]
    columns = [Column(name, "", values[:, place]) for place, name in enumerate(usual)]
    table = Table(path, columns, numbered[0][0], [])
    recording = Recording({}, notes=table.notes)
    if others:
        table.notes.append(fact("left_out", f"Lines without a reading were skipped: {others}."))
    lifted = np.array(["no finger" in line.lower() for _, line in numbered])
    if lifted.any():
        table.notes.append(fact("gap", f"{lifted.sum()} lines say that there is no finger, and are gaps."))
    clocks = [column for column in columns if TIME.search(column.words)]
    signals = [column for column in columns if not TIME.search(column.words)]
    for column in signals:
        column.values[lifted] = np.nan
    seconds = None
    if sum(map(bool, stamps)) > len(stamps) / 2:
        monitor = Column("time", "", np.full(len(stamps), np.nan), pd.Series(stamps, dtype="str"))
        seconds = clock_seconds(recording, table, [monitor])
    if clocks and np.isfinite(clocks[0].values).any():  # the board's clock is steadier than the monitor's
        seconds = read_times(table, clocks, _LONGEST_STEP_S, fs)[0]
    if seconds is not None:
        recording.channels = stamped_channels(table, seconds, signals, in_packets=True)
    elif fs is not None:
        recording.channels = channels_of(table, signals, even_grid(table, fs))
    else:
        raise InputError(
            f"{path} has no times, so its sampling rate is unknown. "
            "Give it with --fs HZ, or record with the serial monitor's time stamps on."
        )
    for label, channel in recording.channels.items():
        channel.role = _ROLES.get(label.lower())
    return recording


def _split(line: str) -> tuple[str | None, dict[str, str]]:
    stamp = _STAMP.match(line)
    return stamp[1] if stamp else None, dict(_PAIR.findall(line, stamp.end() if stamp else 0))
