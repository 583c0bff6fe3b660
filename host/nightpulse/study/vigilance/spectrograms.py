"""Median spectrograms and spectra of groups of people."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.measures.pulsation.spectrogram import FREQUENCIES_HZ, SEGMENTS, smoothed
from nightpulse.study.cohort import Cohort

Image = NDArray[np.float32]
KEYS = ["outcome", "stratum", "group"]


def median(stack: Image) -> Image:
    """Along the first axis, of the values there are. It sorts in place, sparing nanmedian's time and copy."""
    stack.sort(axis=0)
    count = len(stack) - np.isnan(stack).sum(axis=0, keepdims=True)
    below, above = (np.take_along_axis(stack, at, axis=0)[0] for at in ((count - 1) // 2, count // 2))
    return np.asarray((below + above) / 2)


class Spectrograms:
    """Collects the medians of one group after another, holding only that group's images."""

    def __init__(self, cohort: Cohort, nights: pd.DataFrame) -> None:
        self._read = cohort.array
        shown = nights[nights["in_spectrogram"]].groupby("participant")
        self._nights = {name: list(zip(own["night"], own["array"], strict=True)) for name, own in shown}
        self._parts: dict[str, list[pd.DataFrame]] = {}

    def add(self, key: tuple[str, str, str], participants: Iterable[str]) -> None:
        members = [self._nights[name] for name in participants if name in self._nights]
        stack = np.empty((len(members), SEGMENTS, len(FREQUENCIES_HZ)), dtype=np.float32)
        people = 0
        for nights in members:
            if own := [image for night in nights if (image := self._read(*night)) is not None]:
                stack[people] = own[0] if len(own) == 1 else median(np.stack(own))
                people += 1
        if not people:
            return
        present = np.isfinite(stack[:people, :, 0]).sum(axis=0)
        image = median(stack[:people])
        peak_bpm = np.where(present > 0, 60 * FREQUENCIES_HZ[image.argmax(axis=1)], np.nan)
        segment = np.arange(1, SEGMENTS + 1)
        columns: dict[str, dict[str, Any]] = {
            "spectrogram": {"power": image.ravel()},
            "spectra": {"people": people, "frequency_hz": FREQUENCIES_HZ}
            | {"relative_power_per_hz": median(image.copy()).astype(float)},
            "peak_curves": {"segment": segment, "night_pct": 100 * (segment - 0.5) / SEGMENTS}
            | {"people": present, "peak_bpm": peak_bpm, "peak_smoothed_bpm": smoothed(peak_bpm)}
            | {"note": np.where(present > 0, "", "Nobody has a clear pulse here.")},
        }
        for name, own_columns in columns.items():
            part = pd.DataFrame(dict(zip(KEYS, key, strict=True)) | own_columns)
            self._parts.setdefault(f"vigilance_{name}", []).append(part)

    def tables(self) -> dict[str, pd.DataFrame]:
        """`vigilance_spectrogram` runs through the frequencies of one segment after another."""
        return {name: pd.concat(parts, ignore_index=True) for name, parts in self._parts.items()}
