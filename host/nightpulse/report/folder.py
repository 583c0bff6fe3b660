"""The output folder: tables, summary.json and report.html, always of one and the same run."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from nightpulse.analyses import ANALYSES
from nightpulse.analyses.findings import Findings
from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.formats.csv_export import write_table
from nightpulse.notes import Note, fact
from nightpulse.report import render

REPORT = "report.html"
SUMMARY = "summary.json"


def output_paths(folder: Path, tables: Iterable[str] | None = None) -> list[Path]:
    """All that a run can write. `tables` are by default those of one night."""
    if tables is None:
        tables = [table for analysis in ANALYSES.values() for table in analysis.tables]
    return [folder / name for name in (REPORT, SUMMARY, *(f"{table}.csv" for table in tables))]


def check_folder(folder: Path, inputs: Iterable[Path], outputs: Iterable[Path] | None = None) -> None:
    """Refuse, before the work is done, a folder that cannot take the results."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so it cannot hold the results; give -o a folder.")
    taken = defaultdict(list)  # by size, so that a study's thousands of files are not all compared
    for path in filter(Path.exists, output_paths(folder) if outputs is None else outputs):
        taken[path.stat().st_size].append(path)
    for source in filter(Path.exists, inputs):
        if any(path.samefile(source) for path in taken[source.stat().st_size]):
            raise InputError(f"The results would overwrite the input {source}; give -o another folder.")


def save(
    results: Findings, folder: Path, tables: Iterable[str] | None = None, page: str | None = None
) -> Path:
    """Replace an earlier run's files, and return the report's path. Other files are left alone."""
    folder.mkdir(parents=True, exist_ok=True)
    results.notes = results.notes + clear_folder(folder, tables)
    for name, table in results.tables.items():
        write_table(table, folder / f"{name}.csv")
    _write_text(folder / SUMMARY, json.dumps(results.summary, indent=2, allow_nan=False) + "\n")
    _write_text(folder / REPORT, page or render(results))
    return folder / REPORT


def clear_folder(folder: Path, tables: Iterable[str] | None = None) -> list[Note]:
    """Remove an earlier run's files. Where there was none, such files are the user's: rename and say so."""
    is_ours = holds_a_run(folder, of_study=tables is not None)
    notes = []
    for path in output_paths(folder, tables):
        if path.is_file() and not is_ours:
            notes.append(set_aside(path))
        path.unlink(missing_ok=True)
    return notes


def holds_a_run(folder: Path, of_study: bool = False) -> bool:
    """A night's run vouches for no file with the name of a study's table, nor the other way round."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return False
    marks = {"settings", "failed", "notes", "manifest" if of_study else "recording"}
    return isinstance(summary, dict) and summary.keys() >= marks


def set_aside(path: Path) -> Note:
    """Rename a user's file that is in the way, and return the note that says so."""
    names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
    kept = path.rename(next(name for name in names if not name.exists()))
    return fact("file_kept", f"{path} was there before and is kept as {kept.name}.")


def _write_text(path: Path, text: str) -> None:
    with atomic_write(path) as temporary:
        # A file's name need not be valid Unicode.
        temporary.write_text(text, encoding="utf-8", errors="replace")
