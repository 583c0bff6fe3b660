"""largest_lyapunov on systems with known exponents. Fails if any case is outside its limit."""

import sys
from itertools import product
from pathlib import Path

import numpy as np

from nightpulse import largest_lyapunov

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.chaos import HENON, LOGISTIC, LORENZ, henon, logistic, lorenz


def outside(name, estimates, known, limit):
    errors = np.array(estimates) / known - 1
    misses = int(np.sum(~(np.abs(errors) <= limit)))
    print(f"{name}: {errors.min():+.1%} to {errors.max():+.1%}; {misses} of {len(errors)} beyond {limit:.0%}")
    return misses


if __name__ == "__main__":
    maps = list(product((1000, 5000, 20_000), (0.1, 0.23, 0.37)))
    misses = outside("Henon", [largest_lyapunov(henon(*case), 1, 2) for case in maps], HENON, 0.1)
    misses += outside("Logistic", [largest_lyapunov(logistic(*case), 1, 1) for case in maps], LOGISTIC, 0.1)
    for n in (5000, 15_000, 50_000):
        flows = [(lorenz(n, dt, start), 1 / dt) for dt, start in product((0.01, 0.02, 0.05), (1, -4, 7))]
        estimates = [
            largest_lyapunov(*flow, 4, delay_s) for flow, delay_s in product(flows, (0.05, 0.1, 0.15))
        ]
        misses += outside(f"Lorenz, {n} points", estimates, LORENZ, 0.2)
    sys.exit(int(misses > 0))
