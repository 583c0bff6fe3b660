"""The real driver on the register-level model."""

import pytest

from nightpulse.simulator.hardware.ads1115 import Ads1115Chip
from nightpulse.simulator.hardware.clock import Clock
from nightpulse.simulator.hardware.i2c import Bus
from nightpulse_dsp import MISSING, TICK_US
from nightpulse_dsp.packets.records import SENSOR_RESET
from nightpulse_fw.channels import ANALOGUE, channel_info
from nightpulse_fw.drivers.ads1115 import Ads1115
from support.runtimes import run_on

VOLTS = (0.5, -0.1, 3.0, 1.000125)
COUNTS = [4000, -800, 24000, 8001]  # 125 uV each
LABELS = list(ANALOGUE)


class MeddledBus(Bus):
    """Calls `meddle` just before the transfer numbered `at`."""

    at = -1
    transfers = 0

    def _answering(self, address):
        if self.transfers == self.at:
            self.meddle()
        self.transfers += 1
        return super()._answering(address)


def build(volts=lambda number, _: VOLTS[number], rate_error=0.0, inputs=(0, 1, 2, 3)):
    clock = Clock()
    chip = Ads1115Chip(clock, volts, rate_error)
    bus = MeddledBus(clock, [chip])
    adc = Ads1115(bus, clock, [channel_info(LABELS[number]) for number in inputs], list(inputs))
    adc.start(None)
    bus.transfers = 0
    return clock, chip, bus, adc


def events_of(adc):
    events = []
    adc.tend(lambda label, code, value: events.append((label, code)))
    return events


@pytest.mark.parametrize("rate_error", [-0.1, 0.0, 0.1])
def test_four_inputs_take_under_a_third_of_a_tick(rate_error):
    clock, _, _, adc = build(rate_error=rate_error)
    began_us = clock.now_us
    adc.read(0)
    assert list(adc.counts) == COUNTS
    assert clock.now_us - began_us < TICK_US / 3
    assert events_of(adc) == []


def test_inputs_in_any_order_with_zero_and_both_ends_of_the_range():
    _, _, _, adc = build(lambda number, _: (9.0, 1.0, 0.0, -9.0)[number], inputs=(3, 0, 2))
    adc.read(0)
    assert list(adc.counts) == [-32768, 32767, 0]
    assert events_of(adc) == []


def test_inputs_are_sampled_1_6_ms_apart():
    times_us = []
    _, _, _, adc = build(lambda _, time_us: times_us.append(time_us) or 1.0)
    adc.read(0)
    assert [(time_us - times_us[0]) / 1000 for time_us in times_us] == pytest.approx(
        [0, 1.6, 3.2, 4.8], abs=0.05
    )


@pytest.mark.parametrize("at", [1, 2, 4, 5, 7, 8, 10, 11])  # each input takes a start, a poll and a fetch
def test_a_reset_costs_the_one_sample_and_is_reported_once(at):
    _, chip, bus, adc = build()
    bus.at, bus.meddle = at, chip.reset
    adc.read(0)
    assert list(adc.counts) == [MISSING if i == at // 3 else count for i, count in enumerate(COUNTS)]
    assert events_of(adc) == [(LABELS[at // 3], SENSOR_RESET)]
    adc.read(0)
    assert list(adc.counts) == COUNTS
    assert events_of(adc) == []


@pytest.mark.parametrize("at", range(12))
def test_after_a_nack_anywhere_no_input_gets_another_ones_result(at):
    _, _, bus, adc = build(rate_error=-0.1)
    bus.at, bus.meddle = at, lambda: setattr(bus, "nacks", 1)
    with pytest.raises(OSError, match="no answer"):
        adc.read(0)
    adc.start(None)
    adc.read(0)
    assert list(adc.counts) == COUNTS


@pytest.mark.parametrize("left_as", [b"\xf3\x03", b"\x72\x03"], ids=["slow shot", "continuous"])
def test_start_outwaits_what_another_program_left_running(left_as):
    _, _, bus, adc = build(rate_error=-0.1)
    bus.writeto_mem(0x48, 1, left_as)
    adc.start(None)
    adc.read(0)
    assert list(adc.counts) == COUNTS


def test_a_conversion_that_never_ends_is_given_up_within_the_tick():
    clock, _, _, adc = build(rate_error=-0.999)
    began_us = clock.now_us
    with pytest.raises(OSError, match="62"):
        adc.read(0)
    assert clock.now_us - began_us < 16_000
    with pytest.raises(OSError, match="62"):
        adc.start(None)


def test_a_chip_that_keeps_no_setting_is_refused():
    _, chip, _, adc = build()
    chip.send = lambda into: into.__setitem__(slice(None), b"\xff\xff")
    with pytest.raises(OSError, match="5"):
        adc.start(None)


def test_an_input_that_the_chip_lacks_is_refused():
    with pytest.raises(ValueError, match="0 to 3"):
        Ads1115(None, None, [channel_info("airpack")], [4])


def test_the_model_punishes_an_early_read_and_a_start_while_busy():
    clock, _, bus, _ = build()
    word = bytearray(2)

    def register(number):
        bus.readfrom_mem_into(0x48, number, word)
        return int.from_bytes(word)

    bus.writeto_mem(0x48, 1, b"\xc3\xe3")
    bus.writeto_mem(0x48, 1, b"\xe3\xe3")
    assert (register(1), register(0)) == (0x63E3, 0)
    clock.sleep_us(5000)
    assert (register(1), register(0)) == (0xE3E3, COUNTS[0])


ON_MICROPYTHON = """
import json, micropython
from hardware.ads1115 import Ads1115Chip
from hardware.clock import Clock
from hardware.i2c import Bus
from nightpulse_fw.channels import ANALOGUE, channel_info
from nightpulse_fw.drivers.ads1115 import Ads1115
from nightpulse_fw.drivers.open_inputs import OpenInputGuard

class UnlockedBus:  # the model may allocate, the driver may not
    def writeto_mem(self, address, register, data):
        micropython.heap_unlock()
        bus.writeto_mem(address, register, data)
        micropython.heap_lock()
    def readfrom_mem_into(self, address, register, into):
        micropython.heap_unlock()
        if register == 0 and resets:
            resets.pop()
            chip.reset()
        bus.readfrom_mem_into(address, register, into)
        micropython.heap_lock()

clock = Clock()
chip = Ads1115Chip(clock, lambda number, _: (0.5, -0.1, 3.0, 1.000125)[number], -0.1)
bus = Bus(clock, [chip])
adc = OpenInputGuard(Ads1115(UnlockedBus(), clock, [channel_info(label) for label in ANALOGUE], [0, 1, 2, 3]))
resets = [1]
micropython.heap_lock()
adc.read(0)
micropython.heap_unlock()
first = list(adc.counts)
chip.shortest_us, chip.open_inputs = 4500, (0,)
micropython.heap_lock()
for _ in range(300):
    adc.read(0)
micropython.heap_unlock()
print(json.dumps([first, list(adc.counts)]))
"""


@pytest.mark.parametrize("runtime", ["unix", "wasm"])
def test_read_allocates_nothing_even_with_a_slow_chip_a_reset_and_an_open_input(runtime):
    assert run_on(runtime, ON_MICROPYTHON) == [[MISSING, *COUNTS[1:]], [MISSING, *COUNTS[1:3], MISSING]]
