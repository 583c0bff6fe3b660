"""A new log that grows by whole packets and is readable at every moment."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nightpulse.errors import InputError

_SYNC_S = 2.0


class CaptureFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = self._synced_size = 0
        self._synced_at = time.monotonic()
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and a recording never replaces a file; give -o another name.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise InputError(
                f"Cannot create {path}: {error.strerror}. Choose a writable folder with free space."
            ) from None

    def append(self, packet: bytes) -> None:
        with self._explained():
            written = 0
            while written < len(packet):
                written += self._file.write(packet[written:])
        self._size += written

    def sync_if_due(self) -> None:
        if self._size > self._synced_size and time.monotonic() - self._synced_at >= _SYNC_S:
            with self._explained():
                os.fsync(self._file.fileno())
            self._synced_size, self._synced_at = self._size, time.monotonic()

    def close(self) -> None:
        """An empty file is removed, so that the same command can be tried again."""
        with self._explained(), self._file:
            os.fsync(self._file.fileno())
        if not self._size:
            self._path.unlink(missing_ok=True)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError, ValueError):
                self._file.truncate(self._size)
            raise InputError(
                f"Cannot write more to {self._path}: {error.strerror}. Its first {self._size} bytes are kept "
                "and the board is still running. Free some space or choose another disk, and record to a "
                "new file."
            ) from None
