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
        self._relative = nights[nights["in_spectrogram"]].assign(gain=1.0)
        absolute = nights[nights["in_absolute"]]
        # Single precision could not hold a power in any unit whatever, so the images stay near 1.
        self._power = absolute["pulse_power"].median()
        self._absolute = absolute.assign(gain=absolute["pulse_power"] / self._power)
        self._unit = next(iter(absolute["unit"]), "")
        self._parts: dict[str, list[pd.DataFrame]] = {}

    def add(self, key: tuple[str, str, str], participants: Iterable[str]) -> pd.Series:
        """Gives the peak of the group's median spectrogram in each segment, per minute."""
        members = list(participants)
        image, present, people = self._median(self._relative, members)
        if not people:
            return pd.Series(dtype=float)
        absolute, _, people_in_unit = self._median(self._absolute, members)
        peak_bpm = np.where(present > 0, 60 * FREQUENCIES_HZ[image.argmax(axis=1)], np.nan)
        segment = np.arange(1, SEGMENTS + 1)
        columns: dict[str, dict[str, Any]] = {
            "spectrogram": {"power": image.ravel()},
            "spectra": {"people": people, "frequency_hz": FREQUENCIES_HZ}
            | {"relative_power_per_hz": median(image.copy()).astype(float)}
            | {"absolute_power_per_hz": self._power * median(absolute).astype(float)}
            | {"unit": self._unit, "people_in_unit": people_in_unit},
            "peak_curves": {"segment": segment, "night_pct": 100 * (segment - 0.5) / SEGMENTS}
            | {"people": present, "peak_bpm": peak_bpm, "peak_smoothed_bpm": smoothed(peak_bpm)}
            | {"note": np.where(present > 0, "", "Nobody has a clear pulse here.")},
        }
        for name, own_columns in columns.items():
            part = pd.DataFrame(dict(zip(KEYS, key, strict=True)) | own_columns)
            self._parts.setdefault(f"vigilance_{name}", []).append(part)
        return pd.Series(peak_bpm)

    def _median(self, nights: pd.DataFrame, members: list[str]) -> tuple[Image, NDArray[np.intp], int]:
        """The image, the people in each of its segments, and all of them."""
        by_person = nights[nights["participant"].isin(members)].groupby("participant")
        stack = np.full((max(len(by_person), 1), SEGMENTS, len(FREQUENCIES_HZ)), np.nan, dtype=np.float32)
        people = 0
        for _, rows in by_person:
            stored = (
                (self._read(night, name), gain)
                for night, name, gain in rows[["night", "array", "gain"]].values
            )
            if own := [image * np.float32(gain) for image, gain in stored if image is not None]:
                stack[people] = own[0] if len(own) == 1 else median(np.stack(own))
                people += 1
        present = np.isfinite(stack[:, :, 0]).sum(axis=0)
        return median(stack), present, people

    def tables(self) -> dict[str, pd.DataFrame]:
        """`vigilance_spectrogram` runs through the frequencies of one segment after another."""
        return {name: pd.concat(parts, ignore_index=True) for name, parts in self._parts.items()}
