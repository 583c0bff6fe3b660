"""Breaths of known effort and flow, as an oesophageal catheter and a nasal cannula see them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from nightpulse.recording import Floats

# Of a normal, a compensated, an FL(-) and an FL(+) breath.
EFFORT_CMH2O = (3.0, 9.0, 3.2, 12.0)
PEAK_FLOW = (0.9, 0.8, 0.25, 0.22)
INSPIRATION = 0.4  # of a breath


def breath_phase(edges_s: Floats, time_s: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The index of the breath at each time, and how far through it that is, from 0 to 1."""
    count = np.interp(time_s, edges_s, np.arange(len(edges_s)))
    return np.minimum(count.astype(np.intp), len(edges_s) - 2), count % 1


def airflow(edges_s: Floats, peaks: Floats, time_s: Floats) -> Floats:
    """Positive in inspiration, with which a breath starts. As much air leaves as came in."""
    index, phase = breath_phase(edges_s, time_s)
    inward = np.sin(np.pi * np.minimum(phase / INSPIRATION, 1))
    outward = np.sin(np.pi * np.maximum(phase - INSPIRATION, 0) / (1 - INSPIRATION))
    flow: Floats = peaks[index] * (inward - outward * INSPIRATION / (1 - INSPIRATION))
    return flow


def oesophageal_pressure(edges_s: Floats, efforts_cmh2o: Floats, time_s: Floats) -> Floats:
    index, phase = breath_phase(edges_s, time_s)
    pressure: Floats = -2 - efforts_cmh2o[index] * np.sin(np.pi * np.minimum(phase / 0.6, 1)) ** 2
    return pressure
