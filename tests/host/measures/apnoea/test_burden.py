"""Hypoxic burden against the areas of triangles."""

import numpy as np
import pytest

from nightpulse.measures.apnoea.burden import fall_areas


def with_falls(ends_s, depth, seconds=4000):
    """Each falls from the event's end for 20 s, and is back 10 s later."""
    corners_s = np.add.outer(ends_s, [0, 20, 30]).ravel()
    return np.interp(np.arange(seconds), corners_s, np.tile([96, 96 - depth, 96], len(ends_s)))


@pytest.mark.parametrize("apart_s", [40, 60, 200])
def test_each_event_has_the_area_of_its_fall(apart_s):
    ends_s = np.arange(300.0, 3500, apart_s)
    areas, _ = fall_areas(with_falls(ends_s, 6), ends_s - 15, ends_s)
    assert areas == pytest.approx(np.full(len(ends_s), 6 * 30 / 2 / 60), rel=0.02)


def test_the_window_follows_a_late_oximeter():
    ends_s = np.arange(300.0, 3500, 100)
    late = np.interp(np.arange(4000) % 100, [0, 10, 40, 70, 100], [95, 96, 90, 96, 95])
    _, (first, last) = fall_areas(late, ends_s - 15, ends_s)
    assert (first, last) == pytest.approx((10, 70), abs=4)


def test_no_second_counts_twice_whatever_the_order():
    spo2, ends_s = with_falls(np.array([500.0]), 6), np.array([505.0, 500.0])
    assert fall_areas(spo2, ends_s - 15, ends_s)[0].sum() == pytest.approx(1.5)


def test_events_outside_the_readings_have_no_area():
    ends_s = np.array([-900.0, 500, 2000, 9000])
    spo2 = with_falls(ends_s[1:3], 6)
    spo2[1800:2300] = np.nan
    assert fall_areas(spo2, ends_s - 15, ends_s)[0] == pytest.approx(
        [np.nan, 1.5, np.nan, np.nan], nan_ok=True
    )
