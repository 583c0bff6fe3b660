"""How much a file may claim. Gaps take memory without taking room in the file."""

from __future__ import annotations

from pathlib import Path

from nightpulse.errors import InputError

MAX_SAMPLES = 2**31  # of one channel, gaps included
MAX_GAP_DAYS = 14
MAX_GAP_SAMPLES = 2**28  # 74 h at 1 kHz


def check_span(path: Path, length: float, fs: float, stored: int) -> None:
    """Refuse a channel of `length` samples, of which the file holds `stored`, before making room for it."""
    missing = length - stored
    if not (length <= MAX_SAMPLES and missing <= min(MAX_GAP_SAMPLES, MAX_GAP_DAYS * 86400 * fs)):
        raise InputError(
            f"{path} spans {length / fs / 3600:.4g} h at {fs:g} Hz and holds {stored / fs / 3600:.4g} h of "
            "samples, which is beyond the limits. Check its times, or save each session as its own file."
        )
