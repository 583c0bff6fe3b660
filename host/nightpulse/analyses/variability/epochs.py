"""One channel's rows of epochs.csv, for each kind of channel."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.variability.stretches import samples_of, samples_with_pulse, samples_without
from nightpulse.edits import ACCEPT, EXCLUDE
from nightpulse.measures.beats.intervals import TimeDomain, intervals_ms, means_between, usable_seconds
from nightpulse.measures.beats.paper.rules import replace_ectopic, wrong_detections
from nightpulse.measures.beats.paper.steps import MOST_MISSING, MOST_WRONG, paper_epochs
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.heart import Judged
from nightpulse.measures.quality.remainder import sound_remainder
from nightpulse.measures.variability.epochs import interval_measures, waveform_measures
from nightpulse.measures.variability.spectra import Bands
from nightpulse.recording import Beats, Channel, Floats, Mask

EPOCH_S = 90.0
MIN_USABLE_PCT = 70.0
# Too steady a rhythm gives the means and the waveform's measures, but no variability.
ACCEPTS = (v.GOOD, v.STEADY)
INTERVAL_MEASURES = [
    *("mean_ibi_ms", "sdnn_ms", "rmssd_ms", "pnn50_pct", "lf_ms2", "hf_ms2", "lfn", "hfn", "lf_hf"),
    *("pow_02_03", "peak_hz", "apen", "sampen", "dfa1", "dfa2"),
]
WAVEFORM_MEASURES = [
    *("bf_mean", "bf_sd", "bf_cv", "bf_lf", "bf_hf", "bf_lfn", "bf_hfn", "bf_lf_hf"),
    *("bf_pow_02_03", "bf_peak_hz"),
]
MEASURES = ["mean_rate_bpm", *INTERVAL_MEASURES, *WAVEFORM_MEASURES]
SET_ASIDE = "set_aside"  # the column that marks the disturbed epochs, if the user keeps those out
_NO_FLOW = "bf_ columns: there is no blood flow waveform"


@dataclass
class Epochs:
    """A row for every epoch; spectra, by what they are of, have one for each of their `rows`."""

    table: pd.DataFrame
    spectra: dict[str, Floats] = field(default_factory=dict)
    rows: dict[str, list[int]] = field(default_factory=dict)

    @classmethod
    def judged(cls, usable_pct: Floats, rejected: Sequence[str]) -> Epochs:
        verdicts = {"rejected": rejected, "usable_pct": np.round(usable_pct, 3), "empty": ""}
        return cls(pd.DataFrame(verdicts | dict.fromkeys(MEASURES, np.nan)))

    @cached_property
    def kept(self) -> list[int]:
        return self.table.index[self.table["rejected"] == ""].tolist()

    def add(self, of: str, columns: Mapping[str, Any], spectra: Floats, rows: Sequence[int] = ()) -> None:
        """Measures of these rows, or else of the kept ones."""
        self.spectra[of], self.rows[of] = spectra, list(rows or self.kept)
        for name, values in columns.items():
            if name == "empty":
                self.explain(values, rows)
            else:
                column = np.full(len(self.table), np.nan)
                column[self.rows[of]] = values
                self.table[name] = column

    def explain(self, why: str | Sequence[str], rows: Sequence[int] = ()) -> None:
        """Say why measures of these rows, or else of the kept ones, are empty."""
        rows = rows or self.kept
        notes = self.table["empty"].tolist()
        reasons = [why] * len(rows) if isinstance(why, str) else why
        for row, reason in zip(rows, reasons, strict=True):
            notes[row] = "; ".join(filter(None, (notes[row], reason)))
        self.table["empty"] = notes


def counted(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of epochs.csv that enter means: the kept ones, and the flow of those that have no more."""
    own = table[(table["rejected"] == "") | table["bf_mean"].notna()]
    return own.assign(mean_rate_bpm=own["mean_rate_bpm"].where(own["rejected"] == ""))


def in_stage_means(table: pd.DataFrame) -> pd.DataFrame:
    """The `counted` rows, less those that are set aside."""
    return counted(table[table[SET_ASIDE] == 0] if SET_ASIDE in table else table)


