"""Band powers of real sinus beats with some knocked out, against those of all the beats."""

import numpy as np

from nightpulse.measures.variability.epochs import interval_measures
from validation.figures import Figure
from validation.people import records


def knocked_out(intervals, share, contiguous, rng):
    """A lost beat takes the interval on either side of it."""
    left, count = intervals.copy(), round(share * len(intervals))
    if contiguous:
        left[rng.integers(1, len(left) - count) :][:count] = np.nan
    while np.isnan(left).sum() < count:
        left[rng.integers(len(left) - 1) :][:2] = np.nan
    return left


def power_ratios(epochs, share, contiguous):
    """LF and HF of each epoch with losses, and of the whole one."""
    rng = np.random.default_rng(0)
    broken = [(times_s, knocked_out(own, share, contiguous, rng)) for times_s, own in epochs]
    found, whole = (interval_measures(own)[0] for own in (broken, epochs))
    return {band: (found[f"{band}_ms2"], whole[f"{band}_ms2"]) for band in ("lf", "hf")}


def _clean_epochs(record):
    times_s, intervals = record.times_s[1:], 1000 * np.diff(record.times_s)
    parts = np.split(np.arange(len(times_s)), np.searchsorted(times_s, np.arange(90, times_s[-1], 90)))
    clean = [
        (times_s[own], intervals[own])
        for own in parts[:-1]
        if len(own) > 60 and np.abs(np.diff(np.log(intervals[own]))).max() < 0.2
    ]
    return clean[:: 1 + len(clean) // 60]


def band_powers():
    found = records("sinus")
    for aside in (False, True):
        epochs = [epoch for own in found if own.set_aside == aside for epoch in _clean_epochs(own)]
        yield f"{len(epochs)} epochs of the people {'set aside' if aside else 'designed on'}."
        yield [
            Figure(
                f"{band.upper()}, {share:.0%} lost {'in one piece' if contiguous else 'here and there'}: "
                "median change, %",
                100 * np.nanmedian(broken / whole - 1),
                1,
                least=-5,
                most=5,
            )
            for share in (0.1, 0.3)
            for contiguous in (False, True)
            for band, (broken, whole) in power_ratios(epochs, share, contiguous).items()
        ]
