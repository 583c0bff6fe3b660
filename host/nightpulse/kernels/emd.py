"""Sifting: one series into its intrinsic modes. docs/reference/algorithms.md states the rules."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nightpulse.kernels import compiled

_FEWEST_TURNS = 3


def sift_modes(x: NDArray[np.float64], mode_count: int, sifts: int) -> NDArray[np.float64]:
    """`mode_count` modes of the finite series x, then its residue. Modes that x lacks are zero."""
    rows = np.zeros((mode_count + 1, len(x)))
    rows[-1] = x
    kernel = compiled("emd")
    if kernel is None:
        _twin(rows, sifts)
    elif kernel.lib.sift_modes(kernel.ffi.from_buffer("double[]", rows), len(x), mode_count, sifts):
        raise MemoryError
    return rows


def _twin(rows: NDArray[np.float64], sifts: int) -> None:
    residue = rows[-1]
    for mode in rows[:-1]:
        x = residue
        for _ in range(sifts):
            maxima, minima = _turns(x)
            if len(maxima) + len(minima) < _FEWEST_TURNS:
                break
            x = x - (_upper_envelope(x, maxima) - _upper_envelope(-x, minima)) / 2
        if x is residue:
            return
        mode[:] = x
        residue -= mode


def _turns(x: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The places of the maxima and of the minima. A flat one counts once, at its middle."""
    steps = np.flatnonzero(np.diff(x))
    rising = x[steps + 1] > x[steps]
    middles = (steps[:-1] + 1 + steps[1:]) // 2
    return middles[rising[:-1] & ~rising[1:]], middles[~rising[:-1] & rising[1:]]


def _upper_envelope(x: NDArray[np.float64], maxima: NDArray[np.intp]) -> NDArray[np.float64]:
    from scipy.interpolate import CubicSpline

    def at_end(end: int, nearest: NDArray[np.intp]) -> float:
        slope = (x[nearest[1]] - x[nearest[0]]) / (nearest[1] - nearest[0]) if len(nearest) > 1 else 0
        return float(max(x[end], x[nearest[0]] + slope * (end - nearest[0])))

    last = len(x) - 1
    heights = np.r_[at_end(0, maxima), x[maxima], at_end(last, maxima[::-1])]
    return np.asarray(CubicSpline(np.r_[0, maxima, last], heights, bc_type="natural")(np.arange(len(x))))
