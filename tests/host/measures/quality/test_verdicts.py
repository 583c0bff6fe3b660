import numpy as np
import pytest

from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.support import support

LINE = v.painted(0, 100, [(v.FLAT, [[10, 20], [15, 30]]), (v.MOVEMENT, [[25, 40], [90, 500]]), (v.NOISY, [])])


def test_the_first_layer_wins_and_equal_neighbours_join():
    assert LINE.edges_s.tolist() == [0, 10, 30, 40, 90, 100]
    assert LINE.names.tolist() == ["good", "flat", "movement", "good", "movement"]
    assert {name: own for name, own in LINE.totals().items() if own} == {
        "good": 60,
        "flat": 20,
        "movement": 20,
    }
    assert LINE.spans(v.FLAT, v.MOVEMENT).tolist() == [[10, 40], [90, 100]]


def test_time_outside_the_line_is_missing():
    assert LINE.at([-1, 0, 10, 100, 101]).tolist() == ["missing", "good", "flat", "movement", "missing"]
    assert LINE.seconds(v.SINUS, [-50, 20, 200]).tolist() == [10, 50]
    assert LINE.main_loss(v.SINUS, [0, 10, 45, 200]).tolist() == ["good", "flat", "missing"]


def test_samples_are_blanked_exactly_where_the_verdict_is_refused():
    kept = LINE.blanked([v.GOOD, v.MOVEMENT], np.ones(200), 2)
    assert np.flatnonzero(np.isnan(kept)).tolist() == list(range(20, 60))


@pytest.mark.parametrize(
    ("usable_s", "duration_s", "withheld"),
    [(29, 30_000, True), (30, 30_000, False), (5, 20, False), (0, 0, True)],
)
def test_a_figure_needs_its_minimum_or_a_quarter_of_a_short_recording(usable_s, duration_s, withheld):
    assert bool(support(usable_s, duration_s, 30)["withheld"]) == withheld
