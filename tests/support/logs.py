"""Logs of known counts, written by the real firmware."""

import io
import struct
import zlib
from array import array

import numpy as np

from nightpulse.simulator.hardware.board import OneFileCard, SimulatedBoard
from nightpulse_dsp import MISSING
from nightpulse_fw.app import Application
from nightpulse_fw.channels import channel_info


class TableSensor:
    """Gives the rows of a table of counts, one a read."""

    delay_ticks = 0

    def __init__(self, columns):
        self.channels = [channel_info(label) for label in columns]
        self._rows = iter(np.column_stack(list(columns.values())).tolist())

    def start(self, report):
        pass

    tend = start

    def read(self, due_us):
        self.counts = array("i", next(self._rows))


class KeptFile(io.BytesIO):
    def close(self):
        pass


def log_of(columns, run=7):
    """The bytes of a log that holds {label: counts}."""
    file = KeptFile()
    board = SimulatedBoard([TableSensor(columns)], OneFileCard(file), run, "test")
    Application(board).run(len(next(iter(columns.values()))))
    return file.getvalue()


def known_counts(ticks):
    """Two channels in whole-number arithmetic, so that they are the same on every machine for ever."""
    tick = np.arange(ticks)
    phase = tick % 32  # 73.2 beats a minute
    pulse = np.where(phase < 4, phase * 350, 1400 - (phase - 4) * 50)
    jitter = tick * 7919 % 13
    flux = 2500 + pulse // 2 + jitter
    flux[1000:1100] = MISSING
    return {"ppg": 100_000 - pulse + jitter, "ldf_finger": flux}


def counts_of(channel):
    """A channel with no offset as counts again, gaps as MISSING."""
    return np.nan_to_num(np.rint(channel.samples / channel.resolution), nan=MISSING).astype(int)


def split_packets(data):
    """(type, tick, bytes) of each packet of an undamaged log, parsed from the specification alone."""
    packets, at = [], 0
    while at < len(data):
        sync, _, kind, length, _, tick = struct.unpack_from("<2sBBHII", data, at)
        packet = data[at : at + 18 + length]
        assert sync == b"\xf7N"
        assert zlib.crc32(packet[:-4]) == int.from_bytes(packet[-4:], "little")
        packets.append((kind, tick, packet))
        at += len(packet)
    return packets
