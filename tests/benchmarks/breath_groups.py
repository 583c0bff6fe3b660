"""Groups, RR-HF and time of the breaths analysis on a simulated 8 h night."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from nightpulse.analyses import breaths
from nightpulse.analyses.night import Night
from support.effort_night import effort_night

if __name__ == "__main__":
    recording, truth = effort_night(480, seed=0)
    night = Night(recording)
    print(f"Beats, which all analyses share, from {night.best_beats[0]}")
    wall, processor = time.perf_counter(), time.process_time()
    tables = breaths.run(night).tables
    print(f"{time.perf_counter() - wall:.1f} s, {time.process_time() - processor:.1f} s of processor time")
    middles = (truth.start_s + truth.end_s).to_numpy() / 2
    found = tables["breaths"].iloc[np.searchsorted(tables["breaths"].start_s, middles) - 1]
    right = (found.group.to_numpy() == truth.group.to_numpy()) & (found.end_s.to_numpy() > middles)
    print(f"Right group: {100 * right.mean():.2f} % of {len(truth)} breaths")
    measures = ["rr_hf_ms", "ppg_res"]
    means = tables["breath_groups"].query("split == 'night' and group != 'all'").set_index("group")
    print("Error (%)", (100 * (means[measures] / truth.groupby("group")[measures].mean() - 1)).round(1))
