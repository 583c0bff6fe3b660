from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from nightpulse.errors import InputError
from nightpulse.formats import read
from nightpulse.recording import Event
from support.edf_files import annotations, signal, write_edf
from support.shared_data import DATA, needs_data

RAMP = np.arange(12).reshape(3, 4)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.edf"


def stamps(*onsets):
    return annotations(*("" if onset is None else f"+{onset}\x14\x14\0" for onset in onsets))


@pytest.mark.parametrize(
    ("record_s", "count", "fs"), [(2, 512, 256), ("0,5", 50, 100), (0.07, 7, 100), (4, 1, 0.25)]
)
def test_rate_is_samples_per_record_over_its_duration(path, record_s, count, fs):
    write_edf(
        path, signal("a", np.zeros((3, count))), signal("b", np.zeros((3, 2 * count))), record_s=record_s
    )
    assert [(c.fs, c.length) for c in read(path).channels.values()] == [(fs, 3 * count), (2 * fs, 6 * count)]


@pytest.mark.parametrize(("physical", "expected"), [((10, 20), [10, 15, 20]), ((20, 10), [20, 15, 10])])
def test_calibration(path, physical, expected):
    write_edf(path, signal("a", [[-50, 0, 50]], unit="mV", physical=physical, digital=(-50, 50)))
    channel = read(path).channels["a"]
    assert_allclose(channel.samples, expected)
    assert (channel.unit, channel.resolution) == ("mV", 0.1)


@pytest.mark.parametrize(
    ("physical", "digital", "limits"),
    [
        ((-5, 5), (-500, 500), (-5, 5)),
        ((0, 4095), (-2048, 2047), (0, 4095)),
        ((0.22, 0.69), (-32768, 32767), None),
    ],
)
def test_only_an_input_range_counts_as_clipping_limits(path, physical, digital, limits):
    write_edf(path, signal("a", RAMP, physical=physical, digital=digital))
    assert read(path).channels["a"].limits == limits


@pytest.mark.parametrize("variant", ["EDF+D", "EDF+C"])
def test_gaps_between_records_are_kept(path, variant):
    write_edf(path, signal("a", np.arange(8).reshape(4, 2)), stamps(0, 1, 3.5, 4.5), variant=variant)
    recording = read(path)
    assert_array_equal(recording.channels["a"].samples, [0, 1, 2, 3, np.nan, np.nan, np.nan, 4, 5, 6, 7])
    assert "1.5 s" in recording.notes[-1]


@pytest.mark.parametrize(
    ("variant", "onsets"),
    [("EDF+D", (0, 1.01, 1.99)), ("EDF+D", (0, None, 2)), ("EDF+C", (0, 0, 0)), ("EDF+C", (0, 10, 20))],
)
def test_sloppy_record_times_make_no_gaps(path, variant, onsets):
    write_edf(path, signal("a", RAMP), stamps(*onsets), variant=variant)
    assert_array_equal(read(path).channels["a"].samples, RAMP.ravel())


@pytest.mark.parametrize(
    ("onsets", "cause"),
    [((0, 5, 2), "record 3 starts before"), ((0, 1, 10**12), "14 days"), ((None,) * 3, "does not say when")],
)
def test_impossible_record_times_are_refused(path, onsets, cause):
    with pytest.raises(InputError, match=cause):
        read(write_edf(path, signal("a", RAMP), stamps(*onsets), variant="EDF+D"))


def test_times_count_from_the_first_record(path):
    texts = annotations(
        "+0.25\x14\x14\0+2.25\x150.5\x14Apnée\x14BAD_gap\x14\0",
        "+1.25\x14\x14Lights\x14\0",
        "+2.25\x14\x14\0junk\0",
    )
    recording = read(write_edf(path, signal("a", RAMP), texts, variant="EDF+C"))
    assert recording.start == datetime(2021, 3, 17, 22, 30, 5, 250000)
    assert recording.events == [Event(1, "Lights"), Event(2, "Apnée", 0.5), Event(2, "BAD_gap", 0.5)]
    assert recording.notes == ["1 damaged annotations were left out."]
    assert_array_equal(recording.channels["a"].samples, RAMP.ravel())


@pytest.mark.parametrize(
    ("fields", "year", "noted"),
    [
        ({"date": "17.03.99"}, 1999, False),
        ({"date": "17/03/21", "time": "22:30:05"}, 2021, False),
        ({"date": "17.03.yy", "recording": "Startdate 17-MAR-2090 X X X"}, 2090, False),
        ({"recording": "Startdate 17-MRZ-2021 X X X"}, 2021, True),
        ({"recording": "Startdate X X X X"}, None, False),
        ({"date": "01.01.85"}, None, False),
        ({"date": "00.00.00"}, None, True),
        ({"time": "25.00.00"}, None, True),
    ],
)
def test_start(path, fields, year, noted):
    recording = read(write_edf(path, signal("a", RAMP), **fields))
    assert recording.start == (year and datetime(year, 3, 17, 22, 30, 5))
    assert bool(recording.notes) == noted


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_accents_and_degree_signs(path, encoding):
    write_edf(path, signal("Température", RAMP, unit="°C"), encoding=encoding)
    assert read(path).channels["Température"].unit == "°C"


