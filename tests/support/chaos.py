"""Systems whose largest Lyapunov exponent is known."""

import numpy as np
from scipy.integrate import odeint

HENON, LOGISTIC, LORENZ = 0.419, np.log(2), 0.906


def henon(n, start=0.1):
    x = [0.0, start]
    for _ in range(n + 100):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x[-n:])


def logistic(n, start=0.1):
    x = [start]
    for _ in range(n + 100):
        x.append(4 * x[-1] * (1 - x[-1]))
    return np.array(x[-n:])


def lorenz(n, dt, start=1.0):
    def flow(state, _):
        x, y, z = state.tolist()
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    return odeint(flow, [start, 1, 1], np.r_[0, 30 + np.arange(n) * dt], mxstep=100_000)[1:, 0]
