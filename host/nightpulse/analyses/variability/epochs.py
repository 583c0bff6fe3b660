"""One channel's rows of epochs.csv, for each kind of channel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.measures.beats.intervals import intervals_ms, usable_seconds
from nightpulse.measures.beats.paper.rules import replace_ectopic, wrong_detections
from nightpulse.measures.beats.paper.steps import MOST_WRONG, paper_epochs
from nightpulse.measures.quality import rejection
from nightpulse.measures.variability.epochs import interval_measures, waveform_measures
from nightpulse.recording import Beats, Channel, Floats

EPOCH_S = 90.0
INTERVAL_MEASURES = [
    *("mean_ibi_ms", "sdnn_ms", "rmssd_ms", "pnn50_pct", "lf_ms2", "hf_ms2", "lfn", "hfn", "lf_hf"),
    *("pow_02_03", "peak_hz", "apen", "sampen", "dfa1", "dfa2"),
]
WAVEFORM_MEASURES = [
    *("bf_mean", "bf_sd", "bf_cv", "bf_lf", "bf_hf", "bf_lfn", "bf_hfn", "bf_lf_hf"),
    *("bf_pow_02_03", "bf_peak_hz"),
]
MEASURES = ["mean_rate_bpm", *INTERVAL_MEASURES, *WAVEFORM_MEASURES]
_NO_FLOW = "bf_ columns: there is no blood flow waveform"


@dataclass
class Epochs:
    """A row for every epoch; spectra, by what they are of, have a row for every kept one."""

    table: pd.DataFrame
    spectra: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def judged(cls, usable_pct: Floats, rejected: Sequence[str]) -> Epochs:
        verdicts = {"rejected": rejected, "usable_pct": np.round(usable_pct, 3), "empty": ""}
        return cls(pd.DataFrame(verdicts | dict.fromkeys(MEASURES, np.nan)))

    @cached_property
    def kept(self) -> list[int]:
        return self.table.index[self.table["rejected"] == ""].tolist()

    def add(self, of: str, columns: Mapping[str, Any], spectra: Floats) -> None:
        self.spectra[of] = spectra
        for name, values in columns.items():
            if name == "empty":
                self.explain(values)
            else:
                column = np.full(len(self.table), np.nan)
                column[self.kept] = values
                self.table[name] = column

    def explain(self, why: str | Sequence[str]) -> None:
        """Say why measures of the kept epochs are empty."""
        notes = self.table["empty"].tolist()
        reasons = [why] * len(self.kept) if isinstance(why, str) else why
        for row, reason in zip(self.kept, reasons, strict=True):
            notes[row] = "; ".join(filter(None, (notes[row], reason)))
        self.table["empty"] = notes


def of_beats(beats: Beats, channel: Channel | None, starts_s: Floats) -> Epochs:
    """An interval belongs to the epoch in which it ends."""
    edges_s = np.append(starts_s, starts_s[-1] + EPOCH_S)
    usable_s = usable_seconds(beats, edges_s)
    usable_pct = 100 * usable_s / EPOCH_S
    rejected = [""] * len(starts_s)
    for poor in np.flatnonzero(usable_pct < rejection.MIN_USABLE_PCT):
        lost_s = EPOCH_S - usable_s[poor]
        rejected[poor] = rejection.reason_lost(channel, beats, starts_s[poor], EPOCH_S, lost_s)
    epochs = Epochs.judged(usable_pct, rejected)
    if epochs.kept:
        intervals, firsts = intervals_ms(beats), np.searchsorted(beats.times_s, edges_s)
        parts = [slice(firsts[epoch], firsts[epoch + 1]) for epoch in epochs.kept]
        _add_intervals(epochs, [(beats.times_s[part], intervals[part]) for part in parts])
        if channel and channel.role != "ecg":
            samples = rejection.samples_with_pulse(channel, beats, starts_s[epochs.kept], EPOCH_S)
            epochs.add("waveform", *waveform_measures(samples, channel.fs))
        else:
            epochs.explain(_NO_FLOW)
    return epochs


def as_in_the_paper(channel: Channel, starts_s: Floats) -> Epochs:
    found = paper_epochs(channel, starts_s)
    spanned_s = np.array([np.ptp(epoch.beats_s) if len(epoch.beats_s) else 0.0 for epoch in found])
    epochs = Epochs.judged(100 * spanned_s / EPOCH_S, [epoch.rejected for epoch in found])
    epochs.table["replaced"] = [epoch.replaced for epoch in found]
    if epochs.kept:
        _add_intervals(epochs, [(found[kept].beats_s[1:], found[kept].intervals_ms) for kept in epochs.kept])
        if channel.role != "ecg":
            samples = [rejection.samples_of(channel, start_s, EPOCH_S) for start_s in starts_s[epochs.kept]]
            epochs.add("waveform", *waveform_measures(samples, channel.fs))
        else:
            epochs.explain(_NO_FLOW)
    return epochs


def listed_as_in_the_paper(beats: Beats, starts_s: Floats) -> Epochs:
    """Of the paper's steps, those that need no waveform."""
    intervals = intervals_ms(beats)
    bounds = np.searchsorted(beats.times_s, np.column_stack([starts_s, starts_s + EPOCH_S]))
    found = [(beats.times_s[first + 1 : end], intervals[first + 1 : end]) for first, end in bounds]
    known = [own[np.isfinite(own)] for _, own in found]
    usable_pct = np.array([own.sum() for own in known]) / (10 * EPOCH_S)
    rejected = [
        rejection.GAP
        if share < rejection.MIN_USABLE_PCT
        else "over 10 % wrong peaks"
        if wrong_detections(own).sum() > MOST_WRONG * (len(own) + 1)
        else ""
        for share, own in zip(usable_pct, known, strict=True)
    ]
    epochs = Epochs.judged(usable_pct, rejected)
    mended = [replace_ectopic(own) for _, own in found]
    epochs.table["replaced"] = [replaced for _, replaced in mended]
    if epochs.kept:
        _add_intervals(epochs, [(found[kept][0], mended[kept][0]) for kept in epochs.kept])
        epochs.explain(_NO_FLOW)
    return epochs


