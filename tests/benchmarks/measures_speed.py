"""Time the measures of a night's epochs, and the entropies of a night's intervals beside antropy's."""

from functools import partial
from timeit import repeat

import antropy
import numpy as np

import nightpulse
from nightpulse.kernels import in_use
from nightpulse.measures.epoch_measures import interval_measures, waveform_measures

FS = 39.0625


def best_ms(function, *arguments):
    return 1000 * min(repeat(partial(function, *arguments), number=1, repeat=3))


random = np.random.default_rng(0)
epochs = [(np.cumsum(row) / 1000, row) for row in random.normal(900, 40, (320, 100))]
waves = list(random.normal(100, 5, (320, round(90 * FS))))
print(in_use())
print(f"320 epochs: intervals {best_ms(interval_measures, epochs):.0f} ms", end=", ")
print(f"waveform {best_ms(waveform_measures, waves, FS):.0f} ms (target: 300 ms together)")
night = 4 * np.round(random.normal(900, 40, 24_700) / 4)
for ours, theirs in [
    (nightpulse.sample_entropy, antropy.sample_entropy),
    (nightpulse.approximate_entropy, antropy.app_entropy),
]:
    print(f"{ours.__name__}, 24,700 intervals: {best_ms(ours, night):.1f} ms", end=", ")
    print(f"antropy {best_ms(theirs, night):.0f} ms (target: a tenth of that)")