def of_beats(
    judged: Judged, channel: Channel | None, starts_s: Floats, bands: Bands, flow: v.Verdicts | None = None
) -> Epochs:
    """`flow` is the judgement of a laser Doppler's flow."""
    epochs = of_intervals(judged, starts_s, bands)
    if epochs.kept and (not channel or channel.role == "ecg"):
        epochs.explain(_NO_FLOW)
    elif channel and flow:
        _add_flow(epochs, channel, flow, starts_s, bands)
    elif channel and epochs.kept:
        samples = samples_with_pulse(channel, judged.verdicts, starts_s[epochs.kept], EPOCH_S)
        epochs.add("waveform", *waveform_measures(samples, channel.fs, bands))
    return epochs


def of_intervals(judged: Judged, starts_s: Floats, bands: Bands | None) -> Epochs:
    """An interval belongs to the epoch in which it ends. Without `bands`, the time domain only."""
    edges_s = _edges(starts_s)
    beats, sinus, pulse = (judged.within(accepted) for accepted in (ACCEPTS, v.SINUS, v.ANY_RHYTHM))
    usable_pct, sinus_pct, pulse_pct = (
        100 * usable_seconds(own, edges_s) / EPOCH_S for own in (beats, sinus, pulse)
    )
    thinned = sound_remainder(judged, edges_s) & (usable_pct < MIN_USABLE_PCT)
    reasons = _reasons(np.where(thinned, 100, usable_pct), judged.why_lost(ACCEPTS, edges_s))
    epochs = Epochs.judged(usable_pct, reasons)
    firsts = np.searchsorted(beats.times_s, edges_s)
    if epochs.kept:
        intervals = intervals_ms(sinus)
        varying = sinus_pct[epochs.kept] >= MIN_USABLE_PCT
        parts = [slice(firsts[epoch], firsts[epoch + 1]) for epoch in epochs.kept]
        columns, spectra = interval_measures(
            [(beats.times_s[part], intervals[part]) for part in parts], bands=bands
        )
        few, steady = thinned[epochs.kept], ~varying & ~thinned[epochs.kept]
        for name in columns.keys() - {"empty"}:
            columns[name][steady if name in TimeDomain._fields else ~varying] = np.nan
        spectra[~varying] = np.nan
        columns["empty"][steady] = f"variability: {v.REASONS[v.STEADY]}"
        columns["empty"][few] = f"spectra and nonlinear measures: {v.REASONS[v.ECTOPY]}"
        columns["mean_ibi_ms"][steady] = means_between(intervals_ms(beats), firsts)[epochs.kept][steady]
        epochs.add("intervals", columns, spectra)
    # The rate goes on through arrhythmia, so an epoch that was rejected for its rhythm has one.
    any_ms = np.where(pulse_pct >= MIN_USABLE_PCT, means_between(intervals_ms(pulse), firsts), np.nan)
    epochs.table["mean_rate_bpm"] = 60_000 / epochs.table["mean_ibi_ms"].fillna(pd.Series(any_ms))
    return epochs


def _add_flow(epochs: Epochs, channel: Channel, verdicts: v.Verdicts, starts_s: Floats, bands: Bands) -> None:
    """Laser Doppler measures the flow itself, so its measures need no pulse."""
    if rows := sorted({*epochs.kept, *_by_verdicts(verdicts, starts_s).kept}):
        lost_s = verdicts.spans(*set(v.REASONS) - {v.GOOD})
        samples = samples_without(channel, lost_s, starts_s[rows], EPOCH_S)
        epochs.add("waveform", *waveform_measures(samples, channel.fs, bands), rows)


def _edges(starts_s: Floats) -> Floats:
    return np.append(starts_s, starts_s[-1] + EPOCH_S)


def _reasons(usable_pct: Floats, losses: Iterable[str]) -> list[str]:
    pairs = zip(usable_pct, losses, strict=True)
    return [v.reason_for(loss) if own < MIN_USABLE_PCT else "" for own, loss in pairs]


def _by_verdicts(verdicts: v.Verdicts, starts_s: Floats) -> Epochs:
    edges_s = _edges(starts_s)
    usable_pct = 100 * verdicts.seconds(ACCEPTS, edges_s) / EPOCH_S
    return Epochs.judged(usable_pct, _reasons(usable_pct, verdicts.main_loss(ACCEPTS, edges_s)))


