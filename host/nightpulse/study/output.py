"""The study's output folder: what goes where, and that no input is among it."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from nightpulse.files import atomic_write
from nightpulse.report.folder import check_folder, holds_a_run, output_paths
from nightpulse.report.swap import Swap
from nightpulse.study.running.nights import Outcome

CACHE = ".cache"
BY_NIGHT = "by_night"


def check_output(folder: Path, inputs: Iterable[Path], tables: Iterable[str], figures: bool = False) -> None:
    files = list(inputs)
    for own in (CACHE, BY_NIGHT):
        check_folder(folder / own, [], [])
    outputs = [*output_paths(folder, tables), *_night_files((folder / BY_NIGHT).glob("*"))]
    check_folder(folder, files, outputs, figures)
    with atomic_write(folder / CACHE / ".gitignore") as temporary:  # also proves that the folder takes files
        temporary.write_text("*\n", encoding="utf-8")


def night_folders(outcomes: list[Outcome]) -> dict[int, str]:
    """By night: a folder named after participant and recording, safe and distinct on any file system."""
    names = {
        entry.night: f"{_safe(entry.participant)}_{_safe(entry.inputs.recording.stem)}"
        for entry in (outcome.entry for outcome in outcomes if outcome.stored)
    }
    uses = Counter(name.casefold() for name in names.values())
    return {
        night: f"{BY_NIGHT}/{name}" + (f"_row{night}" if uses[name.casefold()] > 1 else "")
        for night, name in names.items()
    }


def save_nights(outcomes: list[Outcome], swap: Swap) -> None:
    """Replace an earlier run's tables of single nights. Other files are kept."""
    swap.remove(_night_files(filter(holds_a_run, (swap.folder / BY_NIGHT).glob("*"))))
    names = night_folders(outcomes)
    for outcome in outcomes:
        for name, content in outcome.stored.own_files() if outcome.stored else ():
            swap.add(swap.folder / names[outcome.entry.night] / name, content)


def _night_files(nights: Iterable[Path]) -> list[Path]:
    """Those with the name of a result. A study writes no report there, so one that is there is the user's."""
    paths = (path for night in nights for path in output_paths(night))
    return [path for path in paths if path.suffix != ".html" and os.path.isfile(path)]


def _safe(text: str) -> str:
    return re.sub(r"[\W_]+", "-", text).strip("-")[:25] or "x"
