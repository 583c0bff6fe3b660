"""A table is read by what its values show, and whatever is chosen or left out is said."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

import nightpulse
from nightpulse.errors import InputError
from nightpulse.study.manifest import read_manifest

T = np.arange(1500) / 50
PULSE = np.sin(2 * np.pi * 1.1 * T) + 0.4 * np.sin(2 * np.pi * 2.2 * T)
RR = np.round(800 + 60 * np.sin(np.arange(600) / 15) + np.random.default_rng(0).normal(0, 5, 600))
START = datetime(2024, 3, 5, 23, 59)


@pytest.fixture
def read(tmp_path):
    def save_and_read(head, *columns, name="a.csv", **options):
        rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
        (tmp_path / name).write_text("\n".join([head, *rows]).lstrip("\n") + "\n", encoding="utf-8")
        return nightpulse.read(tmp_path / name, **options)

    return save_and_read


def roles(recording):
    return {label: channel.role for label, channel in recording.channels.items()}


def said(recording, words):
    return any(words in note for note in recording.notes)


def stamps(form, start=START, count=120, step_s=1):
    return [(start + timedelta(seconds=step_s * i)).strftime(form) for i in range(count)]


@pytest.mark.parametrize(("level", "swing"), [(500, 100), (120, 40), (0, 1)])
@pytest.mark.parametrize(("time", "scale"), [("time_s", 1), ("timer", 1000)])
def test_a_pulse_wave_headed_as_heart_rate(read, level, swing, time, scale):
    wave = level + swing * PULSE
    recording = read(f"{time},hr", T * scale, wave)
    assert (roles(recording), recording.channels["hr"].fs) == ({"hr": "ppg"}, 50)
    np.testing.assert_allclose(recording.channels["hr"].samples, wave)
    assert said(recording, "--channel heart_rate=hr")


def test_the_flag_wins_over_heading_and_values(read):
    assert roles(read("time_s,hr", T, 500 + PULSE, channels={"heart_rate": "hr"})) == {"hr": "heart_rate"}
    held = 60 + T // 3
    assert roles(read("time_s,pulse", T, held))["heart_rate_bpm"] == "heart_rate"
    wave = read("time_s,pulse", T, held, channels={"ppg": "pulse"}).with_role("ppg")["pulse"]
    np.testing.assert_array_equal(wave.samples, held)
    assert read("time_s,hr", range(9), [60] * 9, channels={"heart_rate": "hr"}).with_role("heart_rate")


@pytest.mark.parametrize(
    ("heading", "values"), [("hr", 900 + T), ("spo2", 5 + T / 9), ("flux", -3 - T), ("pleth", 60 + T // 3)]
)
def test_values_that_belie_their_heading_get_no_role(read, heading, values):
    recording = read(f"time_s,{heading}", T, values)
    assert roles(recording) == {heading: None}
    assert said(recording, "--channel")
    np.testing.assert_allclose(recording.channels[heading].samples, values)


@pytest.mark.parametrize("code", [0, 255, 511, "--", "no finger"])
def test_codes_are_gaps_and_are_not_blended_in(read, code):
    def column(value):
        return [value] * 10 + [code] * 30 + [value] * 10

    channels = read("time_s,SpO2,hr,Motion", range(0, 200, 4), column(96), column(60), [0] * 50).channels
    for label, value in (("SpO2", 96), ("heart_rate_bpm", 60), ("Motion", 0)):
        assert set(np.nan_to_num(channels[label].samples, nan=value)) == {value}
    assert [np.isnan(channels[label].samples).sum() for label in ("SpO2", "Motion")] == [30, 0]


def test_headings_units_and_dropped_columns(read):
    ones = np.ones(len(T))
    recording = read("Rig 4\ntime,PPG,Mag X,Remark\ns,mV,local_flux,", T, PULSE, ones, ["ok"] * len(T))
    assert roles(recording) == {"PPG": "ppg", "Mag X": None}
    assert recording.channels["PPG"].unit == "mV"
    assert said(recording, "'Rig 4'")
    assert said(recording, "'Remark'")
    assert roles(read("time_s,ppg,,,", T, PULSE, ones, ones, ones))["ppg"] == "ppg"
    np.testing.assert_allclose(read("time_s,ppg", T, PULSE, ones).channels["ppg"].samples, PULSE)


def test_units_in_labels_and_cells(read):
    channels = read("time_s,pes_kpa,ecg", T[:3], [1, 2, 3], ["1.5 mV", "0.5-", "2 mV"]).channels
    assert [channel.unit for channel in channels.values()] == ["kPa", "mV"]
    assert list(channels["ecg"].samples) == [1.5, -0.5, 2]
    np.testing.assert_allclose(read("rr", ["800 ms", "900 ms"]).beats["beats"].times_s, [0, 0.8, 1.7])
    with pytest.raises(InputError, match="mixes the units"):
        read("time_s,ecg", T[:3], ["1 mV", "900 uV", "2 mV"])


@pytest.mark.parametrize("line", ["# Sample rate [Hz]: 50.00", "fs = 0.05 kHz", "Sample interval: 20 ms"])
def test_a_rate_above_the_data(read, line):
    assert read(f"{line}\nppg", PULSE).channels["ppg"].fs == 50


def test_a_start_and_rate_in_the_first_rows_are_no_samples(read):
    (channel,) = read("1700000000\n50", PULSE).channels.values()
    assert (channel.fs, channel.length) == (50, len(PULSE))


def test_a_smooth_bare_list_is_intervals_and_a_wave_of_that_size_is_not(read):
    np.testing.assert_allclose(np.diff(read("", RR).beats["beats"].times_s), RR / 1000)
    with pytest.raises(InputError, match="--fs"):
        read("", np.round(600 + 80 * PULSE + np.random.default_rng(0).normal(0, 5, len(T))))


@pytest.mark.parametrize("time", ["time_s", "offset"])
def test_intervals_beside_other_columns_keep_their_gaps(read, time):
    ends = np.cumsum(RR) / 1000 + 200 * (np.arange(600) >= 300)
    recording = read(f"{time},R_Peak_Idx,RR_Interval,Heart_Rate", ends, ends * 256 // 1, RR, 6e4 / RR)
    beats = recording.beats["beats"]
    assert (beats.times_s[-1], beats.after_gap.sum()) == (pytest.approx(ends[-1]), 1)
    assert said(recording, "Heart_Rate")


def test_an_interval_without_a_time_is_named(read):
    assert said(read("time_s,rr_ms", ["", 1.6, 2.4], [800] * 3), "1 intervals have no time")


def test_the_times_of_a_column_of_words_are_no_beats(read):
    with pytest.raises(InputError):
        read("time_s,hr", range(40), ["no finger"] * 40)


def test_an_interval_reported_each_second_is_no_list_of_beats(read):
    recording = read("time_s,rr_ms,hr", range(600), RR, 6e4 / RR)
    assert (recording.beats, recording.duration_s) == ({}, 600)


@pytest.mark.parametrize(
    "times",
    [
        *map(stamps, ["%H:%M:%S %d/%m/%Y", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H.%M.%S", "%H:%M:%S %b %d %Y"]),
        *map(stamps, ["%a %b %d %H:%M:%S %Y", "%d. März %Y %H:%M:%S", "%Y-%b-%d %H:%M:%S"]),
        *([zero + (86340 + i) / 86400 for i in range(120)] for zero in (45356, 739316)),
    ],
    ids=lambda times: str(times[0]),
)
def test_dates(read, times):
    recording = read("time,spo2", times, [96] * 120)
    assert (recording.start, recording.duration_s, recording.channels["spo2"].fs) == (START, 120, 1)


@pytest.mark.parametrize("times", [stamps("%H.%M.%S"), [(86340 + i) / 86400 % 1 for i in range(120)]])
def test_times_of_day(read, times):
    assert read("time,spo2", times, [96] * 120).duration_s == 120


@pytest.mark.parametrize(
    ("name", "month", "weight"), [("a.csv", 3, "assumption"), ("x20240503.csv", 5, "fact")]
)
def test_the_files_name_settles_day_and_month(read, name, month, weight):
    recording = read("time,spo2", stamps("%d/%m/%Y %H:%M:%S", count=30), [96] * 30, name=name)
    assert recording.start.month == month
    assert [note.weight for note in recording.notes if note.kind == "date_order"] == [weight]


def test_a_clock_goes_back_only_on_an_autumn_night(read):
    def night(change):
        before, after = change - timedelta(minutes=2), change - timedelta(hours=1)
        return read("time,spo2", stamps("%F %T", before) + stamps("%F %T", after), [96] * 240)

    recording = night(datetime(2024, 10, 27, 3))
    assert (recording.start, recording.duration_s) == (datetime(2024, 10, 27, 2, 58), 240)
    with pytest.raises(InputError, match="line 122"):
        night(datetime(2024, 7, 27, 15))


@pytest.mark.parametrize(
    ("head", "columns"),
    [
        ("beat_time_s", [[*range(50), 1e8]]),
        ("rr_ms", [[*RR[:50], 2**32, 800]]),
        ("time_s,rr_ms", [[*np.cumsum(RR[:50]) / 1000, 1e8], RR[:51]]),
        ("time_s,hr", [[*range(50), 1e7], [60] * 51]),
        ("time_s,ppg", [[*T[:50], 1e6], PULSE[:51]]),
    ],
)
def test_a_span_past_the_limits_is_refused_with_its_line(read, head, columns):
    with pytest.raises(InputError, match=r"line 52: .*limit"):
        read(head, *columns)


def test_a_fortnight_passes(read):
    assert read("time_s,hr", range(0, 15 * 86400, 600), [60] * 2160).duration_s > 14 * 86400


def test_the_times_prove_a_decimal_point(read):
    assert read("time_s,ldf", T[:4], [45, 600, 1.234, 700]).channels["ldf"].samples[2] == 1.234


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    old = book.create_sheet("old")
    old.sheet_state = "hidden"
    for value in ["ldf", 987, 1.012, 994]:
        book.active.append([value])
    for value in ["ldf", *range(9)]:
        old.append([value])
    book.save(path)
    recording = nightpulse.read(path, fs=25)
    assert list(recording.channels["ldf"].samples) == [987, 1.012, 994]
    assert said(recording, "'old' (hidden)")
    book.active.append(["=1+1"])
    book.save(path)
    for reader in (nightpulse.read, read_manifest):
        with pytest.raises(InputError, match=r"A5 .* no stored value"):
            reader(path)


SECONDS = [START + timedelta(seconds=i) for i in range(300)]
RATE = 60 + np.arange(300) % 7


@pytest.mark.parametrize("form", ["%H%M%S", "%I:%M:%S @"])
def test_packed_and_spanish_clocks_give_a_rate_each_second(read, form):
    stamps = [at.strftime(form).replace("@", "p. m." if at.hour > 11 else "a. m.") for at in SECONDS]
    recording = read("Time,SpO2,HR", stamps, RATE + 30, RATE)
    assert recording.channels["heart_rate_bpm"].samples == pytest.approx(RATE)


def test_stamps_of_whole_minutes_leave_no_gaps_in_the_rate(read):
    recording = read("Time,SpO2,HR", [f"{at:%Y-%m-%d %H:%M}" for at in SECONDS], RATE + 30, RATE)
    rate = recording.channels["heart_rate_bpm"].samples
    assert rate.mean() == pytest.approx(RATE.mean(), abs=0.1)
    assert abs(len(rate) - len(RATE)) < 60  # the stamps are no finer


def test_the_average_rate_is_taken_and_not_the_minimum(read):
    recording = read("Time,HR min,HR max,HR avg", SECONDS, RATE - 9, RATE + 9, RATE)
    assert recording.channels["heart_rate_bpm"].samples == pytest.approx(RATE)


def test_unpadded_milliseconds_keep_their_order(read):
    stamps = [f"23:55:{i // 50:02}:{i % 50 * 20}" for i in range(len(PULSE))]
    channel = read("Time,PPG", stamps, PULSE).channels["PPG"]
    assert channel.fs == pytest.approx(50)
    assert channel.samples == pytest.approx(PULSE)


def test_an_interval_marked_invalid_is_not_trusted(read):
    beats = read("rr_ms,valid", RR, [int(i != 9) for i in range(len(RR))]).beats["beats"]
    assert list(np.flatnonzero(~beats.good)) == [10]


def test_the_code_for_no_interval_does_not_delay_later_beats(read):
    beats = read("rr_ms", np.where(np.arange(len(RR)) == 9, 65535, RR)).beats["beats"]
    assert beats.times_s[-1] == pytest.approx(RR.sum() / 1000, abs=0.2)
