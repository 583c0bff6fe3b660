from datetime import datetime

import edfio
import mne
import numpy as np
import pyedflib
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from nightpulse.formats import export, read
from nightpulse.recording import Beats, Channel, Event, Recording
from support.shared_data import DATA, needs_data

FS = 39.0625
VOLTS_PER_COUNT = 3.3 / 4095


def night(length=3001, start=datetime(2024, 2, 29, 23, 5, 7, 250000)):
    rng = np.random.default_rng(1)
    ppg = rng.integers(100_000, 160_000, length).astype(float)
    ldf = rng.integers(3, 4090, length) * VOLTS_PER_COUNT
    ppg[100:150] = ldf[100:150] = ppg[:2] = ldf[-3:] = np.nan
    beats = Beats(
        np.array([0.5, 1.3000001, 4.2, 5]), np.array([1, 0, 1, 0], bool), np.array([1, 0, 0, 1], bool)
    )
    channels = {
        "ppg": Channel(ppg, FS, "count", "ppg", polarity=-1, limits=(0, 262143), resolution=1),
        "left": Channel(ldf, FS, "V", "ldf", polarity=1, resolution=VOLTS_PER_COUNT),
    }
    return Recording(
        channels, start, [Event(1.5, "Knopf gedrückt"), Event(2, "card slow", 0.25)], {"ppg": beats}
    )


def round_trip(recording, path):
    notes = export(recording, path)
    return read(path), " ".join(notes)


def assert_marks_equal(found, expected):
    assert [event.text for event in found] == [event.text for event in expected]
    assert_allclose([event[::2] for event in found], [event[::2] for event in expected], atol=1e-9)


@pytest.mark.parametrize("suffix", [".edf", ".BDF"])
def test_reads_back_the_same(tmp_path, suffix):
    original = night()
    copy, notes = round_trip(original, tmp_path / f"n{suffix}")
    assert "rounded" not in notes
    assert (copy.start, copy.notes, list(copy.channels)) == (original.start, [], ["ppg", "left"])
    assert_marks_equal(copy.events, original.events)
    for found, expected in zip(copy.beats["ppg"], original.beats["ppg"], strict=True):
        assert_allclose(found, expected, atol=1e-9)
    for label, channel in original.channels.items():
        assert_array_equal(copy.channels[label].samples, channel.samples)
        for fact in ("fs", "unit", "role", "polarity", "limits", "resolution"):
            assert getattr(copy.channels[label], fact) == getattr(channel, fact)


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize("length", [251, 625, 3001, 7919, 18750, 20011])
def test_other_libraries_agree(tmp_path, suffix, length):
    original, path = night(length), tmp_path / f"n{suffix}"
    export(original, path)
    by_edfio = edfio.read_edf(path) if suffix == ".edf" else edfio.read_bdf(path)
    by_mne = mne.io.read_raw(path, verbose="warning")
    with pyedflib.EdfReader(str(path)) as by_pyedflib:
        assert by_pyedflib.getStartdatetime().replace(microsecond=0) == original.start.replace(microsecond=0)
        views = [
            (
                by_edfio.signals[0].sampling_frequency,
                [s.data for s in by_edfio.signals],
                [a.text for a in by_edfio.annotations],
            ),
            (by_mne.info["sfreq"], by_mne.get_data(), by_mne.annotations.description),
            (
                by_pyedflib.getSampleFrequency(0),
                [by_pyedflib.readSignal(i) for i in (0, 1)],
                by_pyedflib.readAnnotations()[2],
            ),
        ]
    for fs, signals, texts in views:
        assert fs == FS
        assert sum(text.startswith("Beat") for text in texts) == 4
        assert sum(text.startswith("BAD_gap") for text in texts) == 3
        assert "Knopf gedrückt" in list(texts)
        for values, channel in zip(signals, original.channels.values(), strict=True):
            assert np.nanmax(np.abs(values[:length] - channel.samples)) < channel.resolution / 50
    skipped = np.isnan(by_mne.get_data(reject_by_annotation="NaN", verbose="warning")[0])
    assert skipped[100:150].all()
    assert not skipped[3:99].any()


def test_18_bits_are_rounded_in_edf_and_exact_in_bdf(tmp_path):
    counts = np.arange(2.0**18)
    original = Recording({"ppg": Channel(counts, FS, resolution=1, limits=(1001, 200_002))})
    copy, notes = round_trip(original, tmp_path / "n.edf")
    channel = copy.channels["ppg"]
    assert np.abs(channel.samples - counts).max() == pytest.approx(2, abs=0.001)
    assert "up to 2 counts" in notes
    assert channel.samples[1001] <= channel.limits[0]
    assert channel.samples[200_002] >= channel.limits[1]
    assert_array_equal(round_trip(original, tmp_path / "n.bdf")[0].channels["ppg"].samples, counts)


def test_full_16_bit_span_with_a_gap_is_exact(tmp_path):
    values = np.array([0, np.nan, 1, 65535]) * (3.3 / 65536)
    copy, _ = round_trip(Recording({"a": Channel(values, FS, resolution=3.3 / 65536)}), tmp_path / "n.edf")
    assert_array_equal(copy.channels["a"].samples, values)


