import math

import numpy as np
import pytest

import nightpulse
from nightpulse import Channel, Recording
from nightpulse.measures.seat.split import split_seat
from nightpulse.simulator.body.sleeper import Sleeper
from nightpulse.simulator.body.vehicle import VehicleSeat
from support.shared_data import DATA, needs_data
from support.signals.seat import drive, errors


def seat_table(recording):
    return nightpulse.analyze(recording, only="seat").tables["seat"]


def test_rates_in_a_moving_seat_in_any_units(tmp_path):
    sleeper, recording = drive(tmp_path, 1, 5)
    table = seat_table(recording)
    pulse, breathing = errors(table, sleeper)
    assert min(pulse.count(), breathing.count()) >= 7
    assert pulse.max() < 3
    assert breathing.max() < 1
    scaled = {
        label: Channel(gain * recording.channels[label].samples + 5, 39.0625, "", label)
        for label, gain in (("airpack", 1e-4), ("magnetic", -300))
    }
    np.testing.assert_allclose(seat_table(Recording(scaled))["pulse_bpm"], table["pulse_bpm"], atol=0.01)


@pytest.mark.parametrize("vibration", [0, 1])
@pytest.mark.parametrize("labels", [["airpack"], ["airpack", "magnetic", "ppg"]])
def test_an_empty_seat_gives_nothing(tmp_path, vibration, labels):
    _, recording = drive(tmp_path, 2, 4, labels, vibration=vibration, empty_s=(0, math.inf))
    results = nightpulse.analyze(recording)
    table = results.tables["seat"]
    assert not table["occupied"].any()
    assert table[["pulse_bpm", "breathing_bpm"]].isna().all(axis=None)
    assert "breaths" in results.summary["left_out"]
    assert not results.summary["failed"]


def test_leaving_the_seat_and_a_gap(tmp_path):
    _, recording = drive(tmp_path, 3, 8, empty_s=(150, 300))
    recording.channels["airpack"].samples[round(390 * 39.0625) : round(420 * 39.0625)] = np.nan
    table = seat_table(recording)
    assert table["occupied"][:13].tolist() == [True] * 5 + [False] * 5 + [True] * 3
    assert table["empty"][13] == "gap in the recording"
    pulse = split_seat(*recording.channels.values()).pulse
    assert np.isnan(pulse.samples[round(150 * pulse.fs) : round(300 * pulse.fs)]).all()


@needs_data
def test_a_real_seat_back_runs():
    bcg = nightpulse.read(DATA / "seat/seat_back_bcg.mat").channels["bcg"]
    assert len(seat_table(Recording({"bcg": Channel(bcg.samples, bcg.fs, "", "airpack")}))) == 1


@pytest.mark.parametrize("fs", [25, 200])
@pytest.mark.parametrize("overtone", [0, 0.5])
def test_a_tone_beside_the_pulse_is_cancelled_or_gives_no_rate(fs, overtone):
    turns = 2 * np.pi * np.arange(180 * fs) / fs
    noise = np.random.default_rng(0).normal(0, 0.05, (2, len(turns)))
    body = 8 * np.sin(0.25 * turns) + np.sin(1.1 * turns) + overtone * np.sin(2.2 * turns) + noise[0]
    airpack = Channel(body + 5 * np.sin(1.6 * turns + 1), fs, "", "airpack")
    magnetic = Channel(np.sin(1.6 * turns) + noise[1], fs, "", "magnetic")
    table = seat_table(Recording({"a": airpack, "m": magnetic}))
    np.testing.assert_allclose(table["pulse_bpm"][1:-1], 66, atol=1)
    np.testing.assert_allclose(table["breathing_bpm"][1:-1], 15, atol=0.3)
    assert seat_table(Recording({"a": airpack}))["pulse_bpm"].isna().all()


@pytest.mark.parametrize("seed", [1, 2, 8])
def test_what_cancelling_leaves_is_no_sitter(seed):
    seat = VehicleSeat(Sleeper(10, seed), 3, (0, math.inf), seed)
    times_s = np.arange(23437) / 39.0625
    found = split_seat(*(Channel(seat.sample(label, times_s), 39.0625) for label in ("airpack", "magnetic")))
    assert not found.occupied.any()
    assert not len(found.breaths.start_s)


def test_the_example_shows_each_wave_at_its_own_rate_and_size():
    time_s = np.arange(150 * 50) / 50
    beats = 2 * np.pi * 1.2 * time_s
    pressure = 2000 + 30 * np.sin(2 * np.pi * 0.25 * time_s) + 3 * np.sin(beats) + 2 * np.sin(2 * beats)
    pressure += np.random.default_rng(0).normal(0, 0.1, len(time_s))
    pressure[: 40 * 50] = np.nan
    shown = nightpulse.analyze(
        Recording({"a": Channel(pressure, 50, "Pa", "airpack")}), only="seat"
    ).plot_data
    raw = shown["seat_waves"].query("signal == 'airpack'")
    assert raw["time_s"].tolist() == time_s[3000:6000].tolist()
    assert raw["value"].tolist() == pressure[3000:6000].tolist()
    peaks = shown["seat_spectra"].sort_values("amplitude").groupby("signal").last()
    assert peaks["frequency_hz"].to_dict() == {"breathing": 0.25, "pulse": 1.2}
    assert peaks["amplitude"].tolist() == pytest.approx([30, 3], rel=0.05)
