"""The output folder: tables, figures, summary.json and report.html, always of one and the same run."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

from nightpulse.analyses import ANALYSES
from nightpulse.analyses.findings import Findings
from nightpulse.errors import InputError
from nightpulse.formats.csv_export import write_table
from nightpulse.report import render
from nightpulse.report.export import add_figures, paths_at_risk
from nightpulse.report.export.record import remove_earlier
from nightpulse.report.swap import Swap, finish_swap, swapping

REPORT = "report.html"
SUMMARY = "summary.json"


def output_paths(folder: Path, tables: Iterable[str] | None = None) -> list[Path]:
    """All that a run can write. `tables` are by default those of one night."""
    if tables is None:
        tables = [table for analysis in ANALYSES.values() for table in analysis.tables]
    return [folder / name for name in (REPORT, SUMMARY, *(f"{table}.csv" for table in tables))]


def check_folder(
    folder: Path, inputs: Iterable[Path], outputs: Iterable[Path] | None = None, figures: bool = False
) -> None:
    """Refuse, before the work is done, a folder that cannot take the results."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so it cannot hold the results; give -o a folder.")
    finish_swap(folder)
    taken = defaultdict(list)  # by size, so that a study's thousands of files are not all compared
    outputs = output_paths(folder) if outputs is None else outputs
    for path in filter(Path.exists, [*outputs, *paths_at_risk(folder, figures)]):
        taken[path.stat().st_size].append(path)
    for source in filter(Path.exists, inputs):
        if any(path.samefile(source) for path in taken[source.stat().st_size]):
            raise InputError(f"The results would overwrite the input {source}; give -o another folder.")


def save(
    results: Findings,
    folder: Path,
    tables: Iterable[str] | None = None,
    page: Callable[[Findings], str] = render,
    more: Callable[[Swap], None] = lambda swap: None,
    figures: bool = False,
) -> Path:
    """Replace an earlier run's files, all or none, and return the report's path. Other files stay.

    Where there was no run, a file with a result's name is the user's, and is renamed. `more` adds files.
    """
    # The report and the summary leave first and come last, so they never stand beside another run's tables.
    with swapping(folder) as swap:
        if holds_a_run(folder, of_study=tables is not None):
            swap.remove(output_paths(folder, tables))
        for path in output_paths(folder, tables):
            swap.keep(path)
        remove_earlier(swap)
        if figures:  # first, so that the report and the summary tell of one that failed
            add_figures(results, swap)
        report = page(results)
        summary = json.dumps(results.summary, indent=2, allow_nan=False) + "\n"
        more(swap)
        for name, table in results.tables.items():
            with swap.adding(folder / f"{name}.csv") as staged:
                write_table(table, staged)
        for name, text in ((SUMMARY, summary), (REPORT, report)):
            swap.add(folder / name, text.encode(errors="replace"))  # A file's name need not be valid Unicode.
    results.notes = results.notes + swap.notes
    return folder / REPORT


def holds_a_run(folder: Path, of_study: bool = False) -> bool:
    """A night's run vouches for no file with the name of a study's table, nor the other way round."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return False
    marks = {"settings", "failed", "notes", "manifest" if of_study else "recording"}
    return isinstance(summary, dict) and summary.keys() >= marks
