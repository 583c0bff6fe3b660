"""Every measure of many epochs at once. One that cannot be computed is NaN, and "empty" says why."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nightpulse.measures.beats.intervals import TimeDomain, time_domains
from nightpulse.measures.series import fluctuation
from nightpulse.measures.series.entropy import TOLERANCE_IN_SD
from nightpulse.measures.series.row_entropy import approximate_entropies, sample_entropies
from nightpulse.measures.variability import gaps, spectra
from nightpulse.measures.variability.waveform import Level, level
from nightpulse.recording import Floats

Columns = dict[str, NDArray[Any]]

MIN_INTERVALS = {"spectrum": 30, "apen": 40, "sampen": 40, "dfa1": 24, "dfa2": 48}
# Two periods of the slowest LF wave.
MIN_SPECTRUM_S = 2 / spectra.LF_HZ[0]
SETTINGS = {
    "spectrum": "Lomb-Scargle, mean removed, no taper, no resampling",
    "missing_intervals": f"expected under the epoch's own spectrum, in {gaps.ROUNDS} rounds",
    "frequency_step_hz": spectra.STEP_HZ,
    "lf_hz": spectra.LF_HZ,
    "hf_hz": spectra.HF_HZ,
    "entropy": f"m = 2, r = {TOLERANCE_IN_SD} SD",
    "dfa1_scales_beats": fluctuation.SHORT_SCALES,
    "dfa2_scales_beats": fluctuation.LONG_SCALES,
}
# A range below this share of the values is rounding error.
_ROUNDING = 1e-9
_VALUES_AT_ONCE = 500_000
_EPOCHS_AT_ONCE = 160
# By column: its function of a row an epoch, and why that may give NaN.
_NONLINEAR: dict[str, tuple[Callable[[Floats], Floats], str]] = {
    "apen": (approximate_entropies, "no matching templates"),
    "sampen": (sample_entropies, "no matching templates"),
    **{
        name: (
            partial(fluctuation.scaling_exponents, scales=scales),
            f"fewer than {fluctuation.MIN_WINDOWS} unbroken, varying windows of {scales[-1]} intervals",
        )
        for name, scales in (("dfa1", fluctuation.SHORT_SCALES), ("dfa2", fluctuation.LONG_SCALES))
    },
}


def interval_measures(
    epochs: Sequence[tuple[Floats, Floats]],
    *,
    like_kubios: bool = False,
    bands: spectra.Bands | None = spectra.ADULT,
) -> tuple[Columns, Floats]:
    """Columns, and spectra in ms2/Hz, of (times in s, intervals in ms) pairs; NaN is untrusted.

    Without `bands` there are only the measures of the time domain, which are quick.
    """
    if any(len(times_s) != len(intervals) for times_s, intervals in epochs):
        raise ValueError("Each interval needs one time.")
    times_s = [times_s for times_s, _ in epochs]
    intervals = [np.where(np.isfinite(values), values, np.nan) for _, values in epochs]
    known = [values[np.isfinite(values)] for values in intervals]
    flat = [_flatness(values) for values in known]

    def obstacles(measure: str) -> list[str]:
        least = MIN_INTERVALS[measure]
        return [
            f"fewer than {least} intervals" if len(values) < least else reason
            for values, reason in zip(known, flat, strict=True)
        ]

    table = _Table(len(epochs))
    simple = time_domains(padded(intervals, range(len(intervals))))
    table.add(dict(zip(TimeDomain._fields, simple.T, strict=True)), "too few successive intervals")
    if bands is None:
        return table.finished(), np.zeros((len(epochs), 0))

    blocked = [
        reason or _duration_obstacle(values.sum() / 1000, times[-1] - times[0])
        for reason, values, times in zip(obstacles("spectrum"), known, times_s, strict=True)
    ]
    if like_kubios:
        blocked = [
            reason or ("a spline would cross a gap" if np.isnan(values[1:-1]).any() else "")
            for reason, values in zip(blocked, intervals, strict=True)
        ]

    hertz = bands.frequencies_hz

    def densities_of(rows: list[int]) -> Floats:
        series = padded(times_s, rows), padded(intervals, rows)
        if like_kubios:
            return spectra.resampled_spectra(*series, len(hertz))
        times, values, lacking = gaps.completed(*series, hertz)
        return spectra.uneven_spectra(times, values, 1000 / simple[rows, 0], len(hertz)) + lacking

    densities = _in_batches(densities_of, blocked, hertz.shape)
    for name, values in spectra.band_measures(densities, bands).items():
        table.add({name + "_ms2" * (name in ("lf", "hf")): values}, _why_no(name, bands), blocked)

    for name, (compute, otherwise) in _NONLINEAR.items():
        blocked = obstacles(name)
        table.add({name: _of_each(compute, intervals, blocked)}, otherwise, blocked)
    return table.finished(), densities


def waveform_measures(
    epochs: Sequence[Floats], fs: float, bands: spectra.Bands = spectra.ADULT
) -> tuple[Columns, Floats]:
    """Columns, and spectra in the channel's unit squared per Hz, of stretches of samples with NaN gaps."""
    table = _Table(len(epochs))
    levels = np.reshape([level(samples) for samples in epochs], (-1, len(Level._fields)))
    no_samples = ["fewer than 2 samples" if np.isnan(mean) else "" for mean in levels[:, 0]]
    table.add(dict(zip(Level._fields, levels.T, strict=True)), "no positive baseline", no_samples)

    def obstacle(samples: Floats) -> str:
        if fs < 2 * bands.hf_hz[1]:
            return f"sampled below {2 * bands.hf_hz[1]:g} Hz"
        known = samples[np.isfinite(samples)]
        return _duration_obstacle(len(known) / fs, len(samples) / fs) or _flatness(known)

    blocked = [obstacle(samples) for samples in epochs]
    densities = _in_batches(
        lambda rows: spectra.even_spectra(padded(epochs, rows), fs, len(bands.frequencies_hz)),
        blocked,
        bands.frequencies_hz.shape,
        max(1, _VALUES_AT_ONCE // max([1, *map(len, epochs)])),
    )
    for name, values in spectra.band_measures(densities, bands).items():
        table.add({f"bf_{name}": values}, _why_no(name, bands), blocked)
    return table.finished(), densities


def _why_no(measure: str, bands: spectra.Bands) -> str:
    return (
        "0.2-0.3 Hz is not within HF"
        if measure == "pow_02_03" and not bands.hold_breathing
        else "no HF power"
    )


class _Table:
    def __init__(self, epochs: int) -> None:
        self._columns: Columns = {}
        self._names_by_reason: list[dict[str, list[str]]] = [{} for _ in range(epochs)]

    def add(self, columns: dict[str, Floats], otherwise: str, blocked: Sequence[str] = ()) -> None:
        """A NaN is put down to its epoch's entry in `blocked` if there is one, else to `otherwise`."""
        self._columns |= columns
        for name, values in columns.items():
            for row in np.flatnonzero(np.isnan(values)).tolist():
                reason = blocked[row] if blocked and blocked[row] else otherwise
                self._names_by_reason[row].setdefault(reason, []).append(name)

    def finished(self) -> Columns:
        notes = [
            "; ".join(f"{', '.join(names)}: {reason}" for reason, names in epoch.items())
            for epoch in self._names_by_reason
        ]
        return self._columns | {"empty": np.array(notes, dtype=object)}


def _flatness(known: Floats) -> str:
    return "" if len(known) and np.ptp(known) > _ROUNDING * abs(known[0]) else "no variation"


def _duration_obstacle(usable_s: float, span_s: float) -> str:
    if usable_s < MIN_SPECTRUM_S:
        return f"less than {MIN_SPECTRUM_S:g} s of signal"
    return f"longer than {spectra.LONGEST_S:g} s" if span_s > spectra.LONGEST_S else ""


def _of_each(compute: Callable[[Floats], Floats], series: Sequence[Floats], blocked: Sequence[str]) -> Floats:
    return _in_batches(lambda rows: compute(padded(series, rows)), blocked)


def _in_batches(
    compute: Callable[[list[int]], Floats],
    blocked: Sequence[str],
    shape: tuple[int, ...] = (),
    size: int = _EPOCHS_AT_ONCE,
) -> Floats:
    """A result for each epoch that is not blocked, a few at a time to bound the memory."""
    results = np.full((len(blocked), *shape), np.nan)
    rows = [row for row, reason in enumerate(blocked) if not reason]
    for start in range(0, len(rows), size):
        results[rows[start : start + size]] = compute(rows[start : start + size])
    return results


def padded(series: Sequence[Floats], rows: Iterable[int]) -> Floats:
    chosen = [series[row] for row in rows]
    padded = np.full((len(chosen), max(map(len, chosen), default=0)), np.nan)
    for target, values in zip(padded, chosen, strict=True):
        target[: len(values)] = values
    return padded