def of_airflow(channel: Channel, starts_s: Floats) -> Epochs:
    samples = [rejection.samples_of(channel, start_s, EPOCH_S) for start_s in starts_s]
    epochs = Epochs.judged(*rejection.judge_airflow(samples, channel.fs))
    if epochs.kept:
        epochs.explain("interval measures: airflow has no beats")
        epochs.add("waveform", *waveform_measures([samples[kept] for kept in epochs.kept], channel.fs))
    return epochs


def of_heart_rate(channel: Channel, starts_s: Floats) -> Epochs:
    """A rate averaged over time is beats per time, so its inverse is the mean interval."""
    rates = [rejection.samples_of(channel, start_s, EPOCH_S) for start_s in starts_s]
    known = [rate[rate > 0] for rate in rates]
    usable_pct = np.array(
        [100 * len(own) / max(1, len(rate)) for own, rate in zip(known, rates, strict=True)]
    )
    epochs = Epochs.judged(
        usable_pct, np.where(usable_pct < rejection.MIN_USABLE_PCT, rejection.GAP, "").tolist()
    )
    if epochs.kept:
        epochs.table.loc[epochs.kept, "mean_rate_bpm"] = [known[kept].mean() for kept in epochs.kept]
        epochs.table["mean_ibi_ms"] = 60_000 / epochs.table["mean_rate_bpm"]
        epochs.explain("all but the means: a heart rate holds no single beats and no waveform")
    return epochs


def _add_intervals(epochs: Epochs, series: list[tuple[Floats, Floats]]) -> None:
    epochs.add("intervals", *interval_measures(series))
    epochs.table["mean_rate_bpm"] = 60_000 / epochs.table["mean_ibi_ms"]
