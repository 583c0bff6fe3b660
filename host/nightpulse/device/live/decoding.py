"""Turns live packets into a stream of sample blocks, one a channel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nightpulse.device.recording.placement import LiveRun
from nightpulse.device.stream import Packet
from nightpulse.formats.log.blocks import Blocks
from nightpulse.formats.log.index import index_packets
from nightpulse.recording import Floats
from nightpulse_dsp.packets.description import ChannelInfo


@dataclass(frozen=True)
class SampleBlock:
    """A block that does not start where the channel's last one ended comes after a gap."""

    info: ChannelInfo  # label, role, and the calibration of the counts
    fs: float
    start: int  # the recording's sample index
    counts: Floats  # NaN where the board had no sample


def sample_blocks(packet: Packet, run: LiveRun) -> list[SampleBlock]:
    """Empty unless the packet holds well-formed samples of a run that is placed and described."""
    if not packet.sample_ticks or run.description is None or run.shift is None:
        return []
    channels = run.description.channels
    located = Blocks.locate(index_packets(packet.raw)[0], len(channels))
    blocks = []
    for number, info in enumerate(channels if len(located.packets) else []):
        counts = np.full(packet.sample_ticks, np.nan)
        located.write_counts(number, counts, -packet.tick)
        blocks.append(SampleBlock(info, 1 / run.tick_s, packet.tick + run.shift, counts))
    return blocks
