"""MATLAB files up to version 7: vectors of samples, with a rate or a vector of times."""

from __future__ import annotations

import math
import re
import struct
import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.formats.limits import MAX_SAMPLES, check_gaps, check_span
from nightpulse.formats.roles import guess_role
from nightpulse.notes import Note, assumption, fact
from nightpulse.recording import Channel, Floats, Recording

_RATE_NAME = re.compile(r"f_?s(_?hz)?|sr|srate|s?freq|fsample|samp(le|ling)?_?(rate|freq(uency)?)", re.I)
_TIME_NAME = re.compile(
    r"(?:t|tm|times?|time_?(?:stamps?|vec(?:tor)?)|datenums?)(?:_?(?:in_?)?(?P<unit>s|secs?|seconds|ms|msec"
    r"|millis(?:econds)?|us|micros(?:econds)?|ns|min|minutes|hours|days))?",
    re.I,
)
_UNITS_S = {"s": 1.0, "ms": 1e-3, "mil": 1e-3, "us": 1e-6, "mic": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_UNITS_S |= {"d": 86400.0}
_DAY_NUMBERS = (693_962, 767_011)  # MATLAB's datenum of the years 1900 and 2100
_UNIX_S = (9e8, 4e9)
_FEWEST_SAMPLES = 16  # shorter arrays are settings
_MOST_COLUMNS = 256
_HEADER_BYTES = 128
_JUMP_SAMPLES = 2.5  # a computer's time stamps jitter by more than a sample


def looks_like_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")


def _is_version_4(head: bytes) -> bool:
    """It has no header, but starts with a variable: its type, rows, columns, imaginary flag and name."""
    for order, machine in (("<", 0), (">", 1)) if len(head) > 20 else ():
        kind, rows, columns, imaginary, name = struct.unpack_from(f"{order}5i", head)
        if kind // 100 == 10 * machine and min(rows, columns) >= 0 and imaginary in (0, 1) and 1 < name < 100:
            return True
    return False


def read_matlab(path: Path, fs: float | None = None) -> Recording:
    """The longest vectors are the channels. Fields of structures and columns of matrices count too."""
    variables = _variables(path)
    if {"datastart", "dataend"} <= variables.keys():
        raise InputError(f"{path} holds LabChart's channels end to end. Export it as LabChart text instead.")
    arrays = dict(_arrays(variables))
    vectors = {name: array for name, array in arrays.items() if array.size >= _FEWEST_SAMPLES}
    signals = {name: array for name, array in vectors.items() if not _TIME_NAME.fullmatch(_leaf(name))}
    if not signals:
        raise InputError(
            f"{path} holds no vector of samples (its variables: {', '.join(variables) or 'none'}). "
            "Save the signal as a numeric vector, and its rate as Fs."
        )
    length = max(map(len, signals.values()))
    notes = []
    if shorter := [name for name, array in signals.items() if len(array) < length]:
        text = f"Shorter vectors were left out, as their rate is unknown: {', '.join(shorter)}."
        notes.append(assumption("left_out", text))
    time_name = next((n for n in vectors if n not in signals and len(vectors[n]) == length), None)
    times_s, start = None, None
    if time_name is not None:
        times_s, start = _seconds(path, time_name, vectors[time_name], _stated_rates(arrays), fs, notes)
    rate = _rate(path, arrays, times_s, fs, notes)
    positions = np.arange(length) if times_s is None else _positions(path, times_s, rate, notes)
    count = len(signals) - len(shorter)
    where = f", the longest after sample {np.diff(positions).argmax() + 1}"
    check_gaps(path, count * (int(positions[-1]) + 1), count * length, positions[-1] / rate, where)

    recording = Recording({}, start, format="MATLAB", sources=[path], notes=notes)
    for name, values in signals.items():
        if name not in shorter:
            samples = np.full(positions[-1] + 1, np.nan)
            samples[positions] = np.where(np.isfinite(values), values, np.nan)
            recording.channels[name] = Channel(samples, rate, role=guess_role(_leaf(name), rate))
    (label, channel), *others = recording.channels.items()
    if not others and channel.role is None and (role := guess_role(path.stem, rate)):
        channel.role = role
        text = f"The only signal, {label!r}, was taken for {role} because of the file's name."
        notes.append(assumption("roles", text))
    return recording


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        if head.startswith(b"MATLAB 7.3"):
            raise InputError(
                f"{path} is a MATLAB 7.3 (HDF5) file, which is not read. Save it again with save(..., '-v7')."
            )
        try:
            end, size = _HEADER_BYTES, path.stat().st_size
            if not looks_like_matlab(head):
                if not _is_version_4(head):
                    raise ValueError("it has no header of version 4 to 7")
                if any(math.prod(shape) > size for _, shape, _ in whosmat(file)):
                    raise ValueError(f"a variable claims more values than its {size:,} bytes can hold")
                end = size
            while end + 8 <= size:
                file.seek(end)
                end += 8 + struct.unpack("<II" if head.endswith(b"IM") else ">II", file.read(8))[1]
            if end > size:
                raise ValueError(f"it claims {end:,} bytes and holds {size:,}")
            with warnings.catch_warnings(action="ignore"):  # about unused objects and function handles
                if any(math.prod(shape) > MAX_SAMPLES for _, shape, _ in whosmat(file)):
                    raise ValueError(f"a variable claims over {MAX_SAMPLES:,} values")
                loaded = loadmat(file, simplify_cells=True)
        except Exception as error:  # SciPy raises many kinds for a damaged file
            cause = " ".join(str(error).split())[:120]
            raise InputError(f"{path} cannot be read as MATLAB ({cause}). Copy or save it again.") from None
    return {name: value for name, value in loaded.items() if not name.startswith("__")}


def _arrays(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Floats]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | int | float) and np.asarray(value).dtype.kind in "iuf":
            array = np.atleast_1d(np.asarray(value, dtype=np.float64))
            if array.ndim == 1:
                yield prefix + name, array
            elif array.ndim == 2 and min(array.shape) <= _MOST_COLUMNS:
                for number, column in enumerate(array.T if len(array) > array.shape[1] else array, 1):
                    yield f"{prefix}{name}({number})", column


