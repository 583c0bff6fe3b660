"""The whole application gives the same bytes on CPython and on both MicroPython builds."""

from array import array

import numpy as np
import pytest

from nightpulse.simulator.body.sleeper import Sleeper
from nightpulse.simulator.ideal_sensor import noisy_counts
from nightpulse_dsp import MISSING
from nightpulse_dsp.features import BANDS, POWER
from nightpulse_dsp.packets import frame
from nightpulse_dsp.packets.records import decode_features
from nightpulse_fw.channels import PROFILES, channel_info
from support.logs import split_packets
from support.runtimes import RUNTIMES, run_on

BOARD = """
import json
from array import array
from hardware.board import OneFileCard, SimulatedBoard
from nightpulse_fw.app import Application
from nightpulse_fw.channels import PROFILES, channel_info

class Sensor:
    delay_ticks = 0
    channels = [channel_info(label) for label in PROFILES["full"]]
    counts = array("i", [0] * 6)
    table = array("i", open("counts", "rb").read())
    def start(self, report):
        self.at = 0
    def tend(self, report): pass
    def read(self, due_us):
        for i in range(6):
            self.counts[i] = self.table[self.at + i]
        self.at += 6

class File:
    data = bytearray()
    def write(self, data):
        self.data.extend(data)
        return len(data)
    def flush(self): pass
    def close(self): pass

board = SimulatedBoard([Sensor()], OneFileCard(File()), 0xFEDCBA98, "test")
app = Application(board)
"""


def table(counts):
    return {"counts": array("i", counts.ravel().tolist()).tobytes()}


@pytest.fixture(scope="module")
def packets():
    rng = np.random.default_rng(0)
    sleeper, times = Sleeper(2), np.arange(4000) / 39.0625
    counts = np.column_stack([noisy_counts(sleeper, channel_info(ch), times, rng) for ch in PROFILES["full"]])
    counts[500:600, 3] = MISSING
    counts[900:1000, 1] = rng.choice([0, 2**18 - 1], 100)
    script = BOARD + "app.run(4000)\nprint(json.dumps(File.data.hex()))"
    return {name: split_packets(bytes.fromhex(run_on(name, script, table(counts)))) for name in RUNTIMES}


@pytest.mark.parametrize("runtime", ["unix", "wasm"])
@pytest.mark.parametrize("kind", [frame.SAMPLES, frame.BEATS, frame.EVENT])
def test_packet_bytes_are_identical(packets, runtime, kind):
    ours, theirs = ([p for k, _, p in packets[name] if k == kind] for name in ("cpython", runtime))
    assert ours
    assert theirs == ours


def test_descriptions_differ_only_in_saying_that_unix_has_no_ulab(packets):
    cpython, unix, wasm = (packets[name][0][2] for name in RUNTIMES)
    assert wasm == cpython
    assert [(at, a, b) for at, (a, b) in enumerate(zip(cpython[:-4], unix, strict=False)) if a != b] == [
        (33, 1, 0)
    ]


def test_features_agree(packets):
    def values(runtime, wanted):
        payloads = [p[14:-4] for kind, _, p in packets[runtime] if kind == frame.FEATURES]
        return np.array(
            [r[3] for r in sorted(r for p in payloads for r in decode_features(p)) if r[1] == wanted]
        )

    assert np.isfinite(values("cpython", POWER)).sum() > 50
    for runtime in ("unix", "wasm"):
        np.testing.assert_array_equal(values(runtime, POWER), values("cpython", POWER))
    assert np.isfinite(values("cpython", BANDS)).all(axis=1).sum() == 2
    np.testing.assert_allclose(values("wasm", BANDS), values("cpython", BANDS), rtol=1e-6)


def test_the_per_sample_path_allocates_nothing_with_31_bit_integers():
    rng = np.random.default_rng(1)
    tick = np.arange(1280)
    pulse = -np.sin(tick * 0.2) - 0.3 * np.sin(tick * 0.4)  # light falls in systole
    counts = np.column_stack(
        [
            np.interp(pulse, (pulse.min(), pulse.max()), (1, 2**18 - 2)).astype(int),
            tick % 2 * (2**18 - 1),
            rng.integers(-799, 25600, len(tick)),
            rng.choice([-32768, 32767, MISSING], len(tick)),
            tick % 2 * (2**21 - 1) - 2**20,
            np.full(len(tick), MISSING),
        ]
    )
    script = """
import micropython
from nightpulse_fw.ticks import ticks_add
from nightpulse_dsp.packets.samples import encode_samples, largest_payload
sampler, pipeline, out = app.sampler, app.pipeline, bytearray(largest_payload(6))
clock = board.clock
clock.now_us = 2**30 - 5_000_000  # the counter wraps on the way
sampler.revive()
sampler.begin()

def block(first):
    micropython.heap_lock()
    try:
        for _ in range(64):
            clock.now_us = ticks_add(clock.now_us, 25600)
            board.pressed = pipeline.done & 15 < 4
            app.on_tick(None)
            pipeline.take_tick()
        encode_samples(out, sampler.columns, sampler.timing, first % 512, 64)
    finally:
        micropython.heap_unlock()

for first in range(0, 1280, 64):
    block(first)
    sampler.released = first + 64
print(json.dumps([pipeline.done, sampler.written, pipeline._beat_bytes // 6]))
"""
    done, written, beats = run_on("wasm", BOARD + script, table(counts), timeout=30)
    assert done == written == 1280
    assert beats > 30
