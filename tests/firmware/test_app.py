"""Nights with mishaps: the real application and sensor drivers on the simulated chips."""

from datetime import timedelta

import numpy as np
import pytest

import nightpulse
from nightpulse.simulator.hardware.board import SimulatedWatchdog, WatchdogReset
from nightpulse_dsp.features import Features
from nightpulse_dsp.packets import frame, records
from nightpulse_fw.app import Application
from support.board.nights import BEDTIME, BEDTIME_S, FS, Night, events, gap_s
from support.board.whole_night import check_night
from support.logs import split_packets


@pytest.fixture
def night(tmp_path):
    return Night(tmp_path)


def test_half_an_hour_on_micropython_with_a_stalling_card_loses_nothing():
    assert "none lost" in check_night(70_000, timeout=300)


def test_usb_carries_the_same_packets_as_the_card(night):
    night.record(15)
    on_card = split_packets(night.card.path.read_bytes())
    assert set(split_packets(bytes(night.port.received))) >= set(
        on_card[1:]
    )  # each opens with its own description
    assert {kind for kind, _, _ in on_card} == {1, 2, 3, 4, 5, 6}


def test_without_a_card_the_stream_is_a_log(night, tmp_path):
    night.card = None
    Application(night).run(400)
    (tmp_path / "usb.npl").write_bytes(night.port.received)
    assert nightpulse.read(tmp_path / "usb.npl").channels["airpack"].length == 400
    assert night.flashes == []


def test_a_host_that_stops_reading_costs_the_card_nothing(night):
    night.during(3, 50, night.port, "reading", False)
    recording = night.record(60)
    assert [gap_s(recording, label) for label in recording.channels] == [None] * 6
    ticks = [tick for kind, tick, _ in split_packets(bytes(night.port.received)) if kind == frame.SAMPLES]
    assert max(np.diff(ticks)) > 20 * FS
    assert ticks[-1] == 60 * FS // 64 * 64


def test_ctrl_c_closes_the_log_stops_the_watchdog_and_leaves_the_rest_for_the_repl(night):
    night.at(5, night.port, "typed", bytearray(b"\r\x03\r\x01"))
    recording = night.record(60)
    assert night.reason == records.STOP_HOST
    assert 5 <= recording.duration_s < 5.1
    assert gap_s(recording, "ppg") is None
    assert recording.details["losses"]["closed_cleanly"]
    assert not night.watchdog.running
    assert night.port.typed == b"\r\x01"


def test_short_presses_mark_and_only_a_deliberate_long_one_stops(night):
    for start_s, end_s in [(2, 2.3), (4, 4.02), (6, 6.2), (8, 20), (22, 25)]:
        night.during(start_s, end_s, night, "pressed", True)
    recording = night.record(60)
    assert events(recording, "mark") == [2.0, 6.0]
    assert events(recording, "long press") == [25.1]


def test_a_low_battery_closes_the_log_but_a_dip_does_not(night):
    night.supply_mv = 3900
    night.during(2, 8, night, "supply_mv", 3000)
    night.at(15, night, "supply_mv", 3100)
    recording = night.record(60)
    assert events(recording, "low battery") == pytest.approx([25], abs=1)
    assert (recording.details["battery_first_v"], recording.details["battery_last_v"]) == (3.0, 3.1)


@pytest.mark.parametrize(("back_s", "lost"), [(25, False), (90, True)])
def test_report_26_a_pulled_card_shows_a_fault_and_the_night_is_joined(night, back_s, lost):
    night.during(10, back_s, night.card, "present", False)
    recording = night.record(back_s + 15)
    assert [path.name for path in recording.sources] == ["NP000001.NPL", "NP000002.NPL"]
    assert recording.channels["ppg"].length == round((back_s + 15) * FS)
    assert (gap_s(recording, "airpack") is not None) == lost
    assert events(recording, "card back") == pytest.approx([back_s + 1], abs=1.1)
    flashes = np.array(night.flashes)
    for start_s, end_s, period_ticks in [(2, 10, 64), (12, back_s, 8), (back_s + 4, back_s + 15, 64)]:
        periods = np.diff(flashes[(flashes > start_s) & (flashes < end_s)]) * FS
        assert set(periods.round()) == {period_ticks}


def test_a_sensor_that_comes_back_is_picked_up_and_the_others_lose_nothing(night):
    night.during(5, 10, night.optical_bus, "stuck", True)
    recording = night.record(15)
    assert gap_s(recording, "ppg") == pytest.approx((5, 11.3), abs=1.3)
    assert gap_s(recording, "ldf_ear") is None
    assert len(events(recording, "sensor lost")) == len(events(recording, "sensor back")) == 2


def test_the_clock_chip_dates_the_first_tick(tmp_path):
    night = Night(tmp_path, BEDTIME_S)
    start = night.record(10).start
    assert (start - BEDTIME).total_seconds() == pytest.approx(night.first_tick_us / 1e6, abs=0.06)


def test_without_a_trusted_clock_there_is_no_start_until_a_host_gives_one(night):
    night.at(1, night.port, "typed", bytearray(b"T12.000\nTnonsense\n" + b"x" * 999 + b"\n"))
    assert night.record(3).start is None
    night._run += 1
    night.at(4, night.port, "typed", bytearray(b"T%d.250\n" % BEDTIME_S))
    start = night.record(10).start
    assert abs(start - (BEDTIME - timedelta(seconds=3.75))) < timedelta(seconds=0.06)
    assert night.wall_clock.read() - BEDTIME_S == 6


@pytest.mark.parametrize(
    ("clocks", "placed_by"),
    [
        ((None, None), "estimate"),
        ((BEDTIME_S, BEDTIME_S + 28), "clock"),
        ((BEDTIME_S, BEDTIME_S + 68), "estimate"),
    ],
)
def test_a_hung_board_restarts_and_the_night_is_joined_across_the_gap(tmp_path, clocks, placed_by):
    other = Night(tmp_path, run=9)
    other.record(3)
    first = Night(tmp_path, clocks[0])
    first.plan.append((19.35, first.clock.stop_timer))  # so the reset comes 28 s after power-on
    with pytest.raises(WatchdogReset):
        first.record(60)
    second = Night(tmp_path, clocks[1], run=2)
    second.watchdog = SimulatedWatchdog(second.clock, first.watchdog.remembered)
    second.record(10)

    restart_s = (first.clock.now_us - first.first_tick_us + second.first_tick_us) / 1e6
    for part in (first, second):
        recording = nightpulse.read(part.card.path)
        assert gap_s(recording, "airpack") == pytest.approx((18.9, restart_s), abs=1.1)
        assert recording.duration_s == pytest.approx(restart_s + 10, abs=0.1)
        assert placed_by in recording.notes[-1] + recording.notes[-2]
    assert nightpulse.read(other.card.path).sources == [other.card.path]
    alone = nightpulse.read(second.card.path.rename(tmp_path / "part.npl"))
    assert any("continues a night" in note for note in alone.notes)


def test_an_error_keeps_the_samples_and_leaves_the_watchdog_to_restart_the_board(night):
    night.plan.append((5, lambda: 1 / 0))
    with pytest.raises(ZeroDivisionError):
        night.record(60)
    assert events(nightpulse.read(night.card.path), "firmware error") == [5.0]
    assert night.watchdog.running


def test_a_fault_in_the_features_costs_no_sample(night, monkeypatch):
    def fail(self):
        raise MemoryError

    monkeypatch.setattr(Features, "work", fail)
    recording = night.record(10)
    assert len(events(recording, "could not compute")) == 3
    assert gap_s(recording, "ldf_ear") is None
