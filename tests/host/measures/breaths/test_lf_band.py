import numpy as np
import pytest

from nightpulse.measures.breaths.cycles import joined
from nightpulse.measures.breaths.lf_band import breathing_cycles, stray_lf
from support.signals.two_rhythms import errors_pct, planted

T = np.arange(1200) / 4


@pytest.mark.parametrize(
    ("rate", "lf_hz"),
    [(8, 0.1), (9, 0.1), (9, 0.12), (10, 0.12), *[(rate, (0.04, 0.15)) for rate in (10, 12, 15, 20)]],
)
@pytest.mark.parametrize(("lf_ms", "hf_ms"), [(30, 30), (50, 15)])
def test_lf_and_hf_are_those_planted(rate, lf_hz, lf_ms, hf_ms):
    night = planted(rate, lf_hz, lf_ms, hf_ms, bpm=66, seed=11)
    np.testing.assert_allclose(errors_pct(night), 0, atol=7)


@pytest.mark.parametrize("lf_ms", [0, 10])
def test_an_lf_wave_is_taken_out_but_the_lf_of_a_changing_depth_is_not(lf_ms):
    cycles = 0.16 * T
    breathing = 30 * (1 + 0.3 * np.sin(2 * np.pi * 0.05 * T)) * np.sin(2 * np.pi * cycles)
    lf = lf_ms * np.sin(2 * np.pi * 0.13 * T + 1)
    stray = stray_lf(breathing + lf, cycles)
    assert stray[200:-200].std() == pytest.approx(lf_ms / np.sqrt(2), abs=0.7)


def test_cycles_are_whole_at_each_breath_and_run_on_through_a_pause():
    start_s = np.array([4.0, 9, 12, 32, 36])
    cycles = breathing_cycles(joined([np.array([start_s] * 4)], 1), np.full(200, 0.25))
    np.testing.assert_allclose(np.diff(cycles[(4 * start_s).astype(int)]), [1, 1, 5, 1])
