"""Each device's layout, on files built here with known answers."""

import gzip
import json
import struct
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from nightpulse.errors import InputError
from nightpulse.formats import read
from nightpulse.study.inputs import Inputs, located
from support.cli import run_cli

UNIX, UTC_START = 1_600_000_000, datetime(2020, 9, 13, 12, 26, 40)
START = datetime(2023, 4, 7, 23, 59, 50)
WAVE = np.rint(500 + 100 * np.sin(np.arange(600) / 7))
RR_MS = [800 + 13 * (beat % 7) for beat in range(40)]


def write(path, *lines):
    data = "".join(f"{line}\n" for line in lines).encode()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)
    return path


def after(seconds):
    return (START + timedelta(seconds=float(seconds))).isoformat(timespec="milliseconds")


def roles(recording):
    return {label: channel.role for label, channel in recording.channels.items() if channel.role}


def intervals_ms(recording):
    beats = recording.beats["beats"]
    return list(np.rint(np.diff(beats.times_s)[~beats.after_gap[1:]] * 1000))


def check(channel, fs, samples):
    assert channel.fs == pytest.approx(fs, rel=1e-4)
    np.testing.assert_array_equal(channel.samples, samples)


def without(rows):
    return np.where(np.isin(np.arange(len(WAVE)), rows), np.nan, WAVE)


def test_e4_folder_shares_one_clock(tmp_path):
    files = [
        write(tmp_path / "BVP.csv", f"{UNIX}.00", "64.000000", *WAVE),
        write(tmp_path / "IBI.csv", f"{UNIX}.000000, IBI", "2.0,0.75", "2.875,0.875", "9.0,1.0", "9.75,0.75"),
        write(tmp_path / "HR.csv", f"{UNIX + 10}.000000", "1.000000", 61.5, 62.5),
        write(tmp_path / "ACC.csv", f"{UNIX}, {UNIX}, {UNIX}", "32.0, 32.0, 32.0", "1,2,63", "1,2,64"),
        write(tmp_path / "tags.csv", f"{UNIX + 4}.5"),
    ]
    recording = read(tmp_path)
    assert (recording.start, roles(recording)) == (UTC_START, {"BVP": "ppg", "HR": "heart_rate"})
    check(recording.channels["BVP"], 64, WAVE)
    check(recording.channels["HR"], 1, [np.nan] * 10 + [61.5, 62.5])
    check(recording.channels["ACC z"], 32, [63, 64])
    assert list(recording.beats["beats"].times_s) == [1.25, 2, 2.875, 8, 9, 9.75]
    assert intervals_ms(recording) == [750, 875, 1000, 750]
    assert recording.events[0].time_s == 4.5
    assert recording.sources == Inputs(located(".", tmp_path, "recording")).files() == files
    assert "Empatica E4, by the names" in run_cli("info", tmp_path).stdout


@pytest.mark.parametrize(
    "top", [[UNIX, 64], ["My night", "", f"{UNIX},00", "64,000000"], ["2020-09-13 12:26:40", "64.0"]]
)
@pytest.mark.parametrize("name", ["renamed.csv", "BVP.csv.gz"])
def test_e4_is_known_by_content(tmp_path, top, name):
    recording = read(write(tmp_path / name, *top, *WAVE.astype(int)))
    assert (recording.start, roles(recording)) == (UTC_START, {"BVP": "ppg"})
    check(recording.channels["BVP"], 64, WAVE)


def test_e4_saved_as_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for value in [UNIX, 1, 60, 0, 62]:
        book.active.append([value])
    book.save(tmp_path / "HR.xlsx")
    check(read(tmp_path / "HR.xlsx").channels["HR"], 1, [60, np.nan, 62])


def hrm(folder, interval, rows):
    top = ["[Params]", "Date=20230407", "StartTime=23:59:50.0", f"Interval={interval}", "", "[HRData]"]
    return write(folder / "a.hrm", *top, *rows)


def test_polar_hrm(tmp_path):
    recording = read(hrm(tmp_path, 238, RR_MS))
    assert (recording.start, intervals_ms(recording)) == (START, RR_MS)
    check(read(hrm(tmp_path, 5, ["60\t210", "65\t215"])).channels["HR"], 1, [60, 61, 62, 63, 64, 65])
    with pytest.raises(InputError, match="no beats or heart rate"):
        read(hrm(tmp_path, 204, [60, 61]))


