"""Study sleep through the pulse. Each public name loads on first use, so importing this is instant."""

from __future__ import annotations

import sys

import lazy_loader

from nightpulse import moved
from nightpulse_dsp import VERSION

__version__ = VERSION
sys.meta_path.append(moved.Finder())

__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)  # from __init__.pyi


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
