"""WFDB records on the local disk: a header, its signal files and its beat annotations."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nightpulse.errors import InputError
from nightpulse.formats.limits import MAX_GAP_DAYS, check_gaps, check_span
from nightpulse.formats.roles import guess_role
from nightpulse.notes import fact, warning
from nightpulse.recording import Beats, Channel, Deferred, Floats, Recording

_BEAT_SUFFIXES = (".atr", ".ecg", ".qrs")  # the most trusted first
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_SINUS_SYMBOLS = list("NLRB")
_BITS = {"8": 8, "80": 8, "310": 32 / 3, "311": 32 / 3, "212": 12, "24": 24, "32": 32}
_BITS |= dict.fromkeys(("16", "61", "160"), 16)
_LAYOUT = ("file_name", "fmt", "n_sig", "byte_offset", "samps_per_frame", "skew", "init_value")
_FRAMES_PER_READ = 1 << 19
_PAUSE_S = 3.0
_MAX_HEADER_BYTES = 1 << 20


def header_of(path: Path) -> Path | None:
    """The header of the record that `path` stands for: itself, its bare name or one of its files."""
    if path.is_dir() or not path.name:
        return None
    if path.suffix == ".hea":
        return path if path.is_file() and path.stat().st_size else None
    if not path.exists():
        named = path.with_name(path.name + ".hea")
        return named if named.is_file() else None
    others = sorted(path.parent.glob("*.hea")) if path.suffix == ".dat" else []
    own = path.with_suffix(".hea")
    listed = re.compile(rb"^[ \t]*" + re.escape(path.name.encode(errors="replace")) + rb"\s", re.MULTILINE)
    for header in filter(Path.is_file, (own, *others)):
        with header.open("rb") as file:
            if path.suffix in _BEAT_SUFFIXES or listed.search(file.read(_MAX_HEADER_BYTES)):
                return header
    return None


def looks_like_wfdb(head: bytes) -> bool:
    """A record line, then a signal line that names a file and a storage format."""
    return bool(re.match(rb"(#.*\n)*[-\w]+ \d+ \d.*\n(#.*\n)*[-\w]+\.(dat|mat) \d", head))


def read_wfdb(path: Path, fs: float | None = None) -> Recording:
    """Read the header and the beats. A channel's samples are loaded when first used."""
    if path.suffix != ".hea":
        raise InputError(
            f"{path} has no WFDB header to describe it. Put the record's {path.stem}.hea beside it."
        )
    path = path.absolute()
    header = read_header(path)
    recording = Recording({}, start=header.base_datetime, format="WFDB", sources=[path])
    if header.base_time and not header.base_date:
        recording.details["start_clock"] = header.base_time.isoformat()
    if header.comments:
        recording.details["comments"] = "; ".join(header.comments)

    pieces: dict[str, list[tuple[int, Deferred]]] = {}
    described: dict[str, tuple[Any, int]] = {}
    absent: set[str] = set()
    frames = 0
    for first, part, segment in _segments(path, header):
        files = [part.with_name(name) for name in segment.file_name or []]
        absent |= {file.name for file in files if not file.is_file()}
        recording.sources += [f for f in dict.fromkeys([part, *files]) if f != path and f.is_file()]
        labels: list[str] = []
        for index, file in enumerate(files):
            label = segment.sig_name[index] or f"signal {index + 1}"
            labels.append(label := f"{label} ({index + 1})" if label in labels else label)
            if file.is_file():
                count = _frames(part, segment, file)
                frames = max(frames, first + count)
                per_frame = segment.samps_per_frame[index]
                piece = Deferred(count * per_frame, partial(_load, part, segment, index, count))
                pieces.setdefault(label, []).append((first * per_frame, piece))
                described.setdefault(label, (segment, index))
    for label, (segment, index) in described.items():
        per_frame, unit = segment.samps_per_frame[index], segment.units[index] or ""
        rate, length = float(header.fs) * per_frame, frames * per_frame
        check_span(path, length, rate, stored=sum(piece.length for _, piece in pieces[label]))
        recording.channels[label] = Channel(
            Deferred(length, partial(_joined, pieces[label], length)),
            rate,
            unit,
            guess_role(label, rate, unit),
            resolution=1 / abs(segment.adc_gain[index]),
        )
    # A signal that is on for a few segments only is usual, so each is weighed against the fullest.
    held = {label: sum(piece.length for _, piece in own) for label, own in pieces.items()}
    length = sum(channel.length for channel in recording.channels.values())
    check_gaps(path, length, min(length, len(held) * max(held.values(), default=0)), frames / header.fs)
    _add_beats(recording, path, float(header.fs))
    missing = ", ".join(sorted(absent))
    if not recording.channels and not recording.beats:
        cause = f"needs the signal file {missing}, which is missing" if absent else "lists no signals"
        raise InputError(f"{path} {cause}. Put all the record's files in one folder.")
    if absent:
        text = f"The signal file {missing} is missing, so its signals were left out."
        recording.notes.append(warning("left_out", text))
    return recording


