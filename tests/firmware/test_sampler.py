import errno
from array import array

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nightpulse_dsp import MISSING, TICK_US
from nightpulse_dsp.packets.records import SENSOR_BACK, SENSOR_LOST
from nightpulse_dsp.packets.samples import LATE, MISSED
from nightpulse_fw.channels import channel_info
from nightpulse_fw.sampler import RING_TICKS, Sampler
from nightpulse_fw.ticks import ticks_add, ticks_diff

WRAP = 2**30


class Rig:
    """A sampler whose one sensor reads out the number of the tick that is due."""

    def __init__(self, start_us=0, delay_ticks=0):
        self.channels = [channel_info("ppg")]
        self.counts = array("i", [0])
        self.delay_ticks = delay_ticks
        self.now_us = self.start_us = start_us
        self.plugged = True
        self.events = []
        self.sampler = Sampler([self], lambda: self.now_us % WRAP, lambda *event: self.events.append(event))
        self.sampler.revive()
        self.sampler.begin()

    def start(self, report):
        if not self.plugged:
            raise OSError(errno.EIO, "no answer")

    def tend(self, report):
        pass

    def read(self, due_us):
        self.start(None)
        self.counts[0] = (self.now_us - self.start_us) // TICK_US - 1 - self.delay_ticks

    def fire(self, *ticks, late_us=0):
        for tick in ticks:
            self.now_us = self.start_us + (tick + 1) * TICK_US + late_us
            self.sampler.on_tick(None)

    def rows(self):
        return list(self.sampler.columns[0][: self.sampler.written])


@given(st.integers(0, WRAP - 1), st.integers(-WRAP // 2, WRAP // 2 - 1))
def test_tick_arithmetic_is_modular(ticks, delta):
    assert ticks_add(ticks, delta) == (ticks + delta) % WRAP
    assert ticks_diff((ticks + delta) % WRAP, ticks) == delta


def test_no_drift_through_three_wraps_of_the_counter():
    rig = Rig()
    for tick in range(3 * WRAP // TICK_US):
        rig.fire(tick, late_us=tick * 37 % 9000)
        assert rig.sampler.columns[0][tick % RING_TICKS] == tick
        rig.sampler.released = tick + 1
    assert not any(rig.sampler.timing)


@pytest.mark.parametrize("start_us", [0, WRAP - 4 * TICK_US])
def test_late_and_missed_ticks_are_marked_and_time_is_not_closed_up(start_us):
    rig = Rig(start_us)
    rig.fire(0)
    rig.fire(1, late_us=13_000)
    rig.fire(5, 5, 5, 5, late_us=100)  # the scheduler's queue empties in a burst
    rig.fire(6)
    assert rig.rows() == [0, 1, MISSING, MISSING, MISSING, 5, 6]
    assert list(rig.sampler.timing[:7]) == [0, LATE, MISSED, MISSED, MISSED, 0, 0]


def test_a_full_ring_keeps_its_samples_and_the_ticks_without_room_count_as_missed():
    rig = Rig()
    rig.fire(*range(RING_TICKS + 10))
    assert rig.rows() == list(range(RING_TICKS))
    rig.sampler.released = 64
    rig.fire(RING_TICKS + 10)
    assert rig.rows()[:11] == [MISSING] * 10 + [RING_TICKS + 10]
    assert list(rig.sampler.timing[:11]) == [MISSED] * 10 + [0]


def test_a_delayed_reading_is_stored_at_its_own_tick():
    rig = Rig(delay_ticks=3)
    rig.fire(*range(8))
    assert rig.rows() == [0, 1, 2, 3, 4, MISSING, MISSING, MISSING]


def test_a_lost_sensor_is_reported_once_and_picked_up_again():
    rig = Rig()
    rig.fire(0)
    rig.plugged = False
    for tick in (1, 2):
        rig.fire(tick)
        assert not rig.sampler.revive()
    rig.plugged = True
    assert rig.sampler.revive()
    rig.fire(3)
    assert rig.rows() == [0, MISSING, MISSING, 3]
    assert rig.events == [("ppg", SENSOR_LOST, errno.EIO), ("ppg", SENSOR_BACK, 0)]
