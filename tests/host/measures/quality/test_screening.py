import numpy as np
import pytest

from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.measures.quality.screening import screen
from nightpulse.recording import Beats


def screened(times_s):
    count = len(times_s)
    return screen(Beats(np.array(times_s, float), np.ones(count, bool), np.zeros(count, bool)))


def faults(times_s):
    return {index: str(fault) for index, fault in enumerate(screened(times_s).faults) if fault}


def breathing(depth, beats_per_breath=4.3):
    return np.cumsum(1 + depth * np.sin(2 * np.pi * np.arange(200) / beats_per_breath))


@pytest.mark.parametrize("place", range(100, 105))
def test_each_fault_is_named_and_leaves_only_true_intervals(place):
    true_s = breathing(0.04)
    premature_s = true_s.copy()
    premature_s[place] -= 0.3
    for kind, times_s in {
        "missed": np.delete(true_s, place),
        "extra": np.insert(true_s, place, true_s[place] - 0.4),
        "ectopic": premature_s,
    }.items():
        assert faults(times_s) == {place: kind}
        assert np.nanmax(np.abs(intervals_ms(screened(times_s).beats) - 1000)) < 40.1


@pytest.mark.parametrize("beats_per_breath", [3.1, 4.3, 6, 10])
def test_deep_sinus_arrhythmia_is_kept(beats_per_breath):
    assert faults(breathing(0.22, beats_per_breath)) == {}


def test_the_swings_of_apnoea_are_kept():
    cycle = [*np.linspace(0.9, 1.4, 25), 1.0, 0.8, 0.7, *[0.65] * 8, 0.7, 0.8]
    assert faults(np.cumsum(np.tile(cycle, 8))) == {}


def test_a_very_early_beat_with_a_pause_is_ectopic_not_extra():
    assert faults(np.cumsum([*[0.77] * 20, 0.75, 0.36, 1.07, *[0.75] * 20])) == {21: "ectopic"}


def test_a_sudden_slowing_that_fades_is_no_missed_beat():
    assert faults(np.cumsum(np.tile([0.64, 0.62, 0.6, 0.64, 1.14, 0.78, 0.66], 12))) == {}


def test_bigeminy_is_ectopic_though_it_fills_the_window():
    found = faults(np.cumsum([*[1.0] * 20, *[0.65, 1.35] * 50, *[1.0] * 20]))
    assert [index for index, fault in found.items() if fault == "ectopic"] == list(range(20, 120, 2))


@pytest.mark.parametrize("count", range(4))
def test_a_few_beats_have_no_faults(count):
    assert faults(np.arange(count)) == {}