@settings(deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow], max_examples=40)
@given(
    st.lists(st.floats(-1e12, 1e12) | st.just(np.nan), max_size=40),
    st.sampled_from([0.2, 1 / 0.066, 15.15, 29.97, FS, 1000, np.pi]),
)
def test_any_signal_comes_back_within_half_a_step(tmp_path_factory, values, fs):
    path = tmp_path_factory.getbasetemp() / "any.edf"
    original = Recording({"a": Channel(values, fs), "b": Channel([1, 2, 3], 1)})
    copy = round_trip(original, path)[0].channels["a"]
    assert copy.fs == fs
    assert_allclose(copy.samples, values, rtol=1e-12, atol=(copy.resolution or 0) * 0.501)
    with pyedflib.EdfReader(str(path)) as reader:
        error = np.abs(reader.readSignal(0)[: len(values)] - values)
    assert not (error > (copy.resolution or 1e-3)).any()


@pytest.mark.parametrize(("base", "amplitude"), [(0, 1e-7), (0, 1e-12), (5, 1e-7)])
def test_tiny_signal_is_not_flattened(tmp_path, base, amplitude):
    values = base + amplitude * np.linspace(0, 1, 50)
    copy, notes = round_trip(Recording({"a": Channel(values, 10)}), tmp_path / "n.edf")
    assert_allclose(copy.channels["a"].samples, values, rtol=0, atol=amplitude / 1000)
    assert "rounded" in notes


@pytest.mark.parametrize("rates", [(np.pi, 1), (15.15, 1 / 3), (FS, 29.97, 1)])
def test_unrelated_rates_share_a_file(tmp_path, rates):
    original = Recording({str(fs): Channel(np.arange(round(fs * 500)), fs) for fs in rates})
    copy, _ = round_trip(original, tmp_path / "n.edf")
    for label, channel in original.channels.items():
        assert copy.channels[label].fs == channel.fs
        assert_array_equal(copy.channels[label].samples, channel.samples)
    with pyedflib.EdfReader(str(tmp_path / "n.edf")) as reader:
        assert_allclose(reader.getSampleFrequencies(), rates, rtol=1e-4)


@pytest.mark.parametrize("start", [None, datetime(1970, 1, 1)])
def test_unknown_start_stays_unknown(tmp_path, start):
    copy, notes = round_trip(night(start=start), tmp_path / "n.edf")
    assert (copy.start, list(copy.details)) == (None, ["recognised"])
    assert "placeholder" in notes


def test_awkward_labels_and_texts(tmp_path):
    labels = ["Durchblutung Zeigefinger", "Durchblutung Zeigezehe", "脈波", "EDF Annotations", "a@@b"]
    texts = ["BAD_gap", "BAD_padding", "Beat@@ppg", "", "two\nlines\x14"]
    original = Recording(
        {label: Channel(np.arange(50) + i, 10, "µV/√Hz rms") for i, label in enumerate(labels)},
        events=[Event(1, text, 1) for text in texts],
        beats={labels[1]: night().beats["ppg"]},
    )
    copy, _ = round_trip(original, tmp_path / "n.edf")
    assert (list(copy.channels), list(copy.beats)) == (labels, [labels[1]])
    assert [event.text for event in copy.events] == [*texts[:-1], "two lines"]
    assert_array_equal(copy.channels["脈波"].samples, np.arange(2, 52))
    assert copy.channels["脈波"].unit == "µV/√Hz rms"
    with pyedflib.EdfReader(str(tmp_path / "n.edf")) as reader:
        assert len(set(reader.getSignalLabels())) == 5


def test_burst_of_events_does_not_bloat_the_file(tmp_path):
    events = [Event(3599, f"fault {i}") for i in range(2000)]
    copy, _ = round_trip(Recording({"a": Channel(np.zeros(36000), 10)}, events=events), tmp_path / "n.edf")
    assert copy.events == events
    assert (tmp_path / "n.edf").stat().st_size < 300_000


def test_beats_without_signals(tmp_path):
    copy, _ = round_trip(Recording({}, beats=night().beats), tmp_path / "n.edf")
    assert_allclose(copy.beats["ppg"].times_s, [0.5, 1.3000001, 4.2, 5])
    assert len(edfio.read_edf(tmp_path / "n.edf").annotations) == 4


def test_header_wins_after_another_program_rescaled_a_signal(tmp_path):
    export(Recording({"a": Channel([1, 2, 3], 1)}), tmp_path / "n.edf")
    edited = edfio.read_edf(tmp_path / "n.edf", lazy_load_data=False)
    edited.signals[0].update_data(edited.signals[0].data * 10)
    edited.write(tmp_path / "edited.edf")
    assert_allclose(read(tmp_path / "edited.edf").channels["a"].samples, [10, 20, 30], atol=1e-3)


@needs_data
@pytest.mark.parametrize(
    "name", ["formats/nox_a1_psg.edf", "formats/oximeter_with_gaps.edf", "bidmc/bidmc01.edf"]
)
def test_real_files_survive_export(tmp_path, name):
    original = read(DATA / name)
    copy, notes = round_trip(original, tmp_path / "n.edf")
    assert "rounded" not in notes
    del copy.details["recognised"], original.details["recognised"]
    assert (copy.events, copy.details) == (original.events, original.details)
    for label, channel in original.channels.items():
        assert_allclose(copy.channels[label].samples, channel.samples, atol=channel.resolution / 1e6)
    with pyedflib.EdfReader(str(tmp_path / "n.edf")) as reader:
        assert list(reader.getSampleFrequencies()) == [channel.fs for channel in original.channels.values()]
