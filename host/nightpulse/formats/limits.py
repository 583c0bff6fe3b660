"""How much a file may claim. Gaps take memory without taking room in the file."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nightpulse.errors import InputError

MAX_SAMPLES = 2**31  # of one channel, gaps included
MAX_GAP_DAYS = 14
MAX_GAP_SAMPLES = 2**28  # 74 h at 1 kHz
MAX_TABLE_DAYS = 21  # from time zero to a table's last row
# Spread over its times, a table may always take this many samples; beyond, a tenth must be in the file.
FREE_TABLE_SAMPLES = 10_000_000


def check_times(path: Path, seconds: NDArray[np.float64], lines: NDArray[np.int64]) -> None:
    """Refuse times, counted from time zero, that span too long. `lines` has each one's line in the file."""
    if len(seconds) and not (span := max(seconds.max(), 0) - min(seconds.min(), 0)) <= MAX_TABLE_DAYS * 86400:
        leaps = np.abs(np.diff(seconds, prepend=0.0))
        at = np.argmax(leaps if leaps.max() > 86400 else np.abs(seconds) > MAX_TABLE_DAYS * 86400)
        raise InputError(
            f"{path}, line {lines[at]}: the times span {span / 86400:.4g} days, and the limit is "
            f"{MAX_TABLE_DAYS} days. Correct the stray value, or save each part in its own file."
        )


def check_filling(
    path: Path, seconds: NDArray[np.float64], lines: NDArray[np.int64], fs: float, channels: int = 1
) -> None:
    """Refuse rising times that are nearly all gap at this rate. Over four channels share the allowance."""
    if not seconds[-1] * fs <= max(FREE_TABLE_SAMPLES / max(channels / 4, 1), 10 * len(seconds)):
        at = np.argmax(np.diff(seconds, prepend=0.0))
        raise InputError(
            f"{path}, line {lines[at]}: the time leaps, so that {len(seconds)} rows are spread over "
            f"{seconds[-1] / 3600:.4g} hours. The limit is {FREE_TABLE_SAMPLES:,} samples unless a tenth of "
            "them are in the file. Correct the stray time stamp, or save each night in its own file."
        )


def check_span(path: Path, length: float, fs: float, stored: int) -> None:
    """Refuse a channel of `length` samples, of which the file holds `stored`, before making room for it."""
    missing = length - stored
    if not (length <= MAX_SAMPLES and missing <= min(MAX_GAP_SAMPLES, MAX_GAP_DAYS * 86400 * fs)):
        raise InputError(
            f"{path} spans {length / fs / 3600:.4g} h at {fs:g} Hz and holds {stored / fs / 3600:.4g} h of "
            "samples, which is beyond the limits. Check its times, or save each session as its own file."
        )


FREE_GAP_SAMPLES = 2**24  # of all channels together: 18 h of one at 256 Hz
FREE_GAP_DAYS = 2  # analyses resample slow channels, so few samples may still be too many
MAX_GAP_RATIO = 20  # beyond that, this many missing samples for each that the file holds


def check_gaps(path: Path, length: int, stored: int, span_s: float, where: str = "") -> None:
    """Refuse a file that is nearly all gaps. The samples are counted over all its channels."""
    free = min(FREE_GAP_SAMPLES, length * FREE_GAP_DAYS * 86400 / max(span_s, 1.0))
    if length - stored > max(free, MAX_GAP_RATIO * stored):
        raise InputError(
            f"{path} holds {stored:,} samples among gaps of {length - stored:,}{where}. Gaps may take "
            f"{FREE_GAP_SAMPLES:,} samples and {FREE_GAP_DAYS} days, or {MAX_GAP_RATIO} times the data. "
            "Check its times, or save each session as its own file."
        )