@contextmanager
def _library(path: Path) -> Iterator[Any]:
    """The wfdb package, with its failures explained as faults of this file."""
    with warnings.catch_warnings(action="ignore"):  # importing it makes calls that pandas has deprecated
        import wfdb
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            yield wfdb
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the library raises every kind, the bare Exception included
        cause = " ".join(str(error).split())[:120]
        raise InputError(f"{path} cannot be read as WFDB ({cause}). Copy the whole record again.") from None


def _record_name(path: Path) -> str:
    if "::" in str(path):  # the library would take this for a chain of URLs
        raise InputError(f"{path} cannot be read as WFDB with '::' in its path. Rename or move it.")
    return str(path.with_suffix(""))


def read_header(path: Path) -> Any:
    """The header as the format defines it. The library's own reading garbles what `_plain` rewrites."""
    with _library(path) as wfdb:
        _record_name(path)
        if path.stat().st_size > _MAX_HEADER_BYTES:
            raise ValueError("it is too large for a header")
        stored = path.read_bytes()
        try:
            text = stored.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = stored.decode("latin-1")
        lines, comments = wfdb.io.header.parse_header_content(text)
        first, *rest = lines[0].split()
        if len(rest) > 1:
            rest[1] = _plain(rest[1], "rate")
        parser = wfdb.io._header
        fields = parser._parse_record_line(" ".join([first, *rest]))
        if fields["n_seg"] is not None:
            header = wfdb.MultiRecord()
            fields |= parser._read_segment_lines(lines[1:])
        else:
            header = wfdb.Record()
            del fields["n_seg"]
            signals = [_without_unit(line) for line in lines[1:]]
            if signals:
                fields |= parser._parse_signal_lines([line for line, _ in signals])
                fields["units"] = [unit or "mV" for _, unit in signals]  # the format's default
        vars(header).update(fields, comments=[line.strip(" \t#") for line in comments])
        if not header.fs > 0:
            raise ValueError("its rate is zero")
        if not hasattr(header, "seg_name") and header.n_sig != len(header.file_name or []):
            raise ValueError(f"it announces {header.n_sig} signals but lists {len(header.file_name or [])}")
        return header


def _plain(field: str, what: str) -> str:
    """A field with its leading number written without an exponent."""
    number = re.split("[/(]", field)[0]
    try:
        value = float(number)
    except ValueError:
        value = np.nan
    if not (value == 0 or 1e-30 < abs(value) < 1e30) or (what == "rate" and value < 0):
        raise ValueError(f"its {what}, {number[:20]!r}, is no usable number")
    return np.format_float_positional(value, trim="-") + field[len(number) :]


def _without_unit(line: str) -> tuple[str, str]:
    """A signal's line and its unit, which may hold any character but a space."""
    words = line.split(maxsplit=3)
    if len(words) < 3:
        return line, ""
    gain, _, unit = words[2].partition("/")
    return " ".join([*words[:2], _plain(gain, "gain"), *words[3:]]), unit


def annotation_rate(path: Path, marks: Any) -> float | None:
    """The rate that the annotations in `path` count at: their own, else their header's."""
    header = path.with_suffix(".hea")
    with suppress(InputError, OSError), _library(header) as wfdb:
        rate = float(read_header(header).fs)
        # The library fills in its own reading of the header's rate.
        if not marks.fs or marks.fs == wfdb.rdheader(_record_name(header)).fs:
            return rate
    return float(marks.fs) if marks.fs else None


def _segments(path: Path, header: Any) -> Iterator[tuple[int, Path, Any]]:
    """The first frame, header file and header of each stretch that holds samples."""
    if not hasattr(header, "seg_name"):
        yield 0, path, header
        return
    first = 0
    for name, frames in zip(header.seg_name, header.seg_len, strict=True):
        if name != "~" and frames:
            part = path.with_name(f"{name}.hea")
            yield first, part, read_header(part)
        first += frames