def _stated_rates(arrays: dict[str, Floats]) -> set[float]:
    return {
        float(array[0])
        for name, array in arrays.items()
        if array.size == 1 and _RATE_NAME.fullmatch(_leaf(name)) and 0 < array[0] < math.inf
    }


def _seconds(
    path: Path, name: str, times: Floats, stated: set[float], given: float | None, notes: list[Note]
) -> tuple[Floats, datetime | None]:
    """Seconds from the first sample, and its date if the times are MATLAB's day numbers."""
    if not ((np.abs(times) < 1e20).all() and (np.diff(times) > 1e-15).all()):
        raise InputError(f"The times in {path} do not always increase. Correct them, or save Fs instead.")
    first, step = float(times[0]), float(np.median(np.diff(times)))
    match = _TIME_NAME.fullmatch(_leaf(name))
    unit = (match["unit"] or "").lower() if match else ""
    unit_s = next((s for prefix, s in _UNITS_S.items() if unit.startswith(prefix)), None)
    # As seconds, these steps would be a rate of over 1 kHz that starts eight days into a recording.
    if _DAY_NUMBERS[0] < first < _DAY_NUMBERS[1] and step < 9e-4 and unit_s in (None, 86400):
        notes.append(fact("time_unit", f"{name!r} holds MATLAB's day numbers, which give the start."))
        start = datetime.min + timedelta(milliseconds=round((first - 367) * 86400e3))
        return (times - first) * 86400, start
    if unit_s is None:
        rate = next(iter(stated)) if len(stated) == 1 else given
        fits = [s for s in (1.0, 1e-3, 1e-6, 1e-9) if _UNIX_S[0] < first * s < _UNIX_S[1]]
        fits += [s for s in _UNITS_S.values() if rate and 0.8 < step * s * rate < 1.25]
        if not fits and step > 4:
            raise InputError(
                f"The times {name!r} in {path} advance by {step:g}, which may be seconds or milliseconds. "
                "Give the rate with --fs, or name them time_s or time_ms."
            )
        unit_s = fits[0] if fits else 1.0
        if unit_s != 1:
            text = f"{name!r} names no unit; by its values, it was taken to count in steps of {unit_s:g} s."
            notes.append(assumption("time_unit", text))
    return (times - first) * unit_s, None


def _rate(
    path: Path, arrays: dict[str, Floats], times_s: Floats | None, given: float | None, notes: list[Note]
) -> float:
    stated = _stated_rates(arrays)
    if len(stated) == 1:
        return stated.pop()
    if times_s is not None:
        steps = np.diff(times_s)
        rate = float(f"{1 / steps[steps < _JUMP_SAMPLES * np.median(steps)].mean():.9g}")
        # Day numbers are exact to only 10 µs.
        if abs(float(f"{rate:.4g}") / rate - 1) * times_s[-1] < min(2e-5, 0.01 / rate):
            rate = float(f"{rate:.4g}")
        notes.append(fact("rate", f"The rate of {rate:g} Hz comes from the vector of times."))
        return rate
    if given is None:
        cause = "states several rates" if stated else "does not state its rate (as Fs, or as times t)"
        raise InputError(f"{path} {cause}. Give the rate with --fs.")
    return given


def _positions(path: Path, times_s: Floats, fs: float, notes: list[Note]) -> NDArray[np.int64]:
    steps = np.diff(times_s) * fs
    if not 0.8 < np.median(steps) < 1.25:
        raise InputError(f"The times in {path} contradict its rate of {fs:g} Hz. Correct one of them.")
    steps = np.where(steps < _JUMP_SAMPLES, 1, np.rint(steps))
    check_span(path, steps.sum() + 1, fs, stored=len(times_s))
    positions = np.cumsum(np.r_[0, steps], dtype=np.int64)
    if jumps := int((steps > 1).sum()):
        notes.append(fact("gap", f"The times jump {jumps} time(s); these are gaps."))
    if (off_s := np.abs(times_s - times_s[0] - positions / fs).max()) > 1 / fs:
        text = f"Samples were placed evenly at {fs:g} Hz, up to {off_s:.2g} s from their time stamps."
        notes.append(assumption("evenly_sampled", text))
    return positions
