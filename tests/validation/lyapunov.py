"""largest_lyapunov on systems with known exponents."""

from itertools import product

import numpy as np

from nightpulse import largest_lyapunov
from support.chaos import HENON, LOGISTIC, LORENZ, henon, logistic, lorenz
from validation.figures import Figure


def _worst(name, estimates, known, most):
    errors = 100 * (np.array(estimates) / known - 1)
    words = (
        f"{name}: largest error (%) of {len(errors)} runs, from {errors.min():+.1f} to {errors.max():+.1f}"
    )
    return Figure(words, np.abs(errors).max(), 1, most=most)


def lyapunov():
    maps = list(product((1000, 5000, 20_000), (0.1, 0.23, 0.37)))
    figures = [
        _worst("Henon", [largest_lyapunov(henon(*case), 1, 2) for case in maps], HENON, 10),
        _worst("Logistic", [largest_lyapunov(logistic(*case), 1, 1) for case in maps], LOGISTIC, 10),
    ]
    for n in (5000, 15_000, 50_000):
        flows = [(lorenz(n, dt, start), 1 / dt) for dt, start in product((0.01, 0.02, 0.05), (1, -4, 7))]
        estimates = [largest_lyapunov(*flow, 4, delay) for flow, delay in product(flows, (0.05, 0.1, 0.15))]
        figures.append(_worst(f"Lorenz, {n} points", estimates, LORENZ, 20))
    yield figures
