"""The vigilance analysis on simulated cohorts: its cost for 567 people, and its errors when nothing is there.

python tests/benchmarks/vigilance_study.py [NULL_COHORTS]
"""

import sys
import time
import tracemalloc
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
from nightpulse.study.vigilance import ANALYSIS
from support.vigilance_cohorts import cohort, people


def cost():
    large = cohort(people(567, effect=0.5), images=True)
    images = {night: large.array(night, "") for night in large.nights["night"]}
    large.array = lambda night, _: images[night]
    start = time.process_time()
    ANALYSIS.run(large)
    print(f"567 people: {time.process_time() - start:.1f} s of processor time")
    tracemalloc.start()
    ANALYSIS.run(large)
    print(f"allocated at the peak: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()


def nulls(count):
    found = [ANALYSIS.run(cohort(people(300, seed))).tables for seed in range(count)]

    def together(name):
        return pd.concat(tables[f"vigilance_{name}"] for tables in found)

    for test, p in pd.concat([together("ks"), together("tests")]).groupby("test")["p"]:
        print(f"{test}: p < 0.05 in {100 * (p < 0.05).mean():.1f} % of {len(p)}")
    print(f"candidates selected: {100 * together('candidates')['selected'].mean():.1f} %")
    areas = together("auc").query("model == 'stepwise model'")[["auc_in_sample", "auc_cross_validated"]]
    print(areas.agg(["count", "mean", "sem"]).round(3))


if __name__ == "__main__":
    cost()
    nulls(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