def as_in_the_paper(
    channel: Channel, beats: Beats, starts_s: Floats, bands: Bands, decided: v.Verdicts, wrong_shares: Floats
) -> Epochs:
    """`decided` are the user's stretches."""
    found = paper_epochs(channel, starts_s, beats, _accepted(decided, starts_s), wrong_shares)
    spanned_s = np.array([np.ptp(epoch.beats_s) if len(epoch.beats_s) else 0.0 for epoch in found])
    epochs = Epochs.judged(
        100 * spanned_s / EPOCH_S, _or_excluded([own.rejected for own in found], decided, starts_s)
    )
    epochs.table["replaced"] = [epoch.replaced for epoch in found]
    if epochs.kept:
        _add_intervals(
            epochs, [(found[kept].beats_s[1:], found[kept].intervals_ms) for kept in epochs.kept], bands
        )
        if channel.role != "ecg":
            samples = [samples_of(channel, start_s, EPOCH_S) for start_s in starts_s[epochs.kept]]
            epochs.add("waveform", *waveform_measures(samples, channel.fs, bands))
        else:
            epochs.explain(_NO_FLOW)
    return epochs


def listed_as_in_the_paper(
    beats: Beats, starts_s: Floats, bands: Bands, decided: v.Verdicts, of_pulse: bool
) -> Epochs:
    """Of the paper's steps, those that need no waveform. It replaced a pulse's intervals, not an ECG's."""
    intervals = intervals_ms(beats)
    bounds = np.searchsorted(beats.times_s, np.column_stack([starts_s, starts_s + EPOCH_S]))
    found = [(beats.times_s[first + 1 : end], intervals[first + 1 : end]) for first, end in bounds]
    known = [own[np.isfinite(own)] for _, own in found]
    usable_pct = np.array([own.sum() for own in known]) / (10 * EPOCH_S)
    rejected = [
        v.REASONS[v.MISSING]
        if share < MIN_USABLE_PCT
        else "over 10 % wrong peaks"
        if wrong_detections(own).sum() > MOST_WRONG * (len(own) + 1) and not accepted
        else ""
        for share, own, accepted in zip(usable_pct, known, _accepted(decided, starts_s), strict=True)
    ]
    epochs = Epochs.judged(usable_pct, _or_excluded(rejected, decided, starts_s))
    mended = [replace_ectopic(own) if of_pulse else (own, 0) for _, own in found]
    epochs.table["replaced"] = [replaced for _, replaced in mended]
    if epochs.kept:
        _add_intervals(epochs, [(found[kept][0], mended[kept][0]) for kept in epochs.kept], bands)
        epochs.explain(_NO_FLOW)
    return epochs


def _accepted(decided: v.Verdicts, starts_s: Floats) -> Mask:
    return decided.seconds([ACCEPT], _edges(starts_s)) >= (1 - MOST_MISSING) * EPOCH_S


def _or_excluded(rejected: list[str], decided: v.Verdicts, starts_s: Floats) -> list[str]:
    """To the paper's rules, what the user excluded looks like a gap."""
    excluded = decided.seconds([EXCLUDE], _edges(starts_s)) > MOST_MISSING * EPOCH_S
    return [
        v.REASONS[v.EXCLUDED] if why and own else why for why, own in zip(rejected, excluded, strict=True)
    ]


def of_airflow(channel: Channel, verdicts: v.Verdicts, starts_s: Floats, bands: Bands) -> Epochs:
    epochs = _by_verdicts(verdicts, starts_s)
    if epochs.kept:
        epochs.explain("interval measures: airflow has no beats")
        samples = [samples_of(channel, start_s, EPOCH_S) for start_s in starts_s[epochs.kept]]
        epochs.add("waveform", *waveform_measures(samples, channel.fs, bands))
    return epochs


def of_heart_rate(channel: Channel, verdicts: v.Verdicts, starts_s: Floats) -> Epochs:
    """A rate averaged over time is beats per time, so its inverse is the mean interval."""
    epochs = _by_verdicts(verdicts, starts_s)
    if epochs.kept:
        firsts = np.ceil(np.round(_edges(starts_s) * channel.fs, 6)).clip(0, channel.length).astype(np.intp)
        rates = means_between(verdicts.blanked(ACCEPTS, channel.samples, channel.fs), firsts)
        epochs.table.loc[epochs.kept, "mean_rate_bpm"] = rates[epochs.kept]
        epochs.table["mean_ibi_ms"] = 60_000 / epochs.table["mean_rate_bpm"]
        epochs.explain("all but the means: a heart rate holds no single beats and no waveform")
    return epochs


def _add_intervals(epochs: Epochs, series: list[tuple[Floats, Floats]], bands: Bands) -> None:
    epochs.add("intervals", *interval_measures(series, bands=bands))
    epochs.table["mean_rate_bpm"] = 60_000 / epochs.table["mean_ibi_ms"]
