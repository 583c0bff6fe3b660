"""The real application, driver and VfsFat on the unix port, writing known channels to a card image."""

import random
import re
import struct
import tempfile
from pathlib import Path

import numpy as np

import nightpulse
from nightpulse_dsp import TICK_US
from nightpulse_dsp.packets import frame, records
from nightpulse_fw.channels import channel_info
from support.board.cards import files_in, fsck_findings, make_image
from support.runtimes import run_on

POWER_CUT_S = 2  # the most that one may cost, beside the time for which the card had stalled
HEAP = "300K"  # objects are up to twice a Pico's size here, and the models share the heap
CARD = """
import json
from hardware.blocks import FileBlocks
from hardware.clock import Clock
from hardware.sd import ChipSelect, PowerCut, SdChip, Spi
from nightpulse_fw.card import FatCard
from nightpulse_fw.drivers.sd import SdCard

def image(path):
    return FileBlocks(open(path, "r+b"))

clock = Clock()
chip = SdChip(clock, image(IMAGE))
card = FatCard(SdCard(Spi(clock, chip), ChipSelect(chip), clock, 4_000_000, lambda: keep_alive()))
keep_alive = lambda: None
"""
NIGHT = """
from array import array
from hardware.board import SimulatedBoard
from nightpulse_fw.app import Application
from nightpulse_fw.channels import PROFILES, channel_info

class Sensor:
    delay_ticks = 3  # as the optical one, it answers late
    channels = [channel_info(label) for label in PROFILES[PROFILE]]
    counts = array("i", [0] * len(channels))
    first_us = None
    def start(self, report): pass
    def tend(self, report): pass
    def read(self, due_us):
        tick = app.sampler.elapsed - 1
        self.first_us = due_us - tick * 25600
        if tick in FAULTS:
            exec(FAULTS[tick], globals())
        tick -= self.delay_ticks
        for i in range(len(self.counts)):
            self.counts[i] = 2000 + tick % 32 * 90 + tick * (7919 + i) % 211

sensor = Sensor()
board = SimulatedBoard([sensor], card, RUN, "test", clock)
keep_alive = board.watchdog.feed
app = Application(board)
exec(FAULTS.get(None, ""), globals())
try:
    app.run(TICKS)
    cut_us = None
except PowerCut:
    cut_us = 0 if sensor.first_us is None else chip.cut_us - sensor.first_us
print(json.dumps({"cut_us": cut_us, "late_us": app.sampler.worst_late_us}))
"""
# All that a cut may leave: space not yet given to the file, and bookkeeping that is written second.
HARMLESS = re.compile(
    r"FATs differ but appear to be intact|Using first FAT|Reclaimed \d+ unused cluster|Free cluster summary"
    r"|Auto-correcting|Leaving filesystem unchanged|/NP\d{6}\.NPL$"
    r"|File size is \d+ bytes, cluster chain length is > |Truncating file to"
    # The link to that space, torn halfway. One within the file's size would fail in `files_in`.
    r"|Cluster \d+ out of range .* Setting to EOF"
)


def on_card(image, source):
    """Run `source` with `clock`, `chip` and `card` at hand."""
    return run_on("unix", f"IMAGE = {str(image)!r}\n{CARD}{source}", heap_size=HEAP)


def record(image, ticks, faults=None, run=1, profile="full"):
    """`faults` is {tick: a statement to run then}; tick None is before the start."""
    return on_card(image, f"TICKS, FAULTS, RUN, PROFILE = {(ticks, faults or {}, run, profile)!r}\n{NIGHT}")


def ticks_held(logs):
    """The ticks for which some log holds every channel's sample. Fails if one holds a wrong sample."""
    held = set()
    for log in logs:
        starts = [tick for kind, tick, _ in packets_in(log) if kind == frame.SAMPLES]
        if not starts:
            continue
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "log.npl").write_bytes(log)
            channels = nightpulse.read(Path(folder, "log.npl")).channels
        samples = np.array([channel.samples for channel in channels.values()])
        whole = np.flatnonzero(np.isfinite(samples).all(axis=0))
        tick = whole - whole[0] + min(starts)
        for i, info in enumerate(map(channel_info, channels)):
            counts = np.rint((samples[i, whole] - info.offset) / info.scale)
            assert np.array_equal(counts, 2000 + tick % 32 * 90 + tick * (7919 + i) % 211), (
                "a sample is wrong"
            )
        held.update(tick.tolist())
    return held


def packets_in(log):
    for start, end in frame.intact_spans(log):
        _, _, kind, _, _, tick = struct.unpack_from(frame.HEADER, log, start)
        yield kind, tick, log[start + frame.HEADER_SIZE : end - frame.CHECKSUM_SIZE]


def card_faults(logs):
    """The error numbers that the logs tell of, once each."""
    events = {(tick, body) for log in logs for kind, tick, body in packets_in(log) if kind == frame.EVENT}
    bodies = [struct.unpack(records.EVENT_BODY, body) for _, body in sorted(events)]
    return [value for code, _, value in bodies if code == records.CARD_FAULT]


def stall_s(seed):
    """One card in four stalls before its cut. What is sampled meanwhile cannot reach it."""
    return 2 if seed % 4 == 1 else 0


def power_cut(seed, folder, profile="full"):
    """Cut one recording short, check the card, and record on it again. Returns the seconds lost.

    Two cuts in three fall inside a write.
    """
    rng = random.Random(seed)
    earlier = {f"NP{number:06d}.NPL": rng.randbytes(rng.randrange(1, 9000)) for number in range(1, seed % 19)}
    image = make_image(Path(folder, "card.img"), earlier, cluster_blocks=rng.choice([1, 8, 64]))
    tick = None if seed % 10 == 0 else rng.randrange(2400)
    if seed % 3:
        fault = f"chip.cut_in_write = chip.writes + {rng.randint(1, 8)}, {rng.random()}"
    else:
        fault = f"chip.cut_us = clock.now_us + {rng.randrange(4_000_000)}"
    fault += f"; chip.write_us = {rng.choice([1000, 5000, 50_000])}"
    fault += f"; chip.stall_us = {stall_s(seed) * 1_000_000}"
    cut_us = record(image, 4000, {tick: fault}, profile=profile)["cut_us"]
    assert cut_us is not None, "the power was never cut"

    files = files_in(image)
    assert earlier.items() <= files.items(), "an earlier log has changed"
    damage = [line for line in fsck_findings(image) if not HARMLESS.match(line)]
    assert not damage, f"fsck.vfat says {damage}"
    held = ticks_held(log for name, log in files.items() if name not in earlier)
    assert held == set(range(len(held))), "the log has a hole"

    record(image, 100, run=2)
    kept, after = {name: log for name, log in files.items() if log}, files_in(image)
    assert kept.items() <= after.items(), "the next start changed a log"
    assert ticks_held(log for name, log in after.items() if name not in kept) == set(range(100))
    return max(cut_us - len(held) * TICK_US, 0) / 1e6
