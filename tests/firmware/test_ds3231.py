"""The real driver on the register-level model, with `datetime` as the calendar to agree with."""

from datetime import datetime, timedelta

import pytest

from nightpulse.simulator.hardware.clock import Clock
from nightpulse.simulator.hardware.ds3231 import Ds3231Chip
from nightpulse.simulator.hardware.i2c import Bus
from nightpulse_fw.drivers.ds3231 import Ds3231
from support.runtimes import run_on

EPOCH = datetime(2000, 1, 1)


def seconds_at(*moment):
    return (datetime(*moment) - EPOCH) // timedelta(seconds=1)


def build(seconds=None):
    clock = Clock()
    chip = Ds3231Chip(clock, seconds)
    bus = Bus(clock, [chip])
    return clock, chip, bus, Ds3231(bus)


def test_every_day_of_the_century_is_written_and_read_as_datetime_has_it():
    _, chip, _, rtc = build()
    for day in range(36525):
        seconds = day * 86400 + day * 7919 % 86400
        rtc.set(seconds)
        assert chip.registers[:7].hex() == (EPOCH + timedelta(seconds=seconds)).strftime("%S%M%H0%u%d%m%y")
        assert rtc.read() == seconds


@pytest.mark.parametrize("day", [(2027, 2, 28), (2028, 2, 28), (2028, 2, 29), (2026, 12, 31)])
def test_a_night_runs_over_midnight(day):
    clock, _, _, rtc = build(seconds_at(*day, 22, 59, 59))
    clock.sleep_us(8 * 3600 * 10**6)
    assert rtc.read() == seconds_at(*day, 22, 59, 59) + 8 * 3600


@pytest.mark.parametrize(("register", "hour"), [(0x52, 0), (0x41, 1), (0x51, 11), (0x72, 12), (0x71, 23)])
def test_twelve_hour_mode(register, hour):
    clock, chip, _, rtc = build(seconds_at(2026, 5, 4))
    chip.registers[2] = register
    assert rtc.read() == seconds_at(2026, 5, 4, hour)
    clock.sleep_us(3600 * 10**6)
    assert rtc.read() == seconds_at(2026, 5, 4, hour) + 3600


NONSENSE = {0: b"\x1a\x60", 1: b"\x60", 2: b"\x24\x40\x53", 4: b"\x00\x29", 5: b"\x00\x13", 6: b"\xa0"}


@pytest.mark.parametrize(("at", "byte"), [(at, byte) for at in NONSENSE for byte in NONSENSE[at]])
def test_registers_that_hold_no_date_are_not_trusted(at, byte):
    _, chip, _, rtc = build(seconds_at(2027, 2, 10))
    chip.registers[at] = byte
    assert rtc.read() is None


def test_the_next_century_is_not_taken_for_this_one():
    clock, _, _, rtc = build(seconds_at(2099, 12, 31, 23, 59, 59))
    clock.sleep_us(10**6)
    assert rtc.read() is None
    rtc.set(5)
    assert rtc.read() == 5


@pytest.mark.parametrize("seconds", [-1, seconds_at(2100, 1, 1)])
def test_a_time_that_the_chip_cannot_hold_leaves_it_as_it_was(seconds):
    _, _, _, rtc = build(1000)
    with pytest.raises(OSError, match="22"):
        rtc.set(seconds)
    assert rtc.read() == 1000


def test_a_stopped_clock_is_distrusted_until_a_set_succeeds():
    _, _, bus, rtc = build()
    assert rtc.read() is None
    bus.nacks = 1
    with pytest.raises(OSError, match="no answer"):
        rtc.set(1000)
    assert rtc.read() is None
    rtc.set(1000)
    assert rtc.read() == 1000


def test_setting_makes_it_run_on_its_coin_cell():
    _, chip, _, rtc = build(0)
    chip.registers[0x0E] |= 0x80
    chip.lose_power(60 * 10**6)
    assert rtc.read() is None
    rtc.set(1000)
    chip.lose_power(60 * 10**6)
    assert rtc.read() == 1060


@pytest.mark.parametrize("runtime", ["unix", "wasm"])
def test_dates_beyond_the_small_integers(runtime):
    moments = [0, 2**30 - 1, 2**30, 2**31, seconds_at(2099, 12, 31, 23, 59, 59)]
    source = f"""
from hardware.clock import Clock
from hardware.ds3231 import Ds3231Chip
from hardware.i2c import Bus
from nightpulse_fw.drivers.ds3231 import Ds3231
clock = Clock()
rtc = Ds3231(Bus(clock, [Ds3231Chip(clock, 850000000)]))
print([rtc.read()] + [rtc.set(seconds) or rtc.read() for seconds in {moments}])
"""
    assert run_on(runtime, source) == [850000000, *moments]
