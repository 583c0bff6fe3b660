"""A long run of the whole firmware on the unix port, and what must hold of its log."""

import tempfile
from pathlib import Path

import numpy as np

import nightpulse
from nightpulse.simulator.hardware.rig import BEAT_US
from nightpulse_fw.channels import PROFILES
from support.board.cards import files_in, make_image
from support.runtimes import run_on

# Pointers are twice the board's size here, and the chip models live on the same heap.
HEAP = "400K"
SCRIPT = """
import gc, json
from array import array
from hardware.blocks import FileBlocks
from hardware.clock import Clock
from hardware.rig import Rig
from hardware.sd import ChipSelect, SdChip, Spi
from nightpulse_fw.app import Application
from nightpulse_fw.card import FatCard
from nightpulse_fw.config import parse
from nightpulse_fw.drivers.sd import SdCard

clock = Clock(2**30 - 20_000_000)
chip = SdChip(clock, FileBlocks(open(IMAGE, "r+b")))
used = array("i", [2**30] * 8)

class Board(Rig):
    chores = 0
    def collect(self):
        self.chores += 1
        if self.chores % 97 == 0:
            chip.stall_us = 2_000_000
        gc.collect()
        part = min(app.pipeline.done * 8 // TICKS, 7)
        used[part] = min(used[part], gc.mem_alloc())
        return gc.mem_free()

card = FatCard(SdCard(Spi(clock, chip), ChipSelect(chip), clock, 4_000_000, lambda: board.watchdog.feed()))
board = Board(clock, card, clock_error=0.015, seconds=850_000_000)
board.configure(parse({"profile": PROFILE}))
board.converter.shortest_us = CONVERSION_US
board.optical_chip.sticky_overflow = chip.refuses_crc = chip.blank_crc = True
app = Application(board)
app.run(TICKS)
print(json.dumps(list(used)))
"""


def check_night(ticks, timeout, profile="full", conversion_us=3000):
    """Assert that nothing is lost and the heap does not grow; return the figures in words.

    Every part is a clone, and the converter is by default about as slow as four inputs allow.
    """
    with tempfile.TemporaryDirectory() as folder:
        image = make_image(Path(folder, "card.img"), cluster_blocks=8)
        script = (
            f"IMAGE, TICKS, PROFILE, CONVERSION_US = {(str(image), ticks, profile, conversion_us)}\n{SCRIPT}"
        )
        heap_used = run_on("unix", script, heap_size=HEAP, timeout=timeout)
        ((name, data),) = files_in(image).items()
        Path(folder, name).write_bytes(data)
        recording = nightpulse.read(Path(folder, name))

    assert recording.notes == []
    assert tuple(recording.channels) == PROFILES[profile]
    for label, channel in recording.channels.items():
        assert channel.length == ticks
        assert np.isfinite(channel.samples).all(), label
    intervals_ms = 1000 * np.diff(recording.beats["ppg"].times_s)
    assert abs(intervals_ms.mean() - BEAT_US / 1000) < 0.05
    # The first quarter still fills the three-minute windows.
    growth = heap_used[-1] - heap_used[2]
    assert growth < 1024, heap_used
    return (
        f"{ticks} ticks, none lost, {len(data) / ticks / len(recording.channels):.2f} bytes a sample; "
        f"heap growth {growth} bytes; worst lateness {recording.details['worst_lateness_ms']} ms"
    )
