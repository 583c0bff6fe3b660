"""Wall time, peak memory and report size of `nightpulse analyze`, for 8 and for 72 hours.

Two hours are simulated through the firmware, and their packets repeated. Needs POSIX, for the memory.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from nightpulse.formats.log.index import index_packets
from nightpulse.simulator.body.sleeper import Sleeper
from nightpulse.simulator.run import simulate
from nightpulse_dsp import TICK_US
from nightpulse_dsp.packets import frame
from nightpulse_fw.channels import PROFILES

PIECE_H, NIGHT_H, LONG_H = 2, 8, 72
PIECE_TICKS = PIECE_H * 3600 * 10**6 // TICK_US
MOST_S, MOST_MB, MOST_REPORT_MB, MOST_TIMES = 20, 1000, 10, 10
RSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_mb: float
    report_mb: float


def write_repeated(piece, hours, path):
    """One unbroken log. Only its last piece has the events, which end with the closing mark."""
    packets, _ = index_packets(piece.read_bytes())
    count = hours // PIECE_H
    with path.open("wb") as file:
        for turn in range(count):
            for kind, run, (tick, payload) in zip(
                packets.kind.tolist(), packets.run.tolist(), packets.payloads(), strict=True
            ):
                if kind != frame.EVENT or turn == count - 1:
                    file.write(frame.seal(kind, run, tick + turn * PIECE_TICKS, payload))


def cost_of(log, *options):
    output = log.with_name("results")
    command = [sys.executable, "-m", "nightpulse", "analyze", log, "-o", output, *options]
    with tempfile.TemporaryFile() as said:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=said, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        said.seek(0)
        text = said.read().decode()
    if process.returncode or "analysis failed" in text:
        sys.exit(f"The analysis of {log.name} went wrong:\n{text}")
    report_mb = (output / "report.html").stat().st_size / 1e6
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * RSS_BYTES / 1e6, report_mb)


def show(profile, hours, stages, cost, target, met):
    met = met and cost.report_mb < MOST_REPORT_MB
    print(
        f"{profile:<9}{hours:>5}  {stages:<10}{cost.wall_s:>7.1f}{cost.cpu_s:>7.1f}{cost.memory_mb:>10.0f}"
        f"{cost.report_mb:>10.1f}  {target}: {'met' if met else 'MISSED'}",
        flush=True,
    )


def measure(profile, folder, long):
    sleeper = Sleeper(60 * PIECE_H)
    piece, log, hypnogram = (folder / name for name in ("piece.npl", "night.npl", "stages.txt"))
    simulate(piece, sleeper, profile=profile)
    hypnogram.write_text("\n".join([*sleeper.hypnogram.stages] * (NIGHT_H // PIECE_H)) + "\n")
    write_repeated(piece, NIGHT_H, log)
    for stages, options in (("given", ["--hypnogram", hypnogram]), ("estimated", [])):
        night = cost_of(log, *options)
        met = night.wall_s <= MOST_S and night.memory_mb <= MOST_MB
        show(profile, NIGHT_H, stages, night, f"{MOST_S} s and {MOST_MB} MB", met)
    if long:
        write_repeated(piece, LONG_H, log)
        cost = cost_of(log)
        times = cost.wall_s / night.wall_s
        target = f"{times:.1f} times {NIGHT_H} h, at most {MOST_TIMES}"
        show(profile, LONG_H, "estimated", cost, target, times <= MOST_TIMES)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", choices=PROFILES, help="only this one; full has six channels")
    parser.add_argument("--short", action="store_true", help=f"leave out the {LONG_H} hours of full")
    asked = parser.parse_args()
    print(f"nightpulse analyze of simulated logs. Every report is to be under {MOST_REPORT_MB} MB.")
    print("profile  hours  stages     wall s  CPU s memory MB report MB  target", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for profile in [asked.profile] if asked.profile else PROFILES:
            measure(profile, Path(folder), long=profile == "full" and not asked.short)
