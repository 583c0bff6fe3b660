"""Time and memory of the vigilance analysis for a simulated cohort of 567 people."""

import sys
import time
import tracemalloc
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from nightpulse.study.vigilance import ANALYSIS
from support.cohorts.vigilance import cohort, people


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


if __name__ == "__main__":
    cost()
