"""The real recordings, which live beside the checkout and are not part of it."""

import importlib.util
import os
import sys
from functools import cache
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("NIGHTPULSE_SHARED", Path(__file__).parents[3] / "shared"))
DATA = SHARED / "data"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real recordings are not beside the checkout")


@cache
def scoring():
    """The module that defines beat F1, interval error and kappa."""
    spec = importlib.util.spec_from_file_location("scoring", SHARED / "tools" / "scoring.py")
    sys.modules["scoring"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
