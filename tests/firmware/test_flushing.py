"""How long samples wait for the card, and what the short wait costs in bytes and writes."""

import io

import pytest

from nightpulse.simulator.body.sleeper import Sleeper
from nightpulse.simulator.hardware.board import OneFileCard
from nightpulse.simulator.hardware.clock import Clock
from nightpulse.simulator.hardware.rig import Rig
from nightpulse.simulator.run import simulate
from nightpulse_dsp import TICK_US
from nightpulse_dsp.packets import frame
from nightpulse_dsp.packets.samples import BLOCK_TICKS
from nightpulse_fw import pipeline
from nightpulse_fw.app import Application
from nightpulse_fw.channels import PROFILES
from support.board.card_nights import packets_in


def test_no_sample_waits_over_1_25_s_and_a_status_costs_no_write():
    flushes = []

    class WatchedFile(io.BytesIO):
        def flush(self):
            flushes.append((app.sampler.elapsed, list(packets_in(self.getvalue()))))

    app = Application(Rig(Clock(), OneFileCard(WatchedFile())))
    app.run(1200)
    held_ticks = held_packets = 0
    for now, packets in flushes:
        assert (now - held_ticks) * TICK_US <= 1_250_000
        assert {kind for kind, _, _ in packets[held_packets:]} != {frame.STATUS}
        held_ticks = sum(payload[0] for kind, _, payload in packets if kind == frame.SAMPLES)
        held_packets = len(packets)
    assert held_ticks == 1200
    assert sum(kind == frame.STATUS for kind, _, _ in packets) == 5


@pytest.mark.parametrize("profile", PROFILES)
def test_short_packets_add_at_most_a_tenth_to_a_log(profile, tmp_path, monkeypatch):
    def size():
        simulate(tmp_path / "night.npl", Sleeper(1, seed=0), profile=profile)
        return (tmp_path / "night.npl").stat().st_size

    short = size()
    monkeypatch.setattr(pipeline, "_PACKET_TICKS", BLOCK_TICKS)
    assert 1 < short / size() <= 1.1
