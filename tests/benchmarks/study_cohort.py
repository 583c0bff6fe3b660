"""Time and peak memory of a large study: python tests/benchmarks/study_cohort.py [NIGHTS]

Each night is a simulated 8 h pulse wave of its own in an EDF file, with a PVT file and covariates. The
files take 15 MB a night (256 Hz, as in the paper) in the temporary folder. Memory is the resident size
summed over all processes, so pages that they share count several times. Targets for 567 nights on two
cores: 5 min and 2 GB.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.edf_files import signal, write_edf

NIGHTS, SECONDS, FS, JOBS = 567, 8 * 3600, 256, 2


def write_night(folder, index):
    """The manifest's row of a new night, and the median rate planted in it."""
    rng = np.random.default_rng(index)
    mean_bpm = rng.uniform(50, 85)
    bpm = np.interp(np.arange(SECONDS), np.linspace(0, SECONDS, 100), rng.normal(mean_bpm, 3, 100))
    phase = (2 * np.pi * (np.cumsum(bpm.repeat(FS) / (60 * FS)) % 1)).astype(np.float32)
    wave = np.sin(phase) + 0.4 * np.sin(2 * phase + 1) + 0.2 * rng.standard_normal(len(phase), np.float32)
    write_edf(folder / f"{index}.edf", signal("Pleth", (5000 * wave).astype(np.int16).reshape(SECONDS, FS)))
    times_ms = 200 + rng.exponential(rng.uniform(30, 120) + mean_bpm, 120)
    np.savetxt(folder / f"{index}.pvt.csv", times_ms, "%.0f", header="rt_ms", comments="")
    covariates = f"{rng.choice(['F', 'M'])},{rng.integers(30, 80)},{rng.normal(30, 5):.1f}"
    return f"P{index:03},{index}.edf,{index}.pvt.csv,{covariates}\n", np.median(bpm)


def measured(command):
    """Wall seconds, processor seconds and the peak of the summed memory in MB."""
    began, peak, busy_s = time.perf_counter(), 0, {}
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as study:
        while study.poll() is None:
            with suppress(psutil.Error):
                family = [study, *study.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
                busy_s |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
            time.sleep(0.05)
    if study.returncode:
        sys.exit(f"The study ended with status {study.returncode}.")
    return time.perf_counter() - began, sum(busy_s.values()), peak / 1e6


def main(nights):
    if shutil.disk_usage(tempfile.gettempdir()).free < 2.5 * SECONDS * FS * nights:
        sys.exit(f"{tempfile.gettempdir()} has too little room for {nights} nights. Set TMPDIR.")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        rows, planted = zip(*(write_night(folder, index) for index in range(nights)), strict=True)
        manifest, out = folder / "manifest.csv", folder / "out"
        manifest.write_text("participant,recording,pvt,sex,age,bmi\n" + "".join(rows))
        command = [sys.executable, "-m", "nightpulse", "study", manifest, "-o", out, "--only", "pulsation"]
        for run in ("First run", "Second run"):
            wall_s, busy_s, peak_mb = measured([*command, "--jobs", str(JOBS)])
            counts = json.loads((out / "summary.json").read_text())["nights"]
            print(
                f"{run}: {counts['analysed']} of {nights} nights, {counts['reused']} reused, in "
                f"{wall_s:.0f} s ({busy_s:.0f} s of processor time) and {peak_mb:.0f} MB"
            )
        found = np.genfromtxt(out / "night_pulsation.csv", delimiter=",", names=True)["median_apf_bpm"]
        print(f"Largest error of a night's median rate: {np.max(np.abs(found - planted)):.2f} beats/min")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else NIGHTS)
