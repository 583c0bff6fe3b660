from pathlib import Path

import numpy as np
import pytest

from nightpulse import largest_lyapunov
from support.chaos import lorenz
from support.kernels import needs_compiler, run_sanitized, use_kernel


@needs_compiler
def test_a_geometric_series_stretches_by_its_ratio_under_the_sanitizers(tmp_path):
    assert run_sanitized("lyapunov", Path(__file__).with_name("lyapunov_driver.c"), tmp_path) == "0 wrong\n"


@pytest.mark.parametrize("dimension", [1, 2, 4, 7])
@pytest.mark.parametrize("decimals", [0, 9])
def test_the_c_agrees_with_its_twin(monkeypatch, dimension, decimals):
    x = lorenz(900, 0.05).round(decimals)
    x[300:311] = np.nan
    results = []
    for kind in ("c", "numpy"):
        use_kernel(monkeypatch, "lyapunov", kind)
        results.append(largest_lyapunov(x, 20, dimension, 0.1))
    assert results[0] == pytest.approx(results[1], abs=1e-6)
