from pathlib import Path

import numpy as np
import pytest

from nightpulse.kernels.emd import sift_modes
from support.kernels import needs_compiler, run_sanitized, use_kernel


@needs_compiler
def test_sifting_adds_back_under_the_sanitizers(tmp_path):
    assert run_sanitized("emd", Path(__file__).with_name("emd_driver.c"), tmp_path) == "0 wrong\n"


@pytest.mark.parametrize("length", [1, 2, 4, 5, 6, 7, 12, 33, 500, 3001])
@pytest.mark.parametrize("flat_turns", [False, True])
def test_the_c_agrees_with_scipys_splines(monkeypatch, length, flat_turns):
    x = np.random.default_rng(length).standard_normal(length)
    x = x.cumsum().round() if flat_turns else x
    results = []
    for kind in ("c", "numpy"):
        use_kernel(monkeypatch, "emd", kind)
        results.append(sift_modes(x, 6, 10))
    np.testing.assert_allclose(*results, atol=1e-9)
