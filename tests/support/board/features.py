"""Drive the board's windowed features, in this process or on one of the runtimes."""

import numpy as np

from nightpulse_dsp import TICK_US
from nightpulse_dsp.features import BANDS, GRADIENT, POWER, Features
from support.runtimes import run_on

FS = 1e6 / TICK_US
LOAD_SAMPLES = """
import json
from array import array
samples = array("i", open("samples", "rb").read())
"""
_SCRIPT = """
from nightpulse_dsp.features import Features, spectra_available
rows = []
features = Features(lambda kind, window, values: rows.append((kind, window, ["%.17g" % v for v in values])))
for sample in samples:
    features.push(sample)
    features.work()
while features.work():
    pass
print(json.dumps([spectra_available(), rows]))
"""


def times(seconds):
    return np.arange(int(np.ceil(seconds * FS))) / FS


def sine(hz, amplitude, seconds=90):
    return amplitude * np.sin(2 * np.pi * hz * times(seconds) + 0.7)


def counts(wave):
    return np.round(wave).astype("<i4")


def _by_kind(rows):
    """{kind: a row of values per window}; no window may be skipped or repeated."""
    tables = {POWER: [], GRADIENT: [], BANDS: []}
    for kind, window, values in rows:
        assert window == len(tables[kind])
        tables[kind].append([float(value) for value in values])
    return {kind: np.array(table) for kind, table in tables.items()}


def features_of(wave, burst=1, steps=None):
    """Push `burst` ticks, work as often or for so many `steps`, and so on."""
    rows = []
    features = Features(lambda *row: rows.append(row))
    samples = counts(wave).tolist()
    for start in range(0, len(samples), burst):
        for sample in samples[start : start + burst]:
            features.push(sample)
        for _ in range(steps or burst):
            features.work()
    while features.work():
        pass
    return _by_kind(rows)


def features_on(runtime, wave, setup=""):
    """Whether spectra were available there, and the features."""
    available, rows = run_on(runtime, LOAD_SAMPLES + setup + _SCRIPT, {"samples": counts(wave).tobytes()})
    return available, _by_kind(rows)