@pytest.mark.parametrize(("heading", "label"), [("ecg [uV]", "ecg"), ("channel 0", "channel 0")])
def test_polar_logger_is_timed_by_the_sensor(tmp_path, heading, label):
    rows = [
        f"{after(n // 73 * 0.6)};{6 * 10**17 + n * 10**9 // 130};{value:.0f}"
        for n, value in enumerate(WAVE)
        if not 146 <= n < 219
    ]
    path = write(tmp_path / "a.txt", f"Phone timestamp;sensor timestamp [ns];{heading}", *rows)
    recording = read(path)
    assert (recording.start, roles(recording)) == (START, {label: "ecg" if label == "ecg" else "ppg"})
    check(recording.channels[label], 130, without(range(146, 219)))
    assert roles(read(path, channels={"ldf": label})) == {label: "ldf"}


def test_polar_ppi_distrusts_blocked_intervals(tmp_path):
    ends = np.cumsum(RR_MS) / 1000
    rows = [f"{after(end)};{RR_MS[n]};10;{int(n == 5)};1;1;70" for n, end in enumerate(ends)]
    heading = "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]"
    recording = read(write(tmp_path / "a.txt", heading, *rows))
    assert (recording.start, intervals_ms(recording)) == (START, RR_MS)
    assert list(np.flatnonzero(~recording.beats["beats"].good)) == [6]


def test_elitehrv_starts_at_its_name(tmp_path):
    path = write(tmp_path / "2023-04-07 23-59-50.txt", *RR_MS)
    assert (read(path).start, intervals_ms(read(path))) == (START, RR_MS)
    assert not read(path, fs=50).beats


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Time,Oxygen Level,Pulse Rate,Motion", "{:%H:%M:%S %b %d %Y},{},{},0"),
        ("Time,Oxygen Level,Pulse Rate,Motion", "{:%H:%M:%S %d/%m/%Y},{},{},0"),
        (
            "Time,SpO2(%),Pulse Rate(bpm),Motion,SpO2 Reminder,PR Reminder,",
            '"{:%I:%M:%S%p %b %d, %Y}",{},{},0,0,0,',
        ),
        ("Date,Time,SpO2(%),PR(bpm)", "{:%m/%d/%Y,%I:%M:%S %p},{},{}"),
    ],
)
def test_oximeters(tmp_path, heading, row):
    readings = [(95, 58)] * 10 + [(255, 65535), ("--", "--")] + [(91, 58)] * 10
    rows = [row.format(START + timedelta(seconds=4 * n), *pair) for n, pair in enumerate(readings)]
    recording = read(write(tmp_path / "a.csv", heading, *rows))
    assert recording.start == START
    assert "oximeter" in recording.format
    oxygen, pulse = recording.with_role("spo2", "heart_rate").values()
    check(oxygen, 0.25, [95] * 10 + [np.nan] * 2 + [91] * 10)
    assert np.nanmin(pulse.samples) == np.nanmax(pulse.samples) == 58


@pytest.mark.parametrize(
    "top",
    [
        [
            '"sep=\t"',
            "S_Timestamp_Unix_CAL\tS_Mag_X_CAL\tS_PPG_IBI_CAL\tS_PPG_A13_CAL\t",
            "ms\tlocal_flux\tms\tmV\t",
        ],
        ["S\tS\tS\tS", "Timestamp\tMag_X\tPPG_IBI\tS_PPG_A13", "CAL\tCAL\tCAL\tCAL", "mSecs\tlocal\tms\tmV"],
    ],
)
def test_shimmer(tmp_path, top):
    rows = [f"{UNIX * 1000 + n * 7.8125}\t0.25\t-1\t{value}\t" for n, value in enumerate(WAVE) if n != 99]
    recording = read(write(tmp_path / "a.csv", *top, *rows))
    assert (recording.start, roles(recording)) == (UTC_START, {"S_PPG_A13_CAL": "ppg"})
    assert recording.channels["S_PPG_A13_CAL"].unit == "mV"
    check(recording.channels["S_PPG_A13_CAL"], 128, without([99]))


def test_opensignals_counts_lost_samples(tmp_path):
    device = {"sensor": ["EDA", "BVP"], "column": ["nSeq", "DI", "A1", "A3"], "resolution": [4, 1, 10, 10]}
    device |= {"sampling rate": 100, "date": "2023-4-7", "time": "23:59:50.0"}
    top = ["# OpenSignals Text File Format. Version 1", f"# {json.dumps({'a': device})}", "# EndOfHeader"]
    rows = [f"{n % 16}\t0\t7\t{value:.0f}\t" for n, value in enumerate(WAVE) if n not in (15, 16)]
    recording = read(write(tmp_path / "a.txt", *top, *rows))
    assert (recording.start, roles(recording)) == (START, {"A3": "ppg"})
    check(recording.channels["A3"], 100, without([15, 16]))
    with pytest.raises(InputError, match="OpenSignals header"):
        read(write(tmp_path / "a.txt", top[0], "# {}", top[2], *rows))


