"""The edits file while a page has it open. The file is the only state, so a killed server loses nothing."""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from nightpulse.edits import Edit, Edits
from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.formats.edits import writer
from nightpulse.formats.edits.reader import BLANK, read_table
from nightpulse.formats.text.cells import ZIP_MARK
from nightpulse.formats.text.decoding import is_gzipped


class Conflict(Exception):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path.name} was changed elsewhere meanwhile. The page now shows it as it is.")


class Store:
    def __init__(self, path: Path, inputs: Iterable[Path]) -> None:
        """Opens the file, or makes it. Neither it nor its folder is taken to be ours alone."""
        if path.exists() and any(path.samefile(source) for source in inputs):
            raise InputError(f"--edits names {path}, which is an input. Give the edits a file of their own.")
        self.path, self.problem = path, ""
        self._content, self._table = b"", BLANK
        self._undo: list[bytes] = []
        self._redo: list[bytes] = []
        if path.suffix.lower() in (".xlsx", ".gz") or _is_packed(path):
            raise InputError(f"The page cannot add lines to {path}. Give --edits a plain CSV file.")
        self.refresh()
        if self.problem:
            raise InputError(self.problem)
        if not path.exists():
            self._save(writer.EMPTY)

    @property
    def edits(self) -> Edits:
        return self._table.edits

    @property
    def version(self) -> str:
        return hashlib.sha256(self._content + self.problem.encode(errors="replace")).hexdigest()[:16]

    @property
    def can(self) -> dict[str, bool]:
        return {"undo": bool(self._undo), "redo": bool(self._redo)}

    def refresh(self) -> None:
        """Take in what someone else has written. While that cannot be read, `problem` says why."""
        try:
            if self._on_disk() != self._content or self.problem:
                self._undo.clear()  # going back would take their change along
                self._redo.clear()
                self._read()
        except InputError as error:
            self.problem = str(error)

    def require(self, version: str) -> None:
        """A change must come from a page that shows the file as it is."""
        self.refresh()
        if self.problem:
            raise InputError(self.problem)
        if version != self.version:
            raise Conflict(self.path)

    def change(self, new: Iterable[Edit] = (), dropped: Iterable[Edit] = ()) -> None:
        before = self._content
        self._save(writer.changed(before, self._table, new, dropped))
        self._undo.append(before)
        self._redo.clear()

    def step(self, forwards: bool) -> bool:
        """Redo or undo one change, if there is one."""
        source, target = (self._redo, self._undo) if forwards else (self._undo, self._redo)
        if not source:
            return False
        before = self._content
        self._save(source[-1])
        source.pop()
        target.append(before)
        return True

    def _save(self, content: bytes) -> None:
        with atomic_write(self.path) as temporary:
            with temporary.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())  # the slow part, so that the last look comes just before the swap
            if self._on_disk() != self._content:
                raise Conflict(self.path)
            if self.path.exists():
                shutil.copymode(self.path, temporary)
        self._read()

    def _read(self) -> None:
        self._content = self._on_disk()
        if _is_packed(self.path):
            raise InputError(f"{self.path} is no longer plain text. Save it as CSV.")
        self._table = read_table(self.path) if self._content else BLANK
        self.problem = ""

    def _on_disk(self) -> bytes:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return b""
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}. Give --edits a CSV file.") from None


def _is_packed(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(ZIP_MARK)) == ZIP_MARK or is_gzipped(path)
