import struct
import zlib
from array import array
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nightpulse.errors import InputError
from nightpulse.formats import read
from nightpulse.measures.beats.board import board_beats
from nightpulse.simulator.body.sleeper import Sleeper
from nightpulse.simulator.run import simulate
from nightpulse_dsp import MISSING
from nightpulse_dsp.packets import frame
from nightpulse_dsp.packets.description import CLOCK_CHIP, ChannelInfo, Description
from nightpulse_dsp.packets.samples import LATE, MISSED, encode_samples, largest_payload
from support.logs import counts_of, known_counts, log_of, split_packets

TICKS = 3000
COUNTS = known_counts(TICKS)
LOG = log_of(COUNTS)
PACKETS = split_packets(LOG)
FS = 39.0625
thorough = settings(max_examples=150, deadline=None)


@pytest.fixture(scope="module")
def read_bytes(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "night.npl"

    def reader(data):
        path.write_bytes(data)
        return read(path)

    return reader


def check_salvage(read_bytes, damaged):
    """Every packet whose bytes survive is at its own time, nothing else is there, and the loss is counted."""
    surviving = [(kind, tick, packet) for kind, tick, packet in PACKETS if packet in damaged]
    present = np.zeros(TICKS, bool)
    for kind, tick, packet in surviving:
        if kind == frame.SAMPLES:
            present[tick : tick + packet[14]] = True
    if not present.any() or not any(kind == frame.DESCRIPTION for kind, _, _ in surviving):
        with pytest.raises(InputError, match=r"night\.npl"):
            read_bytes(damaged)
        return

    recording = read_bytes(damaged)
    closed = PACKETS[-1] in surviving
    length = TICKS if closed else np.flatnonzero(present)[-1] + 1
    for label, counts in COUNTS.items():
        expected = np.where(present, counts, MISSING)[:length]
        np.testing.assert_array_equal(counts_of(recording.channels[label]), expected)
    losses = recording.details["losses"]
    assert losses["lost_ticks"] == np.count_nonzero(~present[:length])
    assert losses["closed_cleanly"] == closed
    assert losses["damaged_bytes"] == len(damaged) - sum(len(p) * damaged.count(p) for _, _, p in surviving)
    assert bool(recording.notes) == bool(losses["lost_ticks"] or losses["damaged_bytes"] or not closed)
    for beats in recording.beats.values():
        intervals = np.diff(beats.times_s)[~beats.after_gap[1:]]
        np.testing.assert_allclose(intervals, 32 / FS, atol=0.03)


def test_an_undamaged_log_gives_back_every_count(read_bytes):
    check_salvage(read_bytes, LOG)
    flux = read_bytes(LOG).channels["ldf_finger"]
    assert (flux.fs, flux.unit, flux.role, flux.polarity) == (FS, "PU", "ldf", 1)
    assert flux.samples[0] == pytest.approx(250.0, abs=1e-12)


@thorough
@given(st.integers(0, len(LOG)))
def test_cut_at_any_byte(read_bytes, size):
    check_salvage(read_bytes, LOG[:size])


@thorough
@given(st.integers(0, len(LOG)))
def test_head_destroyed(read_bytes, size):
    check_salvage(read_bytes, LOG[size:])


@thorough
@given(st.lists(st.integers(0, 8 * len(LOG) - 1), max_size=40))
def test_bits_flipped(read_bytes, bits):
    damaged = bytearray(LOG)
    for bit in bits:
        damaged[bit // 8] ^= 1 << bit % 8
    check_salvage(read_bytes, bytes(damaged))


stretches = st.lists(st.tuples(st.integers(0, len(LOG)), st.integers(1, 2048)), min_size=1, max_size=4)


@thorough
@given(stretches, st.sampled_from([b"\x00", b"\xff"]))
def test_blocks_zeroed(read_bytes, blocks, filler):
    damaged = bytearray(LOG)
    for start, size in blocks:
        damaged[start : start + size] = filler * len(damaged[start : start + size])
    check_salvage(read_bytes, bytes(damaged))


@thorough
@given(stretches, st.integers(0, len(LOG)), st.booleans())
def test_blocks_repeated(read_bytes, blocks, at, overwrite):
    damaged = bytearray(LOG)
    for start, size in blocks:
        damaged[at : at + size * overwrite] = LOG[start : start + size]
    check_salvage(read_bytes, bytes(damaged))


count = st.one_of(st.integers(-(2**20), 2**20 - 1), st.integers(-3, 3), st.just(MISSING))


@thorough
@given(st.lists(st.tuples(count, count, st.sampled_from([0, LATE, MISSED])), min_size=1, max_size=64))
def test_any_block_of_counts_is_lossless(read_bytes, rows):
    first, second, timing = zip(*rows, strict=True)
    payload = bytearray(b"\xaa" * largest_payload(2))
    size = encode_samples(payload, [array("i", first), array("i", second)], bytearray(timing), 0, len(rows))
    channels = [ChannelInfo(label, "ppg", "", 1, 0, 1, -(2**22), 2**22) for label in "ab"]
    recording = read_bytes(
        frame.seal(frame.DESCRIPTION, 1, 0, Description(channels, 1).encode())
        + frame.seal(frame.SAMPLES, 1, 0, payload[:size])
    )
    assert tuple(counts_of(recording.channels["a"])) == first
    assert tuple(counts_of(recording.channels["b"])) == second
    assert recording.details["losses"]["late_ticks"] == timing.count(LATE)
    assert recording.details["losses"]["missed_ticks"] == timing.count(MISSED)


@thorough
@given(st.integers(0, 8), st.binary(max_size=60))
def test_a_sound_checksum_around_nonsense_never_crashes(read_bytes, kind, payload):
    try:
        recording = read_bytes(LOG + frame.seal(kind, 7, 0, payload))
    except InputError as error:
        refusal = str(error)
    else:
        assert all(len(channel.samples) == channel.length for channel in recording.channels.values())
        return
    assert kind == frame.PLACEMENT  # the one packet that can move the rest by years
    assert "days of gaps" in refusal


def test_unknown_packet_types_and_appended_fields_are_skipped(read_bytes):
    later = b"".join(
        frame.seal(kind, 7, tick, packet[14:-4] + (b"new" if kind in (1, 2, 5) else b""))
        + frame.seal(200, 7, tick, b"a later release's")
        for kind, tick, packet in PACKETS
    )
    recording = read_bytes(later)
    np.testing.assert_array_equal(counts_of(recording.channels["ppg"]), COUNTS["ppg"])
    assert recording.notes == []


def test_blocks_of_an_older_log_are_left_out_and_counted(read_bytes):
    older = split_packets(log_of({"ppg": np.full(200, 5), "ldf_finger": np.full(200, 6)}, run=8))
    recording = read_bytes(b"".join(packet for _, _, packet in older + PACKETS))
    np.testing.assert_array_equal(counts_of(recording.channels["ppg"]), COUNTS["ppg"])
    assert recording.details["losses"]["foreign_packets"] == len(older)
    assert "another recording" in recording.notes[0]


def test_the_start_time_comes_from_the_latest_description(read_bytes):
    description = Description([ChannelInfo(label, "ppg", "", 1, 0, 1, 0, 9) for label in COUNTS], 7)
    description.clock, description.start_s, description.start_ms = CLOCK_CHIP, 86400 * 366 + 3600, 250
    assert read_bytes(LOG).start is None
    recording = read_bytes(frame.seal(frame.DESCRIPTION, 7, TICKS + 1, description.encode()) + LOG)
    assert recording.start == datetime(2001, 1, 1, 1, 0, 0, 250_000)


@pytest.mark.parametrize("content", [b"time,ppg\n0,1\n", bytes(5000), b"\xf7N" * 50_000])
def test_a_file_that_is_no_log(read_bytes, content):
    with pytest.raises(InputError, match="not a nightpulse log"):
        read_bytes(content)


def test_a_newer_format_is_refused_by_name(read_bytes):
    body = struct.pack("<2sBBHII", b"\xf7N", 2, 1, 0, 7, 0)
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        read_bytes(body + struct.pack("<I", zlib.crc32(body)))


def test_a_small_file_cannot_claim_years(read_bytes):
    samples = next(packet for kind, _, packet in PACKETS if kind == frame.SAMPLES)
    with pytest.raises(InputError, match="days of gaps"):
        read_bytes(LOG + frame.seal(frame.SAMPLES, 7, 4_000_000_000, samples[14:-4]))


def test_format_version_1_stays_readable():
    """Never rewrite this fixture: it stands for every log that users already hold."""
    recording = read(Path(__file__).parents[3] / "fixtures" / "format_1.npl")
    for label, counts in known_counts(7500).items():
        np.testing.assert_array_equal(counts_of(recording.channels[label]), counts)
    ppg = recording.channels["ppg"]
    assert (ppg.fs, ppg.role, ppg.unit, ppg.polarity, ppg.limits) == (FS, "ppg", "count", -1, (0, 262143))
    assert recording.channels["ldf_finger"].resolution == 0.1
    assert recording.start == datetime(2026, 12, 21, 22, 30)
    assert [event.text for event in recording.events] == ["mark 1", "stopped: finished"]
    assert np.median(np.diff(recording.beats["ppg"].times_s)) == pytest.approx(32 / FS, abs=1e-3)
    features = recording.features["ppg"]
    assert [len(features[kind]["start_s"]) for kind in ("power", "gradient", "bands")] == [38, 1, 2]
    np.testing.assert_allclose(features["bands"]["pulsation_hz"], FS / 32, atol=0.01)
    assert recording.notes == []


@pytest.mark.parametrize("profile", ["wearable", "seat", "full"])
def test_a_log_takes_at_most_two_bytes_a_sample(tmp_path, profile):
    simulate(tmp_path / "n.npl", Sleeper(2, seed=3), profile=profile)
    samples = sum(channel.length for channel in read(tmp_path / "n.npl").channels.values())
    assert (tmp_path / "n.npl").stat().st_size <= 2 * samples


def test_the_host_recomputes_the_boards_results_from_the_samples(tmp_path):
    simulate(tmp_path / "n.npl", Sleeper(4, seed=1))
    recording = read(tmp_path / "n.npl")
    assert set(recording.beats) == {"ppg", "ldf_finger", "ldf_ear"}
    for label, logged in recording.beats.items():
        channel = recording.channels[label]
        again = board_beats(channel.samples, channel.fs, channel.polarity, channel.limits, channel.resolution)
        np.testing.assert_array_equal(np.rint(again.times_s * FS * 256), np.rint(logged.times_s * FS * 256))
        np.testing.assert_array_equal(again.good, logged.good)
        bands = recording.features[label]["bands"]
        assert bands["mean"][0] == pytest.approx(channel.samples[:3516].mean(), rel=1e-6)
        assert bands["sd"][0] == pytest.approx(channel.samples[:3516].std(ddof=1), rel=1e-6)
