"""The seat's rates against the simulator's truth, through the firmware; and the time for 8 h."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
import nightpulse
from nightpulse.measures.seat import split_seat
from support.seat import drive, errors

found = {}
with tempfile.TemporaryDirectory() as folder:
    for seed in range(10):
        for vibration in (0, 1):
            sleeper, both = drive(Path(folder), seed, vibration=vibration)
            for recording in (both, nightpulse.Recording(both.with_role("airpack"))):
                table = nightpulse.analyze(recording, only="seat").tables["seat"]
                key = f"vibration {vibration}, {'+'.join(recording.channels)}"
                found.setdefault(key, []).append(
                    pd.concat(errors(table, sleeper), axis=1, keys=["pulse", "breathing"])
                )
for key, tables in found.items():
    for name, error in pd.concat(tables).items():
        print(f"{key}: {name} in {error.count()} of {len(error)}, worst {error.max():.2f}")
night = [nightpulse.Channel(np.tile(ch.samples, 48), ch.fs) for ch in both.channels.values()]
began = time.process_time()
split_seat(*night)
print(f"8 h: {time.process_time() - began:.2f} s")
