"""The output folder: tables, summary.json and report.html, always of one and the same run."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path

from nightpulse.analyses import ANALYSES
from nightpulse.analyses.night import Findings
from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.formats.csv_export import write_table
from nightpulse.report import render

REPORT = "report.html"
SUMMARY = "summary.json"


def _outputs(folder: Path) -> list[Path]:
    tables = [f"{table}.csv" for analysis in ANALYSES.values() for table in analysis.tables]
    return [folder / name for name in (REPORT, SUMMARY, *tables)]


def check_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before the work is done, a folder that cannot take the results."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so it cannot hold the results; give -o a folder.")
    for source in inputs:
        if any(path.exists() and path.samefile(source) for path in _outputs(folder)):
            raise InputError(f"The results would overwrite the input {source}; give -o another folder.")


def save(results: Findings, folder: Path) -> Path:
    """Replace an earlier run's files, and return the report's path. Other files are left alone."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in _outputs(folder):
        path.unlink(missing_ok=True)
    for name, table in results.tables.items():
        write_table(table, folder / f"{name}.csv")
    _write_text(folder / SUMMARY, json.dumps(results.summary, indent=2, allow_nan=False) + "\n")
    _write_text(folder / REPORT, render(results))
    return folder / REPORT


def _write_text(path: Path, text: str) -> None:
    with atomic_write(path) as temporary:
        # A file's name need not be valid Unicode.
        temporary.write_text(text, encoding="utf-8", errors="replace")
