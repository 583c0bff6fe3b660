"""Which other files belong to a device's recording."""

from __future__ import annotations

import os
from pathlib import Path

from nightpulse.formats.text.decoding import unpacked_name

_E4_HEART = ("bvp.csv", "ibi.csv", "hr.csv")
_E4_OTHERS = ("eda.csv", "temp.csv", "acc.csv", "tags.csv")
_BIDS_DEPTH = 4  # data type, session, subject, data set


def e4_members(folder: Path) -> list[Path]:
    """The files of an Empatica E4 session, the pulse first; none if this is no such folder."""
    if not (os.path.isdir(folder) and os.access(folder, os.R_OK | os.X_OK)):
        return []
    files = {unpacked_name(file).name.lower(): file for file in sorted(folder.iterdir(), reverse=True)}
    members = {
        name: files[name] for name in _E4_HEART + _E4_OTHERS if name in files and files[name].is_file()
    }
    return list(members.values()) if members.keys() & set(_E4_HEART) else []


def sidecars_of(path: Path) -> list[Path]:
    """The JSON files that describe a BIDS physio file, the most specific last.

    One in a folder above applies too, if every part of its name is a part of the file's.
    """
    *entities, kind = unpacked_name(path).stem.split("_")
    if kind.lower() != "physio":
        return []
    found: list[Path] = []
    for folder in Path(os.path.abspath(path)).parents[:_BIDS_DEPTH]:
        fitting = [
            file
            for file in folder.glob("*physio.json")
            if set(file.stem.split("_")[:-1]) <= set(entities) and file.is_file()
        ]
        found += sorted(fitting, key=lambda file: (len(file.name), file.name), reverse=True)
        if not folder.name.startswith(("sub-", "ses-")) and not folder.parent.name.startswith(
            ("sub-", "ses-")
        ):
            break
    return found[::-1]
