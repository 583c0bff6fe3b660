"""The C behind the hot measures. A kernel is NAME.c, NAME.h, and NAME.py, which holds its NumPy twin.

setup.py builds each pair it finds here into the module _NAME. Importing this package loads no NumPy.
"""

from __future__ import annotations

import os
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from nightpulse.notes import Note, fact

FORCE_TWINS = "NIGHTPULSE_NO_KERNELS"


def compiled(name: str) -> Any:
    """The kernel's cffi module, with `ffi` and `lib`, or None when its twin is to run."""
    return None if _twins_forced() else _load(name)


def in_use() -> str:
    """Which code computes the measures, in a few words."""
    if _twins_forced():
        return f"NumPy kernels, as {FORCE_TWINS} is set"
    missing = _not_built()
    if missing == _names():
        return "NumPy kernels, which are slower, as the C ones are not built"
    return f"C kernels, but the slower NumPy for {', '.join(missing)}" if missing else "C kernels"


def slow_path_notes() -> list[Note]:
    """For a user who did not choose the twins: pip shows nothing of a build that went on without them."""
    if _twins_forced() or not _not_built():
        return []
    text = (
        f"This installation computes with {in_use()}. For full speed, install a C compiler "
        "and Python's headers, then install nightpulse again with pip's --force-reinstall --no-cache-dir."
    )
    return [fact("slow_kernels", text)]


def _names() -> list[str]:
    return sorted(header.stem for header in Path(__file__).parent.glob("*.h"))


def _not_built() -> list[str]:
    return [name for name in _names() if _load(name) is None]


def _twins_forced() -> bool:
    return os.environ.get(FORCE_TWINS, "") not in ("", "0")


@cache
def _load(name: str) -> Any:
    try:
        return import_module(f"{__name__}._{name}")
    except ImportError:
        return None