def _frames(path: Path, header: Any, file: Path) -> int:
    """The header's length, once the signal file is known to hold that much."""
    signals = [index for index, name in enumerate(header.file_name) if name == file.name]
    storage = header.fmt[signals[0]]
    if storage not in _BITS:
        raise InputError(f"{path} uses WFDB storage format {storage}. Convert it to format 16 or to EDF.")
    frame_bits = _BITS[storage] * sum(header.samps_per_frame[index] for index in signals)
    data_bytes = max(file.stat().st_size - (header.byte_offset[signals[0]] or 0), 0)
    held = int(8 * data_bytes / frame_bits + 1e-6) if frame_bits else 0
    claimed: int = header.sig_len or held
    if not held or claimed > held:
        raise InputError(
            f"{path} claims {claimed:,} samples a signal, but {file.name} holds {held:,}. "
            "Copy the record again, or correct the length in the header's first line."
        )
    return claimed


def _load(path: Path, header: Any, index: int, frames: int) -> Floats:
    with _library(path) as wfdb:
        # The public `rdrecord` would read the header again, in its own way.
        layout = {name: getattr(header, name) for name in _LAYOUT}
        scale = {name: [getattr(header, name)[index]] for name in ("fmt", "adc_gain", "baseline")}
        # In pieces, since it decodes all the signals of a file to give one. Format 8 holds differences.
        step = frames if header.fmt[index] == "8" else _FRAMES_PER_READ
        pieces = []
        for first in range(0, frames, step):
            counts = wfdb.io._signal._rd_segment(
                **layout,
                dir_name=str(path.parent),
                pn_dir=None,
                sig_len=frames,
                sampfrom=first,
                sampto=min(first + step, frames),
                channels=[index],
                ignore_skew=False,
            )
            pieces.append(wfdb.Record(e_d_signal=counts, n_sig=1, **scale).dac(expanded=True)[0])
        return np.concatenate(pieces)


def _joined(pieces: list[tuple[int, Deferred]], length: int) -> Floats:
    samples = np.full(length, np.nan)
    for first, piece in pieces:
        samples[first : first + piece.length] = piece.load()
    return samples


def _check_times(path: Path, times_s: Floats) -> None:
    """One annotation can skip years, and every analysis would walk through them."""
    steps_s = np.diff(np.sort(times_s), prepend=0.0)
    if len(steps_s) and (steps_s[0] < 0 or steps_s[steps_s > _PAUSE_S].sum() > MAX_GAP_DAYS * 86400):
        worst = int(np.abs(steps_s).argmax())
        raise InputError(
            f"{path}: beat {worst + 1} is {steps_s[worst] / 86400:.4g} days after the one before it or the "
            f"start, and the limit for all pauses is {MAX_GAP_DAYS} days. Check the rate in the header, or "
            "annotate the record again."
        )


def _add_beats(recording: Recording, path: Path, fs: float) -> None:
    for file in filter(Path.is_file, map(path.with_suffix, _BEAT_SUFFIXES)):
        if file in recording.sources:
            continue
        try:
            with _library(file) as wfdb:
                if not file.read_bytes().endswith(b"\0\0"):
                    raise ValueError("it is cut short")
                marks = wfdb.rdann(_record_name(path), file.suffix[1:])
            rate = annotation_rate(file, marks) or fs
            _check_times(file, marks.sample[np.isin(marks.symbol, _BEAT_SYMBOLS)] / rate)
        except InputError as error:
            if not recording.channels:
                raise
            recording.notes.append(warning("left_out", f"The beats were left out: {error}"))
            continue
        recording.sources.append(file)
        symbols = np.array(marks.symbol, dtype=str)
        is_beat = np.isin(symbols, _BEAT_SYMBOLS)
        samples, first = np.unique(marks.sample[is_beat], return_index=True)
        if len(samples):
            sinus = np.isin(symbols[is_beat][first], _SINUS_SYMBOLS)
            recording.beats["beats"] = Beats(samples / rate, sinus, np.arange(len(samples)) == 0)
            text = (
                f"{len(samples)} beats were read from {file.name}; the {np.sum(~sinus)} "
                "not annotated as sinus beats count as doubtful."
            )
            recording.notes.append(fact("stored_beats", text))
            return
