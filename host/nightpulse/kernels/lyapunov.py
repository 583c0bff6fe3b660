"""The growth of a tangent vector under local linear maps (Sano and Sawada, 1985)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.kernels import compiled

Times = NDArray[np.int64]


class Fit(NamedTuple):
    """How each local map is fitted, in the order of the C arguments. Times are in samples."""

    dimension: int
    delay: int
    theiler: int
    neighbours: int
    too_close: float
    ridge: float


def stretch_factors(
    x: NDArray[np.float64], first: Times, last: Times, times: Times, fit: Fit
) -> NDArray[np.float64]:
    """The vector's growth factor at each of `times`, or 0 where there is no fit.

    Candidate neighbours occur `first` and `last` at those times, and come in the order of x[first].
    All states named must be finite, and so must those a delay later.
    """
    kernel = compiled("lyapunov")
    if kernel is None:
        return _twin(x, first, last, times, fit)
    stretches = np.zeros(len(times))
    buffer = kernel.ffi.from_buffer
    candidates = buffer("int64_t[]", first), buffer("int64_t[]", last), len(first)
    path = buffer("int64_t[]", times), len(times)
    if kernel.lib.stretch_factors(
        buffer("double[]", x), *candidates, *path, *fit, buffer("double[]", stretches)
    ):
        raise MemoryError
    return stretches


def _twin(x: NDArray[np.float64], first: Times, last: Times, times: Times, fit: Fit) -> NDArray[np.float64]:
    lags = np.arange(fit.dimension)[:, None] * fit.delay
    states, evolved = x[first + lags], x[first + fit.delay + lags]
    identity = np.eye(fit.dimension)
    stretches = np.zeros(len(times))
    for i, time in enumerate(times):
        if i == 0 or time != times[i - 1] + fit.delay or stretches[i - 1] == 0:
            tangent = identity[-1]
        offsets = states - x[time + lags]
        squared = (offsets**2).sum(axis=0)
        apart = (first < time - fit.theiler) | (last > time + fit.theiler)
        near = np.flatnonzero(apart & (squared > fit.too_close**2))
        if len(near) < 2:
            continue
        if len(near) > fit.neighbours:
            near = near[squared[near] <= np.partition(squared[near], fit.neighbours)[fit.neighbours]]
        near = near[np.argsort(squared[near], kind="stable")[: fit.neighbours]]
        before, after = offsets[:, near], evolved[:, near] - x[time + fit.delay + lags]
        gram = before @ before.T
        tangent = after @ before.T @ np.linalg.solve(gram + fit.ridge * gram.trace() * identity, tangent)
        stretches[i] = np.linalg.norm(tangent)
        tangent /= stretches[i] or 1
    return stretches
