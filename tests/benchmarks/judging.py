"""Time the verdicts beside beats and epochs, on 8 h of pulse wave. Exits with 1 if they take over a fifth."""

import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

import nightpulse
from nightpulse.analyses import steps
from support.signals.hearts import breathing_heart, ventricular
from support.signals.real_rhythms import pulse_of, with_movement


def least_ms(work):
    times = []
    for _ in range(7):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1000 * min(times)


rng, times_s = np.random.default_rng(0), breathing_heart(8 * 3600)
recording = with_movement(pulse_of(ventricular(times_s, np.arange(50, len(times_s), 200)), rng), rng)
night = steps.with_beats(steps.Night(recording))
with threadpool_limits(1):
    judging_ms = least_ms(lambda: steps.with_quality(night))
    rest_ms = least_ms(lambda: nightpulse.analyze(recording, only="variability")) - judging_ms
print(
    f"Judging: {judging_ms:.0f} ms, {100 * judging_ms / rest_ms:.0f} % of the {rest_ms:.0f} ms for the rest"
)
sys.exit(judging_ms > rest_ms / 5)
