"""The board's own file system."""

from __future__ import annotations

import base64
import hashlib
from pathlib import PurePosixPath

from nightpulse.device.repl import BoardError, Repl

_CHUNK = 1536
_PARTIAL = "nightpulse.partial"
_ON_THE_BOARD = """
import binascii, hashlib, os
def kind(path):
    try:
        return os.stat(path)[0] & 0xC000
    except OSError:
        return 0
def walk(path):
    if kind(path) == 0x4000:
        return [found for name in os.listdir(path) for found in walk(path + '/' + name)] + [path + '/']
    return [path] if kind(path) else []
def content(path):
    with open(path, 'rb') as file:
        return file.read()
def digest(path):
    if kind(path) == 0x8000:
        return binascii.hexlify(hashlib.sha256(content(path)).digest()).decode()
def make_folders(paths):
    for path in paths:
        if not kind(path):
            os.mkdir(path)
"""


class BoardFiles:
    """Paths start at the root, where a soft reset leaves the board."""

    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        repl.run(_ON_THE_BOARD)

    def walk(self, path: str) -> list[str]:
        """Everything at or under `path`. Folders end in a slash, and follow what they hold."""
        return list(self._repl.ask(f"walk({path!r})"))

    def read(self, path: str) -> bytes | None:
        if self.walk(path) != [path]:
            return None
        return base64.b64decode(self._repl.ask(f"binascii.b2a_base64(content({path!r})).decode()"))

    def holds(self, path: str, content: bytes) -> bool:
        return bool(self._repl.ask(f"digest({path!r})") == hashlib.sha256(content).hexdigest())

    def write(self, path: str, content: bytes) -> None:
        """The file takes its name only once it has been read back whole."""
        if self.holds(path, content):
            return
        folders = [str(folder) for folder in reversed(PurePosixPath(path).parents[:-1])]
        self._repl.run(f"make_folders({folders!r})\nfile = open({_PARTIAL!r}, 'wb')")
        for start in range(0, len(content), _CHUNK):
            text = base64.b64encode(content[start : start + _CHUNK])
            self._repl.run(f"file.write(binascii.a2b_base64({text!r}))")
        self._repl.run("file.close()")
        if not self.holds(_PARTIAL, content):
            raise BoardError(f"{path} did not reach the board intact. Try another cable, and flash again.")
        self.rename(_PARTIAL, path)

    def rename(self, path: str, new_path: str) -> None:
        self._repl.run(f"os.rename({path!r}, {new_path!r})")

    def remove(self, path: str) -> None:
        self._repl.run(f"os.{'rmdir' if path.endswith('/') else 'remove'}({path.rstrip('/')!r})")
