"""From bytes to what the live view shows."""

import numpy as np
import pytest

from nightpulse.device.live.braille import waveform
from nightpulse.device.live.decoding import sample_blocks
from nightpulse.device.live.monitor import Monitor
from nightpulse.device.recording.placement import Placer
from nightpulse.device.stream import Packet, Splitter
from nightpulse_dsp import MISSING
from nightpulse_dsp.packets import frame
from nightpulse_dsp.packets.description import decode_description
from support.logs import known_counts, log_of, split_packets


def saved(log, placer=None):
    placer = placer or Placer()
    packets = [kept for packet in Splitter().feed(log) for kept in placer.take(packet, now=0.0)]
    return [(packet, placer.runs[packet.run]) for packet in packets]


@pytest.mark.parametrize("size", [1, 7, 5000])
def test_packets_come_whole_however_the_bytes_are_cut(size):
    packets = [data for _, _, data in split_packets(log_of(known_counts(1200)))]
    noisy, splitter = b"text \xf7N\x01\x02\xff\x0f".join(packets), Splitter()
    found = [one.raw for at in range(0, len(noisy), size) for one in splitter.feed(noisy[at : at + size])]
    assert found == packets


def test_blocks_hold_the_counts_that_the_sensor_gave():
    truth = known_counts(1200)
    blocks = [block for item in saved(log_of(truth)) for block in sample_blocks(*item)]
    for label, counts in truth.items():
        own = [block for block in blocks if block.info.label == label]
        assert [block.start for block in own] == [tick for tick in range(1200) if tick % 256 % 43 == 0]
        assert np.array_equal(np.nan_to_num(np.hstack([block.counts for block in own]), nan=MISSING), counts)


def test_a_watchdog_restart_played_back_fast_keeps_the_boards_gap():
    placer = Placer()
    saved(log_of(known_counts(1200), run=7), placer)
    for packet in Splitter().feed(log_of(known_counts(1200), run=8)):
        if packet.kind == frame.DESCRIPTION:
            told = decode_description(packet.payload)
            told.night, told.night_tick = 7, 1600
            placer.take(Packet.parse(frame.seal(packet.kind, 8, packet.tick, told.encode())), now=0.0)
        else:
            placer.take(packet, now=0.0)
    assert (placer.length, placer.lost_ticks) == (2800, 400)


@pytest.mark.parametrize(
    ("count", "quality"), [(None, "good"), (MISSING, "no signal"), (90_000, "no pulse"), (262_143, "clipped")]
)
def test_pulse_rate_and_quality(count, quality):
    counts, monitor = known_counts(2000)["ppg"], Monitor()
    if count is not None:
        counts[1200:] = count
    for item in saved(log_of({"ppg": counts})):
        monitor.add(*item)
    channel = monitor.channels["ppg"]
    assert channel.quality == quality
    assert channel.pulse_bpm == (pytest.approx(60 * 39.0625 / 32, abs=0.3) if count is None else None)
    assert monitor.card == "writing"
    assert monitor.events == ["0:00:51 stopped: finished"]


def test_the_waveform_is_upright_and_leaves_gaps_blank():
    assert waveform(np.array([0, 0, np.nan, np.nan, 9, 9]), 3, 2) == ["  ⠉", "⣀  "]


def test_a_channel_without_a_pulse_gets_no_rate():
    monitor = Monitor()
    for item in saved(log_of({"magnetic": known_counts(900)["ldf_finger"] + 10_000})):
        monitor.add(*item)
    channel = monitor.channels["magnetic"]
    assert (channel.pulse_bpm, channel.quality) == (None, "in range")