def test_biosppy(tmp_path):
    top = ["# Simple Text Format", "# Sampling Rate (Hz):= 250.00", "# Labels:= Resp\tECG"]
    recording = read(write(tmp_path / "a.txt", *top, *(f"1.5\t{value}" for value in WAVE)))
    assert roles(recording) == {"ECG": "ecg"}
    check(recording.channels["ECG"], 250, WAVE)


def emotibit(folder, tag, times_ms, values):
    heading = (
        "LocalTimestamp,EmotiBitTimestamp,PacketNumber,DataLength,TypeTag,ProtocolVersion,DataReliability"
    )
    rows = [
        f"{UNIX + t / 1000},{t + 9000},1,3,{tag},1,100,{v}" for t, v in zip(times_ms, values, strict=True)
    ]
    return read(write(folder / "a.csv", f"{heading},{tag}", *rows))


def test_emotibit(tmp_path):
    recording = emotibit(tmp_path, "PR", np.maximum(np.arange(600) - 2, 0) * 40, WAVE)
    assert (recording.start, roles(recording)) == (UTC_START, {"PR": "ppg_red"})
    check(recording.channels["PR"], 25, WAVE)
    recording = emotibit(tmp_path, "BI", np.cumsum(RR_MS) + 30_000 * (np.arange(40) > 19), RR_MS)
    assert (intervals_ms(recording), recording.beats["beats"].after_gap.sum()) == (RR_MS, 1)


def test_bids_inherits_its_sidecars(tmp_path):
    path = write(tmp_path / "sub-1/func/sub-1_task-a_physio.tsv.gz", *(f"0\t{value}" for value in WAVE))
    with pytest.raises(InputError, match="no sidecar"):
        read(path)
    facts = {"SamplingFrequency": 10, "Columns": ["trigger", "cardiac"], "cardiac": {"Units": "mV"}}
    general = write(tmp_path / "task-a_physio.json", json.dumps(facts))
    write(tmp_path / "task-b_physio.json", "{}")
    own = write(path.with_name("sub-1_task-a_physio.json"), '{"SamplingFrequency": 100}')
    recording = read(path)
    assert (roles(recording), recording.channels["cardiac"].unit) == ({"cardiac": "ppg"}, "mV")
    check(recording.channels["cardiac"], 100, WAVE)
    assert recording.sources == Inputs(path).files() == [path, general, own]
    write(path, *(f"0\t{900 * (n % 80 < 2) + n % 5}" for n in range(600)))
    assert roles(read(path)) == {"cardiac": "ecg"}


def test_biopac(tmp_path):
    graph = struct.pack("<hllhhhd", 0, 38, 2000, 1, 0, 0, 5.0).ljust(2000, b"\0")
    fields = (256, 1, b"PPG - PPG100C", 0, 0, 0.0, 1.0, b"Volts", len(WAVE), 0.5, 1.0)
    channel = struct.pack("<lh40slhdd20sldd", *fields).ljust(256, b"\0")
    data = graph + channel + struct.pack("<4h", 4, 0, 2, 2) + WAVE.astype("<i2").tobytes() + bytes(8)
    (path := tmp_path / "a.acq").write_bytes(data)
    [pulse] = read(path).with_role("ppg").values()
    check(pulse, 200, WAVE * 0.5 + 1)
    path.write_bytes(data[:-500])
    with pytest.raises(InputError, match="cut short"):
        read(path)


def test_arduino(tmp_path):
    lines = [f"IR={value:.0f}, Avg BPM=0" + " No finger?" * (n == 7) for n, value in enumerate(WAVE)]
    stamped = [f"{after(n / 50)[11:]} -> {line}" for n, line in enumerate(lines)]
    recording = read(write(tmp_path / "a.txt", "Place your finger", *stamped))
    assert (recording.details["start_clock"], roles(recording)) == ("23:59:50", {"IR": "ppg"})
    check(recording.channels["IR"], 50, without([7]))
    check(read(write(tmp_path / "a.txt", *lines), fs=20).channels["IR"], 20, without([7]))
    with pytest.raises(InputError, match="--fs"):
        read(tmp_path / "a.txt")


def test_gzip_is_bounded_and_checked(tmp_path):
    path = write(tmp_path / "a.csv.gz", "rr_ms", *RR_MS)
    assert intervals_ms(read(path)) == RR_MS
    assert "no known device" in read(path).details["recognised"]
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(InputError, match="damaged or cut"):
        read(path)
    path.write_bytes(gzip.compress(b"0\n" * 2**19) * 40)
    with pytest.raises(InputError, match="unpack it yourself"):
        read(path)
