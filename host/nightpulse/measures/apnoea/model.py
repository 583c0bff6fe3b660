"""A few small convolutional networks that give each minute its chance of disturbed breathing.

`make apnoea` trains them, and docs/apnoea.md describes the file.
"""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.apnoea.inputs import COLUMNS, NOTHING_KNOWN, PER_STEP, network_inputs, shares
from nightpulse.measures.staging.model import Layer
from nightpulse.recording import Beats, Floats, Mask

FORMAT, VERSION = "nightpulse-apnoea", 1
BEATS, WITH_SPO2 = "beats", "beats and SpO2"
DISTURBED_FROM = 0.4  # Disturbed minutes are the fewer, so from 0.5 more are missed than falsely marked.
MIN_KNOWN_SHARE = 0.5  # of a minute
# A minute is judged if so many of those within this reach have beats, itself included.
CONTEXT_MIN, LEAST_CONTEXT_MIN = 15, 10
SETTINGS = {
    "model_version": VERSION,
    "disturbed_from": DISTURBED_FROM,
    "min_known_share": MIN_KNOWN_SHARE,
    "context_min": (LEAST_CONTEXT_MIN, 2 * CONTEXT_MIN + 1),
}
_STEPS_AT_ONCE, _OVERLAP_STEPS = 1200, 40  # bounds the memory; the overlap is beyond a network's reach


class Shape(NamedTuple):
    """An output is made from `taps` rows that are `spacing` apart, and begin `before` rows early."""

    taps: int
    stride: int = 1
    spacing: int = 1
    before: int = 0
    adds: bool = False  # to its input, instead of replacing it

    @property
    def padding(self) -> tuple[int, int]:
        return self.before, (self.taps - 1) * self.spacing + 1 - self.stride - self.before


class Estimate(NamedTuple):
    probability: Floats  # NaN where the minute cannot be judged
    has_beats: Mask
    with_spo2: Mask


class ApnoeaModel(NamedTuple):
    shapes: list[Shape]
    networks: list[list[Layer]]  # a layer's weights have a row for each input column and, within it, tap
    calibration: dict[str, list[float]]  # by basis, from the mean score to log odds: slope and intercept
    about: dict[str, Any]

    def estimate(self, beats: Beats, spo2_pct: Floats | None, starts_s: Floats) -> Estimate:
        """For consecutive minutes, from screened beats. `spo2_pct` has a reading a second from time zero."""
        from scipy.special import expit

        inputs = network_inputs(beats, spo2_pct, starts_s[0], 2 * len(starts_s))
        has_beats, with_spo2 = (own[::2] >= MIN_KNOWN_SHARE for own in shares(inputs))
        nearby = np.convolve(has_beats, np.ones(2 * CONTEXT_MIN + 1))[CONTEXT_MIN:-CONTEXT_MIN]
        judged = has_beats & (nearby >= LEAST_CONTEXT_MIN)
        slope, intercept = np.where(
            with_spo2[:, None], self.calibration[WITH_SPO2], self.calibration[BEATS]
        ).T
        scores = self.scores(inputs)[::2] if judged.any() else 0.0
        return Estimate(
            np.where(judged, expit(slope * scores + intercept).round(4), np.nan), has_beats, with_spo2
        )

    def scores(self, inputs: NDArray[np.float32]) -> Floats:
        """The networks' mean for the minute that begins at each step."""
        beyond = np.tile(NOTHING_KNOWN, (_OVERLAP_STEPS * PER_STEP, 1))
        padded, parts = np.vstack([beyond, inputs, beyond]), []
        for first in range(0, len(inputs), _STEPS_AT_ONCE * PER_STEP):
            rows = padded[first:][: (_STEPS_AT_ONCE + 2 * _OVERLAP_STEPS) * PER_STEP]
            seen = _windows(rows.astype(np.float64), self.shapes[0])  # the same for every network
            own = np.mean([self._run(layers, seen) for layers in self.networks], axis=0)
            parts.append(own[_OVERLAP_STEPS:-_OVERLAP_STEPS])
        return np.concatenate(parts)

    def _run(self, layers: list[Layer], seen: Floats) -> Floats:
        values = np.maximum(seen @ layers[0].weights + layers[0].bias, 0)
        for shape, (weights, bias) in zip(self.shapes[1:], layers[1:-1], strict=True):
            found = np.maximum(_windows(values, shape) @ weights + bias, 0)
            values = values + found if shape.adds else found
        return np.asarray((values * layers[-1].weights[:, 0]).sum(axis=1) + layers[-1].bias[0])


def _windows(values: Floats, shape: Shape) -> Floats:
    reach = (shape.taps - 1) * shape.spacing + 1
    rows = np.lib.stride_tricks.sliding_window_view(np.pad(values, (shape.padding, (0, 0))), reach, axis=0)
    return rows[:: shape.stride, :, :: shape.spacing].reshape(len(values) // shape.stride, -1)


def read_model(path: Path) -> ApnoeaModel:
    """Weights are stored as whole multiples of `unit`, which keeps the file small."""
    stored = json.loads(path.read_bytes())
    if (stored["format"], stored["version"], stored["columns"]) != (FORMAT, VERSION, list(COLUMNS)):
        raise ValueError(f"{path.name} is not the apnoea model of this nightpulse. Install it again.")
    networks = [
        [
            Layer(*(stored["unit"] * np.array(layer[part], float) for part in Layer._fields))
            for layer in layers
        ]
        for layers in stored["networks"]
    ]
    shapes = [Shape(**shape) for shape in stored["shapes"]]
    return ApnoeaModel(shapes, networks, stored["calibration"], stored["about"])


@cache
def bundled_model() -> ApnoeaModel:
    return read_model(Path(__file__).with_name("apnoea.json"))
