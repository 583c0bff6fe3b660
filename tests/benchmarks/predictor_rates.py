"""Planted episodes found, false ones in controls, time taken, and episodes on a real waking wrist.

Arguments: the first seed and the number of seeds. Seeds below 1000 were used to design the rule.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import nightpulse
from support.drowsy_pulse import CONTROLS, analysed, drowsy_pulse, episodes_of, found
from support.shared_data import DATA

if __name__ == "__main__":
    first, count = map(int, sys.argv[1:] or (1000, 50))
    with ProcessPoolExecutor(2) as pool:
        for kind in ("antiphase", *CONTROLS):
            tables = list(pool.map(partial(episodes_of, kind), range(first, first + count)))
            outcome = f"{sum(map(found, tables))} of {count} found; " if kind == "antiphase" else ""
            print(f"{kind}: {outcome}{sum(map(len, tables))} episodes in {count / 2:g} h", flush=True)
    for fs in (25, 39.0625, 200, 1000):
        wave = drowsy_pulse("antiphase", first, fs=fs)
        began = time.perf_counter()
        analysed(wave, fs)
        print(f"30 min at {fs} Hz: {time.perf_counter() - began:.2f} s", flush=True)
    for path in sorted((DATA / "wrist").glob("*.ppg.csv")):
        summary = nightpulse.analyze(nightpulse.read(path), only="drowsiness").summary["analyses"]
        print(path.name, summary["drowsiness"], flush=True)
