"""Replacing a folder's results whole or not at all: they are written aside, and swapped in at the end.

The swap only renames. Its plan is saved first, so that one cut short by a kill is finished by the next run.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.notes import Note, fact

_STAGE, _PLAN = ".partial-results", "plan.json"
_Renames = list[tuple[Path, Path]]


class Swap:
    """Takes the new files, and the old ones that must go. It changes nothing in the folder itself."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notes: list[Note] = []
        self._leaving: dict[Path, Path] = {}
        self._coming: _Renames = []

    def remove(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if path.is_file() or path.is_symlink():
                self._leaving.setdefault(path, self.folder / _STAGE / f"old-{len(self._leaving)}")

    def keep(self, path: Path) -> None:
        """Rename a file of the user's that has a result's name."""
        if path.is_file() and path not in self._leaving:
            names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
            self._leaving[path] = kept = next(name for name in names if not name.exists())
            self.notes.append(fact("file_kept", f"{path} was there before and is kept as {kept.name}."))

    @contextmanager
    def adding(self, path: Path) -> Iterator[Path]:
        """Where to write what is to become `path`. Files appear in the order in which they are added."""
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Move it, or give -o another folder.")
        self.keep(path)
        # A study has thousands of files, and `atomic_write` lists the folder that it writes in.
        staged = (
            self.folder / _STAGE / f"new-{len(self._coming) // 100}" / f"{len(self._coming)}{path.suffix}"
        )
        with _told_of(path, staged):
            yield staged
        self._coming.append((staged, path))

    def add(self, path: Path, content: bytes) -> Path:
        """Returns where the file waits for the swap."""
        with self.adding(path) as staged, atomic_write(staged) as temporary:
            temporary.write_bytes(content)
        return staged

    @property
    def renames(self) -> _Renames:
        return [*self._leaving.items(), *self._coming]


@contextmanager
def swapping(folder: Path) -> Iterator[Swap]:
    """After any failure or Ctrl-C, the folder is as it was."""
    finish_swap(folder)
    swap, plan = Swap(folder), folder / _STAGE / _PLAN
    try:
        yield swap
        names = [[path.relative_to(folder).as_posix() for path in pair] for pair in swap.renames]
        with _told_of(folder, plan), atomic_write(plan) as temporary:
            temporary.write_text(json.dumps(names), encoding="utf-8")
        _rename(swap.renames)
    except BaseException as error:
        if plan.exists():  # If this is cut short too, the plan stays for the next run.
            _rename([(new, old) for old, new in reversed(swap.renames)])
        _clear(folder)
        if isinstance(error, OSError):
            raise InputError(
                f"Cannot replace the results in {folder}: {error.strerror or error}. Earlier results are "
                "unchanged. Close any that another program has open, and check the free space."
            ) from None
        raise
    _clear(folder)
    for parent in {old.parent for old, _ in swap.renames} - {folder}:
        with suppress(OSError):
            parent.rmdir()  # only if it is empty now


def finish_swap(folder: Path) -> None:
    """Complete a swap that was killed midway, and drop the files of a run that never reached its swap."""
    with suppress(FileNotFoundError, NotADirectoryError, ValueError):
        pairs = json.loads((folder / _STAGE / _PLAN).read_bytes())
        renames = [(folder / old, folder / new) for old, new in pairs]
        if all(path.parent.resolve().is_relative_to(folder.resolve()) for pair in renames for path in pair):
            _rename(renames)
    _clear(folder)


@contextmanager
def _told_of(shown: Path, staged: Path) -> Iterator[None]:
    """An error names the user's path, not the one where it is staged."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} Earlier results are unchanged.".replace(str(staged), str(shown))) from None


def _rename(renames: _Renames) -> None:
    """A rename that is done already is passed over, so the same list can be run again."""
    for old, new in renames:
        if (old.exists() or old.is_symlink()) and not (new.exists() or new.is_symlink()):
            new.parent.mkdir(parents=True, exist_ok=True)
            old.rename(new)


def _clear(folder: Path) -> None:
    with suppress(FileNotFoundError, NotADirectoryError):
        (folder / _STAGE / _PLAN).unlink()  # first, or a plan could outlive the files that show it was run
    shutil.rmtree(folder / _STAGE, ignore_errors=True)
