"""The netlist in ngspice, judged by the firmware's own calibration and clipping limits."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from nightpulse_dsp import TICK_US
from nightpulse_fw.channels import ADC_VOLTS_PER_COUNT, channel_info
from support.runtimes import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")

NETLIST = (ROOT / "hardware/input-stage.cir").read_text(encoding="utf-8")
FLOW = channel_info("ldf_finger")
MONITORS = [("flow", 5.0), ("flow r1=69.8k", 10.0)]  # the stage, and the volts of 1000 PU
ADC_LOAD = "Rload adc 0 6meg"


@pytest.fixture
def simulate(tmp_path):
    def run(stage, analysis, source="Vin in 0 dc 0 ac 1", probe="v(adc)", netlist=NETLIST, celsius=25):
        control = f".control\n{analysis}\nwrdata out.txt {probe}\nquit\n.endc\n.end\n"
        deck = f"{netlist}\n{source}\nX1 in adc {stage}\n{ADC_LOAD}\n.temp {celsius}\n{control}"
        (tmp_path / "deck.cir").write_text(deck, encoding="utf-8")
        subprocess.run(
            ["ngspice", "-b", "deck.cir"], cwd=tmp_path, check=True, capture_output=True, timeout=30
        )
        return np.loadtxt(tmp_path / "out.txt", unpack=True)

    return run


def logged(info, volts):
    """What the log says of these volts at the converter; NaN where it says clipped."""
    counts = np.rint(volts / ADC_VOLTS_PER_COUNT)
    return np.where((info.low < counts) & (counts < info.high), counts * info.scale + info.offset, np.nan)


@pytest.mark.parametrize("label", ["ldf_finger", "ldf_ear"])
@pytest.mark.parametrize(("stage", "full_v"), MONITORS)
def test_the_default_calibration_gives_the_monitors_reading(simulate, stage, full_v, label):
    monitor_v, adc_v = simulate(stage, f"dc Vin {0.005 * full_v} {0.96 * full_v} 0.025")
    # The converter's load takes 17.5 k / 6 M, and the diode's leakage 0.1 uA x 8.7 k x 800 PU/V at most.
    np.testing.assert_allclose(
        logged(channel_info(label), adc_v), monitor_v / full_v * 1000, rtol=0.003, atol=0.7
    )


@pytest.mark.parametrize(
    ("label", "zero_v", "volts_per_unit", "span"),
    [("airpack", 3.0 * 0.08, 3.0 * 0.09e-3, (0, 9800)), ("magnetic", 3.3 / 2, 0.03, (-43, 43))],
)
def test_the_default_calibration_gives_what_the_sensor_feels(simulate, label, zero_v, volts_per_unit, span):
    lowest, highest = (zero_v + volts_per_unit * value for value in span)
    sensor_v, adc_v = simulate("sensor", f"dc Vin {lowest} {highest} 0.01")
    truth = (sensor_v - zero_v) / volts_per_unit
    assert logged(channel_info(label), adc_v) == pytest.approx(truth, abs=0.004 * (span[1] - span[0]))


@pytest.mark.parametrize(("stage", "full_v"), MONITORS)
@pytest.mark.parametrize("r2", ["9.8k", "10.2k"])  # as if both resistors were 1 % off, in opposite directions
@pytest.mark.parametrize("celsius", [15, 40])
def test_fault_voltages_are_clipped_and_harmless(simulate, stage, full_v, r2, celsius):
    netlist, changed = re.subn(r"(?m)^(R2 mid 0) 10k$", rf"\1 {r2}", NETLIST)
    assert changed == 1
    monitor_v, adc_v = simulate(stage, "dc Vin -12 12 0.25", netlist=netlist, celsius=celsius)
    fault = (monitor_v <= 0) | (monitor_v >= full_v)
    clipped = np.isnan(logged(FLOW, adc_v))
    assert clipped[fault].all()
    assert not clipped[~fault & (monitor_v <= 0.95 * full_v)].any()
    assert -0.3 < adc_v.min() < adc_v.max() < 3.3


@pytest.mark.parametrize(
    ("stage", "label"), [("flow", "ldf_ear"), ("sensor", "airpack"), ("sensor", "magnetic")]
)
def test_an_empty_socket_is_clipped(simulate, stage, label):
    _, adc_v = simulate(stage, "dc Ileak 0 50n 25n", source="Ileak 0 adc 0")
    assert np.isnan(logged(channel_info(label), adc_v)).all()


def test_a_converter_that_is_switched_off_takes_under_a_milliampere(simulate):
    _, amperes = simulate("flow", "dc Vin -12 12 1", source="Vin in 0 0\nVpin adc 0 0", probe="i(Vpin)")
    assert 0 < np.abs(amperes).max() < 1e-3


@pytest.mark.parametrize("fault_v", [-5, -2.5, 0, 5])
def test_a_fault_shows_as_clipped_within_four_ticks(simulate, fault_v):
    time_s, adc_v = simulate("flow", "tran 0.2m 0.4", source=f"Vin in 0 pwl(0 1.25 1u {fault_v})")
    assert 0 < time_s[~np.isnan(logged(FLOW, adc_v))].max() < 4 * TICK_US / 1e6


@pytest.mark.parametrize("stage", ["flow", "sensor"])
def test_the_filter_is_as_the_manual_says(simulate, stage):
    options = {"analysis": "ac lin 600 0.1 60", "source": "Vin in 0 dc 1.25 ac 1"}
    hz, decibels = simulate(stage, probe="vdb(adc)", **options)
    loss = decibels[0] - np.interp([1, 5, 19.5, 50, 60], hz, decibels)
    manual = (ROOT / "hardware/input-stage.md").read_text(encoding="utf-8")
    stated = re.search(r"\| Loss, dB \|(.*)\|", manual)[1].split("|")
    assert loss == pytest.approx([float(cell) for cell in stated], abs=0.1)
    hz, radians = simulate(stage, probe="vp(adc)", **options)
    assert -np.interp(1, hz, radians) / (2 * np.pi) == pytest.approx(0.016, abs=0.0005)
