"""How well a waveform built from real beat times gives back each stage's measures, in per cent."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.real_rhythms import stage_errors
from support.shared_data import DATA

if __name__ == "__main__":
    for path in sorted((DATA / "slpdb").glob("*.beats.csv")):
        name = path.name.split(".")[0]
        worst = 100 * stage_errors(name).max(skipna=False)
        print(f"{name:8} mean interval {worst['mean_ibi_ms']:.3f}  RMSSD {worst['rmssd_ms']:.2f}", flush=True)
