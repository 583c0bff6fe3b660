"""Flash, check and record on an emulated Pico: python tests/emulator/run.py UF2

The commands are the real ones, in processes of their own. All figures are in board time.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import nightpulse
from emulator.pico import Pico
from nightpulse.simulator.hardware.ads1115 import Ads1115Chip
from nightpulse.simulator.hardware.blocks import FileBlocks
from nightpulse.simulator.hardware.ds3231 import Ds3231Chip
from nightpulse.simulator.hardware.max30102 import Max30102Chip
from nightpulse.simulator.hardware.rig import light, volts
from nightpulse.simulator.hardware.sd import SdChip
from nightpulse_fw.boards import pico as pins
from nightpulse_fw.channels import ANALOGUE, OPTICAL, PROFILES
from support.board.cards import files_in, make_image

PATIENCE_S = 1800  # of the host's time, for any one step
LEAST_SECONDS = 10
RESTART = b"soft reboot\r\n"


def wire(pico, card_file):
    """Returns a list that gains the time of each conversion, and how much had been sent by then."""
    conversions = []

    def noted_volts(number, time_us):
        conversions.append((time_us, len(pico.sent)))
        return volts(number, time_us)

    pico.supply(3.9)
    pico.attach_i2c(pins.OPTICAL_I2C, [Max30102Chip(pico, light, clock_error=0.01)])
    pico.attach_i2c(pins.ANALOGUE_I2C, [Ads1115Chip(pico, noted_volts), Ds3231Chip(pico)])
    card = SdChip(pico, FileBlocks(card_file))
    pico.attach_spi(pins.CARD_SPI, pins.CARD_CS, card)
    return conversions


def run_until(pico, done):
    deadline = time.monotonic() + PATIENCE_S
    while not done():
        if time.monotonic() > deadline:
            sys.exit("The emulated board made no progress.")
        pico.step()


def command(pico, *arguments):
    print("$ nightpulse", *arguments, flush=True)
    options = ["--port", pico.port, "--timeout", str(PATIENCE_S)]
    with subprocess.Popen([sys.executable, "-m", "nightpulse", *arguments, *options]) as process:
        try:
            run_until(pico, lambda: process.poll() is not None)
        finally:
            process.kill()
    if process.returncode:
        sys.exit(f"nightpulse {arguments[0]} ended with status {process.returncode}.")


def record(pico, seconds):
    """Stop the firmware after so much more board time. Returns all that it streamed since its start."""
    end_us = pico.now_us + seconds * 1e6
    run_until(pico, lambda: pico.now_us >= end_us)
    line = os.open(pico.port, os.O_WRONLY | os.O_NOCTTY)
    os.write(line, b"\x03")
    os.close(line)
    run_until(pico, lambda: pico.sent.endswith(b"\r\n>>> "))
    return bytes(pico.sent).rpartition(RESTART)[2]


def fed(label, times_us):
    if label in OPTICAL:
        return np.array([light(label, time_us) for time_us in times_us])
    units_per_volt, zero_volts = ANALOGUE[label][3:]
    number = pins.ADC_INPUTS[label]
    return (np.array([volts(number, time_us) for time_us in times_us]) - zero_volts) * units_per_volt


def error_share(label, samples, first_us):
    """RMS error over the fed signal's SD, at the best delay within the tick's first 12 ms.

    The converter reads its inputs in turn. The optical gain is the driver's choice, so it is divided out.
    """
    present = np.flatnonzero(np.isfinite(samples))
    errors = []
    for delay_us in range(-3000, 9001, 500):
        truth = fed(label, first_us + delay_us + present * 25_600)
        gain = truth.mean() / samples[present].mean() if label in OPTICAL else 1
        errors.append(math.sqrt(np.mean((samples[present] * gain - truth) ** 2)) / truth.std())
    return min(errors)


def checks(card, streamed, first_us):
    """Yield what was measured, and whether it is good."""
    yield f"Recorded {card.duration_s:.1f} s", card.duration_s >= LEAST_SECONDS
    yield f"Channels: {', '.join(card.channels)}", tuple(card.channels) == PROFILES["full"]
    for label, channel in card.channels.items():
        present = np.isfinite(channel.samples)
        lead = int(np.argmax(present))
        gaps = int((~present[lead:]).sum())
        error = error_share(label, channel.samples, first_us)
        same = np.array_equal(channel.samples, streamed.channels[label].samples, equal_nan=True)
        text = f"{label}: error {error:.2%} of the signal's SD, starts at tick {lead}, {gaps} missing"
        yield (
            f"{text}, USB {'equal' if same else 'differs'}",
            error < 0.05 and lead < 39 and not gaps and same,
        )
    status = card.details
    share, late_ms, heap = (
        status[name] for name in ("processing_share", "worst_lateness_ms", "least_free_heap_bytes")
    )
    yield f"DSP and packing: {share:.1%} of a tick (at most 15 %)", share <= 0.15
    yield f"Reading the sensors, with waits: {status['sampling_share']:.1%} of a tick", True
    yield f"Worst lateness: {late_ms:.1f} ms (at most 12.8)", late_ms <= 12.8
    yield f"Least free heap: {heap / 1000:.0f} kB (at least 80)", heap >= 80_000


def main(uf2, seconds=LEAST_SECONDS):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        image = make_image(folder / "card.img", cluster_blocks=64)
        pico = Pico(uf2)
        with image.open("r+b") as card_file:
            conversions = wire(pico, card_file)
            command(pico, "flash", "--profile", "full")
            command(pico, "doctor")
            (folder / "usb.npl").write_bytes(record(pico, float(seconds)))
        logs = files_in(image)
        print("On the card:", ", ".join(f"{name} ({len(content)} bytes)" for name, content in logs.items()))
        (folder / "card.npl").write_bytes(logs[max(logs)])
        card, streamed = (nightpulse.read(folder / name) for name in ("card.npl", "usb.npl"))
        first_us = next(time_us for time_us, sent in conversions if sent > pico.sent.rfind(RESTART))
        results = list(checks(card, streamed, first_us))
    for text, good in results:
        print(f"{'ok' if good else 'MISSED':<8}{text}")
    return 0 if all(good for _, good in results) else 1


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or not Path(sys.argv[1]).is_file():
        sys.exit("Give the path of a Pico's MicroPython .uf2 file and, if you like, the seconds to record.")
    sys.exit(main(*sys.argv[1:]))
