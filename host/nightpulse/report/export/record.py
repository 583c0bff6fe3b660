"""Which files in `figures/` are an earlier run's, and which the user's. An edited figure is theirs."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path

from nightpulse.report.swap import Swap

FIGURES, INDEX, RECORD = "figures", "index.csv", ".nightpulse.json"


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def recorded(folder: Path) -> dict[Path, str]:
    """The checksums that an earlier run's files had, for those that are still there."""
    try:
        checksums = dict(json.loads((folder / FIGURES / RECORD).read_bytes())["sha256"])
        paths = {
            folder / FIGURES / name: known for name, known in checksums.items() if Path(name).name == name
        }
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    earlier = {path: known for path, known in paths.items() if os.path.isfile(path)}
    return earlier | {folder / FIGURES / RECORD: checksum(folder / FIGURES / RECORD)}


def remove_earlier(swap: Swap) -> None:
    """An edited figure is renamed, so that it is neither lost nor taken for one of the new run."""
    for path, known in recorded(swap.folder).items():
        if checksum(path) == known:
            swap.remove([path])
        else:
            swap.keep(path)


def add_record(swap: Swap, checksums: Mapping[str, str]) -> None:
    swap.add(swap.folder / FIGURES / RECORD, json.dumps({"sha256": checksums}, indent=2).encode() + b"\n")
