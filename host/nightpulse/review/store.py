"""The edits file while a page has it open. The file is the only state, so a killed server loses nothing."""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from nightpulse.edits import Edit, Edits
from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.formats.edits.reader import BLANK, Table, read_table
from nightpulse.formats.edits.writer import DECIMALS, EMPTY, changed
from nightpulse.formats.text.cells import ZIP_MARK
from nightpulse.formats.text.decoding import is_gzipped

_NOT_PLAIN = "The page cannot add lines to {}. Give --edits a plain CSV file."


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
        self._gone = False
        self._undo: list[bytes] = []
        self._redo: list[bytes] = []
        if path.suffix.lower() in (".xlsx", ".gz"):
            raise InputError(_NOT_PLAIN.format(path))
        self.refresh()
        if self.problem:
            raise InputError(self.problem)
        if self._gone:
            self._save(EMPTY)

    @property
    def edits(self) -> Edits:
        return self._table.edits

    @property
    def version(self) -> str:
        return hashlib.sha256(self._content + self.trouble.encode(errors="replace")).hexdigest()[:16]

    @property
    def trouble(self) -> str:
        if self.problem:
            return f"{self.problem}\nNothing can be saved until the file is corrected."
        return f"{self.path} is gone. The next change writes it again, with all its edits." * self._gone

    @property
    def can(self) -> dict[str, bool]:
        return {"undo": bool(self._undo), "redo": bool(self._redo)}

    def refresh(self) -> None:
        """Take in what someone else has written. While that cannot be read, `problem` says why."""
        try:
            content = self._on_disk()
            self._gone = content is None
            if content is None:
                self.problem = ""
            elif content != self._content or self.problem:
                self._undo.clear()  # going back would take their change along
                self._redo.clear()
                self._content, self._table, self.problem = content, self._table_of(self.path), ""
        except InputError as error:
            self.problem = str(error)

    def require(self, version: str) -> None:
        """A change must come from a page that shows the file as it is."""
        self.refresh()
        if self.problem:
            raise InputError(self.problem)
        if version != self.version:
            raise Conflict(self.path)

    def change(self, new: Sequence[Edit] = (), dropped: Sequence[Edit] = ()) -> None:
        before, meant = self._content, [*(edit for edit in self.edits.rows if edit not in dropped), *new]
        self._save(changed(before, self._table, new, dropped), meant)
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

    def _save(self, content: bytes, meant: list[Edit] | None = None) -> None:
        with atomic_write(self.path) as temporary:
            with temporary.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())  # the slow part, so that the last look comes just before the swap
            table = self._table_of(temporary)
            # How a table is read rests on all its lines, so a new one might change what the others mean.
            if meant is not None and _meaning(table.edits.rows) != _meaning(meant):
                raise InputError(
                    f"A new line would change how {self.path} is read. Write every time with a point."
                )
            if self._on_disk() not in (self._content, None):
                raise Conflict(self.path)
            if self.path.exists():
                shutil.copymode(self.path, temporary)
        self._content, self._table, self._gone = content, table, False

    def _table_of(self, path: Path) -> Table:
        if _is_packed(path):
            raise InputError(_NOT_PLAIN.format(path))
        table = read_table(path)
        return table._replace(edits=table.edits._replace(source=self.path))

    def _on_disk(self) -> bytes | None:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}. Give --edits a CSV file.") from None


def _meaning(edits: Iterable[Edit]) -> list[tuple[str, float, float]]:
    return [(own.action, round(own.start_s, DECIMALS), round(own.end_s, DECIMALS)) for own in edits]


def _is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(ZIP_MARK)) == ZIP_MARK or is_gzipped(path)
