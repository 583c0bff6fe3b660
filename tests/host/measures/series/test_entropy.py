import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest

from nightpulse import InputError, approximate_entropy, sample_entropy
from support.kernels import use_kernel

RANDOM = np.random.default_rng(1)
NOISE = RANDOM.normal(900, 40, 5000)
CASES = [
    (NOISE[:100], 2, None),
    (NOISE[:300], 3, 25.0),
    (np.round(NOISE[:200] / 8), 2, 2.0),
    (np.round(NOISE[:200] / 80, 1), 2, 0.3),
    (np.round(NOISE / 8), 2, 2.0),
    (NOISE, 2, None),
]


@pytest.fixture(autouse=True, params=["c", "numpy"])
def _kernel(request, monkeypatch):
    use_kernel(monkeypatch, "matches", request.param)


@pytest.fixture(scope="module")
def antropy_values():
    """In a process of its own, where Numba can be told to skip its slow compilation."""
    script = (
        "import antropy, json, numpy, sys\n"
        "print(json.dumps([[f(numpy.array(x), m, r) for f in (antropy.sample_entropy, antropy.app_entropy)]"
        " for x, m, r in json.load(sys.stdin)]))"
    )
    cases = json.dumps([(x.tolist(), m, r) for x, m, r in CASES])
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", script]
    return json.loads(subprocess.check_output(command, input=cases, text=True, env=environment, timeout=120))


@pytest.mark.parametrize("case", range(len(CASES)))
def test_both_entropies_equal_antropys(antropy_values, case):
    ours = [sample_entropy(*CASES[case]), approximate_entropy(*CASES[case])]
    assert ours == pytest.approx(antropy_values[case], abs=1e-10)


def alike(templates, r):
    return np.abs(templates[:, None] - templates).max(axis=2) <= r


@pytest.mark.parametrize("m", [1, 2, 3])
def test_report_20_brute_force_with_no_template_across_a_gap(m):
    x = NOISE[:700].copy()
    x[::17] = np.nan
    short, long = (np.lib.stride_tricks.sliding_window_view(x, n) for n in (m, m + 1))
    short, long = (rows[np.isfinite(rows).all(axis=1)] for rows in (short, long))
    pairs = [alike(rows, 15).sum() - len(long) for rows in (long[:, :m], long)]
    phi = [np.log(alike(rows, 15).mean(axis=1)).mean() for rows in (short, long)]
    assert sample_entropy(x, m, 15) == pytest.approx(math.log(pairs[0] / pairs[1]))
    assert approximate_entropy(x, m, 15) == pytest.approx(phi[0] - phi[1])


@pytest.mark.parametrize("x", [[], 3, [1, 2], [1, 5, 2, 9, 4], np.arange(17), [np.nan] * 9, [7] * 50])
def test_report_20_undefined_is_nan(x):
    assert math.isnan(sample_entropy(x))
    assert not math.isinf(approximate_entropy(x))


def test_report_20_any_numeric_array():
    x = np.round(NOISE[:200] / 8)
    frozen = x.copy()
    frozen.flags.writeable = False
    masked = np.ma.masked_greater(np.append(x, 999).astype(int), 998)
    forms = [
        frozen,
        list(x),
        x.astype("u1"),
        x.astype(">f4"),
        x.repeat(2)[::2],
        x[:, None],
        masked,
        x * 1e300,
    ]
    assert [sample_entropy(form) for form in forms] == pytest.approx([sample_entropy(x)] * len(forms))


@pytest.mark.parametrize(
    "arguments",
    [(NOISE, 0), (NOISE, 1.5), (NOISE, 2, -1), (NOISE, 2, np.nan), (["a"],), (np.eye(3),), ([1j],)],
)
def test_a_mistake_is_named(arguments):
    with pytest.raises(InputError, match="Give"):
        sample_entropy(*arguments)
