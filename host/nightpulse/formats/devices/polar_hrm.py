"""Polar's .hrm files: sections in brackets, with intervals or heart rate under [HRData]."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.devices.timing import add_intervals
from nightpulse.formats.table import beats
from nightpulse.formats.table.columns import Column, Table
from nightpulse.formats.text.cells import read_delimited
from nightpulse.notes import fact
from nightpulse.recording import Recording

# Any other value of Interval is the seconds from one heart rate to the next.
_EVERY_BEAT, _LAPS_ONLY = 238, 204


def read(path: Path, fs: float | None) -> Recording:
    text = read_delimited(path)[0].replace('"', "")
    settings = {key.lower(): value for key, value in re.findall(r"(?m)^ *(\w+) ?= ?([\d:.]+)", text)[::-1]}
    section = re.search(r"(?im)^ *\[HRData\].*\n([^\[]*)", text)
    lines = [line.strip(" \t,;") for line in section[1].split("\n")] if section else []
    lines = [line for line in lines if line]
    step = settings.get("interval", "")
    if not section or len(lines) < 2 or not re.fullmatch(r"[1-9]\d{0,2}", step) or int(step) == _LAPS_ONLY:
        raise InputError(f"{path} holds no beats or heart rate under [HRData]. Export the exercise again.")
    first_line = text.count("\n", 0, section.start(1)) + 1
    numbers = [re.match(r"(\d{1,9})(?:$|[\s;]|,(?!\d{3}$))", line) for line in lines]
    if None in numbers:
        line = lines[numbers.index(None)][:40]
        raise InputError(
            f"{path}: {line!r} under [HRData] is no whole number. Correct it, or export it again."
        )
    values = np.array([number[1] for number in numbers if number], dtype=np.float64)
    recording = Recording({}, _start(settings))
    table = Table(path, [], first_line, recording.notes)
    if int(step) == _EVERY_BEAT:
        add_intervals(recording, table, Column("RR", "ms", values), None)
    else:
        recording.channels["HR"] = beats.heart_rate(
            table, np.arange(len(values), dtype=np.float64) * int(step), values
        )
    if re.search(r"\d[\s,;]+-?\d", lines[0]):
        recording.notes.append(fact("left_out", "Speed, cadence and the other training data were left out."))
    return recording


def _start(settings: dict[str, str]) -> datetime | None:
    with suppress(KeyError, ValueError, OverflowError):
        hours, minutes, seconds = map(float, settings["starttime"].split(":"))
        day = datetime.strptime(settings["date"], "%Y%m%d")
        return day + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return None
