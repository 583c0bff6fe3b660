"""What wearables, oximeters and amplifiers export. A layout is one module and one line in `LAYOUTS`."""

from __future__ import annotations

import re
import warnings
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from nightpulse.formats.devices.companions import e4_members, sidecars_of
from nightpulse.formats.text.decoding import as_text, looks_like_text, unpacked_name

if TYPE_CHECKING:
    from nightpulse.recording import Recording

_TOP_LINES, _LINE_CHARACTERS = 60, 4000


class Layout(NamedTuple):
    """The module's `read(path, fs)` returns a Recording, or None if a closer look finds another kind."""

    name: str
    module: str
    why: str
    content: str = ""  # searched in the first lines, whatever their case, without quotes or blank lines
    stem: str = ""  # must match the file's name too


_END = r"[,;\t| ]*$"
E4_START = r"(?:1\d{9}(?:[.,]\d+)?|1[.,]\d+e\+?0?9|\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?)"
E4 = Layout(
    "Empatica E4",
    "empatica",
    "a start time, then a rate or the word IBI",
    rf"^{E4_START}(?:[,;\t| ]+IBI|(?:[,;\t| ]+{E4_START}){{0,2}}{_END}\n"
    rf"(?:[,;\t| ]*\b(?:1|4|32|64)(?:[.,]0+)?){{1,3}}){_END}",
)
BIDS = Layout("BIDS physio", "bids", "its name and its JSON sidecar")
BIOPAC = Layout("Biopac AcqKnowledge", "biopac", "the file revision in its first bytes")
LAYOUTS = (
    Layout("OpenSignals", "opensignals", "its title line", r"^#? ?OpenSignals Text File Format"),
    Layout("BioSPPy", "biosppy", "the rate in its header", r"^#? ?Sampling Rate \(Hz\):="),
    Layout("Polar HRM", "polar_hrm", "its [Params] section", r"^\[Params\][\s\S]*^Interval ?="),
    Layout(
        "Polar Sensor Logger",
        "polar_logger",
        "the heading Phone timestamp",
        r"\bPhone[ _](Data[ _]RX[ _])?timestamp.*(ecg|channel[ _]0|(RR|PP).interval|\bHR)",
    ),
    Layout("EmotiBit", "emotibit", "the heading EmotiBitTimestamp", r"\bEmoti[ _]?Bit[ _]?Timestamp\b"),
    Layout(
        "Shimmer",
        "shimmer",
        "its headings of calibrated signals",
        r"Timestamp\w{0,30}_(UN)?CAL\b|Timestamp.*\n(CAL|RAW|UNCAL)[,;\t| ]+(CAL|RAW|UNCAL)\b",
    ),
    Layout(
        "Wellue or Viatom oximeter",
        "oximeters",
        "the headings of time, oxygen, pulse rate and motion",
        r"^Time\W+(Oxygen[ _]Level|SpO2)\W+Pulse[ _]Rate(\W+bpm)?\W+Motion",
    ),
    Layout(
        "EMAY oximeter",
        "oximeters",
        "the headings Date, Time, SpO2(%) and PR(bpm)",
        r"^Date\W+Time\W+SpO2 ?\(%\)\W+PR ?\(bpm\)",
    ),
    E4,
    Layout(
        "Arduino serial monitor",
        "arduino",
        "lines with IR=",
        r"(?:^.{0,200}\bIR ?[=:\[] ?\d.*\n(?:.*\n)??){3}",
    ),
    Layout(
        "EliteHRV",
        "elitehrv",
        "a list of milliseconds, named by date and time",
        rf"(?:^\d{{3,4}}{_END}\n){{5}}",
        r"\d{4}-\d\d-\d\d[ _]\d\d-\d\d-\d\d",
    ),
)


def read_device(path: Path, head: bytes, fs: float | None) -> Recording | None:
    """The recording in a device's export, or None if the file is none. `head` is its first bytes."""
    for layout in _candidates(path, head):
        if recording := _read_as(layout, path, fs):
            return recording
    return None


def read_folder(path: Path) -> Recording | None:
    """The recording in a folder that holds one session, or None."""
    return _read_as(E4, path, None) if e4_members(path) else None


def _read_as(layout: Layout, path: Path, fs: float | None) -> Recording | None:
    recording: Recording | None = import_module(f"{__name__}.{layout.module}").read(path, fs)
    if recording:
        recording.format = layout.name
        recording.sources = recording.sources or [path]
        recording.details.setdefault("recognised", f"{layout.name}, by {layout.why}")
    return recording


def device_files(path: Path) -> list[Path]:
    """The files that reading `path` takes in: a folder's members, or a file and its sidecars."""
    return e4_members(path) if path.is_dir() else [path, *sidecars_of(path)]


def _candidates(path: Path, head: bytes) -> list[Layout]:
    name = unpacked_name(path)
    if head.startswith(b"PK\x03\x04"):
        text = _top_of_workbook(path)
    elif looks_like_text(head):
        text = as_text(head[: head.rfind(b"\n") + 1] if head.isascii() and b"\n" in head else head)
    else:
        return [BIOPAC] if name.suffix.lower() == ".acq" or _looks_like_acq(head) else []
    lines = (line[:_LINE_CHARACTERS].replace('"', "").strip(",;\t| ") for line in text.split("\n"))
    top = "".join(islice((line + "\n" for line in lines if line), _TOP_LINES))
    found = [
        layout
        for layout in LAYOUTS
        if re.search(layout.stem, name.stem) and re.search(layout.content, top, re.IGNORECASE | re.MULTILINE)
    ]
    return [BIDS, *found] if name.name.lower().endswith("_physio.tsv") or sidecars_of(path) else found


def _looks_like_acq(head: bytes) -> bool:
    """A revision number, then the length of the first header, in either byte order."""
    return any(
        30 <= int.from_bytes(head[2:6], order) <= 200 and 100 < int.from_bytes(head[6:10], order) < 100_000
        for order in ("little", "big")
    )


def _top_of_workbook(path: Path) -> str:
    """An export that was saved again as a workbook has one sheet."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            [sheet] = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            sheet.reset_dimensions()
            rows = islice(sheet.iter_rows(values_only=True), _TOP_LINES)
            return "\n".join("\t".join("" if cell is None else str(cell) for cell in row) for row in rows)
    except Exception:  # the table reader meets the same fault, and explains it
        return ""
