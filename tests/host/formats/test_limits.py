"""A few lines whose times span years are refused quickly, by line, and a fortnight of wear is not.

Each command runs with 1 GB of memory and 20 s of processor time.
"""

import os
import subprocess
import sys

import numpy as np
import pytest

resource = pytest.importorskip("resource")
YEARS_S = 3 * 365 * 86_400
DAY_S = 86_400


def capped(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "nightpulse", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, preexec_fn=cap, env=one_thread)


def table(head, times_s, value=""):
    return "\n".join([head, *(f"{time_s:.3f}{value}" for time_s in times_s)]) + "\n"


def apart(step_s, jump_s, count=50):
    return np.arange(2 * count) * step_s + jump_s * (np.arange(2 * count) >= count)


@pytest.mark.parametrize(
    "text",
    [
        table("beat_time_s", apart(0.9, YEARS_S)),
        "rr_ms\n" + "900\n" * 50 + f"{1000 * YEARS_S}\n" + "900\n" * 50,
        table("time_s,rr_ms", apart(0.9, YEARS_S), ",900"),
        table("time_s,heart_rate", apart(1, YEARS_S), ",60"),
        table("time_s,spo2", apart(1, YEARS_S), ",96"),
        table("time_s,ppg", apart(0.02, YEARS_S), ",5"),
    ],
    ids=["beats", "intervals", "stamped intervals", "heart rate", "SpO2", "wave"],
)
def test_a_leap_of_years_is_refused_by_its_line(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    outcome = capped("analyze", tmp_path / "a.csv", "-o", tmp_path / "out")
    assert outcome.returncode == 2, outcome.stderr
    assert "line 52" in outcome.stderr


@pytest.mark.parametrize(
    "text",
    [
        table("beat_time_s", apart(0.9, 14 * DAY_S - 2000, 1000) + 0.03 * np.sin(1.5 * np.arange(2000))),
        table("time_s,heart_rate", apart(5, 14 * DAY_S - 10_000, 1000), ",60"),
    ],
    ids=["beats", "heart rate"],
)
def test_two_evenings_a_fortnight_apart_are_analysed(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    outcome = capped("analyze", tmp_path / "a.csv", "-o", tmp_path / "out")
    assert outcome.returncode == 0, outcome.stderr
