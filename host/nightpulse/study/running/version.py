"""Which code computes a night. Between releases the version number alone does not say."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path

import nightpulse_dsp

_NOT_COMPUTING = {"cli", "device", "report", "simulator", "stats"}
_COMPUTING_FILES = ("*.py", "*.[ch]", "*.json")  # the last is the bundled stager


@cache
def code_version() -> str:
    """Such as 0.1.0+1a2b3c4d5e6f: the version, and a hash of the source that a night's results depend on."""
    digest = hashlib.sha256()
    for package in (Path(__file__).parents[2], Path(nightpulse_dsp.__file__).parent):
        names = (path.relative_to(package) for kind in _COMPUTING_FILES for path in package.rglob(kind))
        for name in sorted(names, key=Path.as_posix):
            if name.parts[0] not in _NOT_COMPUTING:
                digest.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{nightpulse_dsp.VERSION}+{digest.hexdigest()[:12]}"