def test_repeated_and_blank_labels_lose_no_signal(path):
    recording = read(write_edf(path, signal("a", RAMP), signal("a", RAMP + 1), signal("", RAMP + 2)))
    assert {label: c.samples[0] for label, c in recording.channels.items()} == {
        "a": 0,
        "a (2)": 1,
        "signal 3": 2,
    }


@pytest.mark.parametrize("ranges", [{"digital": (0, 0)}, {"physical": (1, 1)}, {"physical": ("", "n/a")}])
def test_signal_without_calibration_gives_counts(path, ranges):
    recording = read(write_edf(path, signal("unused", RAMP, unit="uV", **ranges)))
    assert_array_equal(recording.channels["unused"].samples, RAMP.ravel())
    assert recording.channels["unused"].unit == ""
    assert "calibration" in recording.notes[0]


@pytest.mark.parametrize(
    "fields", [{"records": -1}, {"records": 99999999}, {"records": 1}, {"records": ""}, {"header_bytes": 9}]
)
def test_file_size_overrules_the_header(path, fields):
    recording = read(write_edf(path, signal("a", RAMP), **fields))
    assert_array_equal(recording.channels["a"].samples, RAMP.ravel())
    assert len(recording.notes) == 1


def test_cut_at_any_byte_gives_the_whole_records_or_an_error(path):
    whole = write_edf(path, signal("a", RAMP)).read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        if size < 520:
            with pytest.raises(InputError, match=r"night\.edf"):
                read(path)
        else:
            recording = read(path)
            assert_array_equal(recording.channels["a"].samples, RAMP[: (size - 512) // 8].ravel())
            assert recording.notes


@settings(deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow], max_examples=300)
@given(st.integers(0, 1150), st.binary(max_size=8) | st.text("0123456789-+.e ", max_size=8).map(str.encode))
def test_any_damage_gives_a_recording_or_an_input_error(tmp_path_factory, position, damage):
    path = write_edf(
        tmp_path_factory.getbasetemp() / "fuzz.edf", signal("a", RAMP), stamps(0, 1, 5), variant="EDF+D"
    )
    content = path.read_bytes()
    path.write_bytes(content[:position] + damage + content[position + len(damage) :])
    try:
        recording = read(path)
    except InputError:
        return
    assert all(len(channel.samples) == channel.length for channel in recording.channels.values())


def test_samples_stay_in_the_file_until_used(path):
    recording = read(write_edf(path, signal("a", RAMP)))
    path.unlink()
    assert recording.duration_s == 3
    with pytest.raises(InputError, match="moved"):
        recording.channels["a"].samples.sum()


def test_bdf_written_by_pyedflib(tmp_path):
    path = tmp_path / "night.bdf"
    counts = np.linspace(-(2**23), 2**23 - 1, 512).astype(np.int32)
    headers = pyedflib.highlevel.make_signal_headers(
        ["a"], "uV", 256, -(2**23), 2**23 - 1, -(2**23), 2**23 - 1
    )
    pyedflib.highlevel.write_edf(str(path), [counts], headers, digital=True)
    assert_array_equal(read(path).channels["a"].samples, counts)


@needs_data
def test_real_files_agree_with_edfio():
    paths = sorted(DATA.rglob("*.edf"))
    assert paths
    for path in paths:
        recording, reference = read(path), edfio.read_edf(path, header_encoding="utf-8")
        assert list(recording.channels) == list(reference.labels)
        assert len(recording.events) == len([a for a in reference.annotations if a.text])
        for channel, expected in zip(recording.channels.values(), reference.signals, strict=True):
            assert channel.fs == expected.sampling_frequency
            assert_allclose(
                channel.samples[~np.isnan(channel.samples)], expected.data, atol=channel.resolution / 1e3
            )


@needs_data
@pytest.mark.parametrize(
    ("name", "roles"),
    [
        ("bidmc/bidmc01.edf", {"Pleth": "ppg", "ECG II": "ecg"}),
        ("flow/cpap_flow.edf", {"Flow.40ms": "flow"}),
        ("flow/cpap_machine_values.edf", {}),
        ("formats/oximeter_with_gaps.edf", {"SaO2": "spo2"}),
        (
            "formats/nox_a1_psg.edf",
            {
                "ECG": "ecg",
                "Airflow": "flow",
                "Nasal Pressure": "flow",
                "Pulse Waveform": "ppg",
                "Saturation": "spo2",
                "SpO2 B-B": "spo2",
            },
        ),
    ],
)
def test_roles_in_real_files(name, roles):
    assert {label: c.role for label, c in read(DATA / name).channels.items() if c.role} == roles
