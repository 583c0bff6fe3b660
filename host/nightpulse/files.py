"""Writing files so that a failure never leaves half of one behind."""

from __future__ import annotations

import os
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nightpulse.errors import InputError


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path that replaces `path` when the block succeeds. Parent folders are created."""
    target = Path(os.path.realpath(path))  # write through a link instead of replacing it
    # The suffix is kept for libraries that choose a format by it.
    stem = f".partial-{zlib.crc32(os.fsencode(target.name)):08x}"
    temporary = target.parent / f"{stem}-{uuid.uuid4().hex[:8]}{target.suffix[:16]}"
    try:
        if target.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give the name of a file.")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(
                f"Cannot write {path}: it is read-only or no ordinary file. Choose another name."
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        for killed in target.parent.glob(f"{stem}-*"):  # an earlier attempt at this file
            killed.unlink(missing_ok=True)
        temporary.touch()
        yield temporary
        # Otherwise a power cut can keep the new name without its content. Windows syncs only a writable file.
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except (FileExistsError, NotADirectoryError):
        raise InputError(
            f"Cannot write {path}: a file stands where a folder must. Choose another place."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a writable place with free space, and close the file if another program has it open."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
