"""A report's figures as files for a manuscript: an SVG of each, and a CSV of the numbers behind it.

No figure is defined here. The sections build theirs in full (`drawing.detail`), and these are translated.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.errors import InputError
from nightpulse.formats.csv_export import write_table
from nightpulse.notes import summarised, warning
from nightpulse.report import SECTIONS
from nightpulse.report.export.names import file_names, prefix
from nightpulse.report.export.numbers import numbers_of
from nightpulse.report.export.placing import Placed, placed_figures
from nightpulse.report.export.record import FIGURES, INDEX, add_record, checksum, recorded, remove_earlier
from nightpulse.report.export.vocabulary import not_understood
from nightpulse.report.page import Section
from nightpulse.report.swap import Swap, swapping


def save_figures(results: Findings, folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Write the figures of what `analyze` or `run_study` returned into `folder`/figures; return their index.

    Each is NAME.svg, with its numbers in NAME.csv. They replace earlier ones, all or none, and other files
    stay. One that cannot be drawn is told of in `results.notes` and in `results.summary["failed"]`.
    """
    paths_at_risk(Path(folder), figures=True)
    with swapping(Path(folder)) as swap:
        remove_earlier(swap)
        index = add_figures(results, swap)
    results.notes = results.notes + swap.notes
    return index


def paths_at_risk(folder: Path, figures: bool) -> list[Path]:
    """The files in `figures/` that a run could remove or replace. Refuses a place that cannot take them."""
    paths, place = list(recorded(folder)), folder / FIGURES
    if figures and os.path.lexists(place):
        if not place.is_dir():
            raise InputError(
                f"{place} is a file, so it cannot hold the figures; move it, or choose another folder."
            )
        starts = (INDEX, *(prefix(one.name) for kind in ("night", "study") for one in _sections(kind)))
        alike = (path for path in place.iterdir() if path.name.lower().startswith(starts))
        paths += [path for path in alike if path.suffix.lower() in (".csv", ".svg")]
    return paths


def add_figures(results: Findings, swap: Swap) -> pd.DataFrame:
    """A figure that cannot be drawn is recorded as failed, and costs neither the others nor the tables."""
    place, rows, checksums = swap.folder / FIGURES, [], {}

    def add_table(name: str, table: pd.DataFrame) -> None:
        with swap.adding(place / name) as staged:
            write_table(table, staged)
            checksums[name] = checksum(staged)

    for section, name, placed in each_figure(results):
        try:
            picture, table = _translated(placed.figure, placed.title)
        except Exception as error:
            _record_fault(results, name, error)
            continue
        checksums[f"{name}.svg"] = checksum(swap.add(place / f"{name}.svg", picture))
        add_table(f"{name}.csv", table)
        rows.append((f"{name}.svg", f"{name}.csv", section.title, " / ".join(placed.headings), placed.title))
    index = pd.DataFrame(rows, columns=["file", "numbers", "section", "heading", "title"])
    add_table(INDEX, index)
    add_record(swap, checksums)
    return index


def each_figure(results: Findings) -> Iterator[tuple[Section, str, Placed]]:
    """With its section and its file name, in the report's order. One section is held at a time."""
    kind = "study" if "manifest" in results.summary else "night"
    for section in _sections(kind):
        try:
            figures = placed_figures(kind, section, results)
        except Exception as error:
            _record_fault(results, f"{prefix(section.name)}*", error)
            continue
        names = file_names(section.name, [(*placed.headings, placed.title) for placed in figures])
        yield from ((section, name, placed) for name, placed in zip(names, figures, strict=True))


def _sections(kind: str) -> list[Section]:
    from nightpulse.report import study

    return study.SECTIONS if kind == "study" else SECTIONS


def _translated(figure: dict[str, Any], title: str) -> tuple[bytes, pd.DataFrame]:
    from nightpulse.report.export.svg import svg  # matplotlib takes half a second to import

    if unknown := not_understood(figure):
        raise NotImplementedError(f"the export cannot draw {', '.join(unknown)}")
    return svg(figure, title), numbers_of(figure)


def _record_fault(results: Findings, name: str, error: Exception) -> None:
    results.summary["failed"][f"{FIGURES}/{name}"] = why = f"{type(error).__name__}: {error}"
    text = f"The figure {name} was not saved, through a fault in nightpulse ({why})."
    results.notes = [*results.notes, warning("fault", text)]
    results.summary |= summarised(results.notes)
