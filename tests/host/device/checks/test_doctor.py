"""`nightpulse doctor`: the real self-test and drivers on MicroPython, against the chip models."""

import json
from datetime import datetime

import numpy as np
import pytest

import nightpulse
from nightpulse.device.checks import findings
from nightpulse.device.checks import signals as signal_checks
from nightpulse.device.flashing.bundle import MAIN
from nightpulse.device.repl import connect
from nightpulse_fw import config
from support.board.cards import files_in, make_image
from support.board.repl import CRASHED, repl_board
from support.cli import run_cli
from support.runtimes import run_on

FULL = {"profile": "full"}


def examined(folder, faults="", status=1, settings=FULL):
    """The report, with single spaces."""
    (folder / "board").mkdir(exist_ok=True)
    (folder / "board/main.py").write_bytes(MAIN)
    (folder / "board/config.json").write_text(json.dumps(settings))
    with repl_board(folder, faults) as port:
        outcome = run_cli("doctor", "--port", port, status=status)
        with connect(port, 5):  # closes the new log
            pass
    assert "A running recording ends" in outcome.stderr
    return " ".join(outcome.stdout.split())


def test_a_sound_board_passes_and_records_again_with_the_time(tmp_path):
    report = examined(tmp_path, status=0)
    for label in ("ppg", "ppg_red", "ldf_finger", "ldf_ear"):
        assert f"ok {label} A pulse of about 65 a minute" in report  # 910 ms, to the nearest tick
    assert "Red pulses 0.60 times" in report
    assert "ok card Written and read back; 135 MB free" in report
    assert "warning ulab Absent" in report
    assert [word for word in ("clone", "overflow", "watchdog", "ran low") if word in report] == []
    logs = files_in(tmp_path / "card.img")
    assert sorted(logs) == ["NP000001.NPL", "NP000002.NPL"]
    (tmp_path / "new.npl").write_bytes(logs["NP000002.NPL"])
    recording = nightpulse.read(tmp_path / "new.npl")
    assert recording.details["clock"] == "set by a computer"
    assert abs((recording.start - datetime.now()).total_seconds()) < 600


@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        (
            "rig.optical_chip.plugged = rig.clock_chip.plugged = False; card.pull()",
            ["FAULT ppg The MAX30102 does not answer", "SDA to GP4", "FAULT card No card", "No DS3231"],
        ),
        (
            "rig.converter.plugged = False; card.dropped_writes = 99; rig.optical_chip._light = lambda *_: 9",
            ["FAULT airpack The ADS1115 does not", "FAULT card The write test", "FAULT ppg Almost no light"],
        ),
        (
            "rig.optical_chip._labels = 'ppg', 'ppg_red'; rig.supply_mv = 2500",
            ['"swap_red_ir": true', "FAULT battery 2.50 V", "mend the fault"],
        ),
        (
            "rig.optical_chip._light = lambda *_: 1e5; rig.converter._volts = lambda *_: 0",
            ["FAULT ppg No regular pulse", "FAULT ldf_ear The input is out of range, at 0.00 V"],
        ),
        (
            "rig.converter.shortest_us = 6500",
            ["FAULT airpack The ADS1115 is too slow", "ok ldf_ear A pulse", "mend the 2 faults"],
        ),
        ("rig.converter.shortest_us = 30_000", ["FAULT ldf_finger The ADS1115 answers, but"]),
        (
            "rig.converter.open_inputs = 0, 2",
            ["FAULT ldf_finger The input is open", "ADS1115's A2", "ok ldf_ear", "mend the 2 faults"],
        ),
    ],
)
def test_each_fault_is_named_with_its_remedy(tmp_path, faults, expected):
    report = examined(tmp_path, faults)
    assert [text for text in expected if text not in report] == [], report


def test_clones_that_work_are_named_and_pass(tmp_path):
    clones = "rig.converter.shortest_us = 6500; card.refuses_crc = rig.optical_chip.sticky_overflow = True"
    report = examined(tmp_path, clones, status=0, settings={"profile": "wearable"})
    assert report.count("warning converter The ADS1115 is a slow clone: over 6.") == 1
    assert "warning card The card refuses checksums (CMD59)" in report
    assert "overflow counter stays set" in report


def test_a_watchdog_left_running_and_a_stop_on_low_battery_are_named(tmp_path):
    report = examined(tmp_path, CRASHED + "rig.asleep = True", status=0)
    assert "warning watchdog It was left running" in report
    assert "warning battery It ran low" in report


def test_a_card_without_room_or_format_is_a_fault_and_is_not_changed(tmp_path):
    make_image(tmp_path / "card.img", {"KEEP.TXT": b"mine"}, free_clusters=2000)
    assert "MB are free, and 12 hours can take 30 MB" in examined(tmp_path)
    assert files_in(tmp_path / "card.img")["KEEP.TXT"] == b"mine"
    (tmp_path / "card.img").write_bytes(bytes(1 << 20))
    assert "format it as FAT32" in examined(tmp_path)
    assert not any((tmp_path / "card.img").read_bytes())


def test_a_board_without_the_firmware_is_told_to_be_flashed(tmp_path):
    with repl_board(tmp_path) as port:
        assert "Run: nightpulse flash" in run_cli("doctor", "--port", port, status=1).stdout


def test_the_tone_passes_on_ulab_and_a_shifted_spectrum_does_not():
    source = """
import json, sys
sys.modules["vfs"] = json  # this runtime has no FAT, and the tone needs none
from nightpulse_fw import selftest
print(json.dumps(selftest.tone_power(64, 5)))
"""
    powers = run_on("wasm", source)
    assert findings.judge_tone(powers, 64, 5).verdict == "ok"
    assert findings.judge_tone([*powers[1:], 0], 64, 5).verdict == "FAULT"


@pytest.mark.parametrize(
    ("before", "after", "text"),
    [
        (1000, 1001, "was right"),
        (None, 1001, "lost the time"),
        (4600, 1001, "3600 s fast"),
        (1000, 1000, "not run"),
    ],
)
def test_the_clock_is_judged_by_what_it_said(before, after, text):
    assert text in findings.judge_clock({"before": before, "after": after}, 1000).text


def test_noise_is_not_taken_for_a_pulse():
    random, settings = np.random.default_rng(0), config.parse({"channels": ["ldf_ear"]})
    for _ in range(100):
        measured = {"counts": list(random.normal(4000, 50, signal_checks.TICKS)), "events": [], "error": None}
        (finding,) = signal_checks.judge_signals({"ldf_ear": measured}, settings)
        assert "No regular pulse" in finding.text
