from types import SimpleNamespace

import pytest

from nightpulse.simulator.hardware.clock import Clock
from nightpulse_fw.drivers.i2c_release import release_bus
from nightpulse_fw.drivers.usb_activity import UsbActivity


@pytest.mark.parametrize("pause_us", [0, 1100, 25_600, 1_638_400])
def test_usb_is_written_while_frames_come_and_never_once_the_bus_is_suspended(pause_us):
    clock, silent_from_us = Clock(), 200 * (pause_us + 1000) + 777

    def frame_number():
        clock.block_us(40)
        return min(clock.now_us, silent_from_us) // 1000 % 2048

    activity = UsbActivity(frame_number, clock.ticks_us)
    for _ in range(10_000 if pause_us == 0 else 500):
        clock.block_us(pause_us)
        before_us = clock.now_us
        safe = activity.await_frame()
        if clock.now_us < silent_from_us:
            assert safe
        elif before_us > silent_from_us + 3000:
            assert not safe
    assert clock.now_us > silent_from_us + 3000


@pytest.mark.parametrize("bits_left", [1, 5, 9])
def test_a_chip_that_holds_the_data_line_is_clocked_free_and_sent_a_stop(bits_left):
    edges = []

    def data(level=None):
        if level is not None:
            edges.append(f"sda {level}")
        return edges.count("scl 0") >= bits_left

    clock_pin = SimpleNamespace(value=lambda level: edges.append(f"scl {level}"))
    release_bus(SimpleNamespace(value=data), clock_pin, Clock())
    assert edges == ["scl 0", "scl 1"] * bits_left + ["sda 0", "sda 1"]
