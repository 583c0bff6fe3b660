"""Beats and 90 s epochs by the published steps of the sleep-stage paper.

Departures (docs/methods.md gives the reasons): filters run over each unbroken stretch, not each epoch;
both amplitude rules compare an epoch's highest value with the other epochs'; wrong detections are counted
automatically; gaps and flat runs hold no beats; a signal that is upside down is turned over.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nightpulse.errors import InputError
from nightpulse.measures.beats.paper import filters
from nightpulse.measures.beats.paper.rules import extreme, replace_ectopic, wrong_detections
from nightpulse.measures.series.live_signal import live_spans
from nightpulse.recording import Beats, Channel, Floats, Mask

EPOCH_S = 90.0
SHORTEST_BLOCK_S = 10.0  # less holds too few beats for a mean interval, and joins the epoch beside it
CONTEXT_S = 3.0  # lets a peak just outside a block suppress one inside
DISTANCE_SHARE = 0.6
R_HEIGHT_SHARE = 0.15
MOST_WRONG = 0.1
MOST_MISSING = 0.1
SKIPPED_HEIGHT_SHARE = 0.7
SHORTEST_INTERVAL_S = 0.3
LOWEST_RATE_HZ = 6.0
ROUNDING = 1e-11


class PaperEpoch(NamedTuple):
    beats_s: Floats
    intervals_ms: Floats  # one fewer than beats, a pulse's ectopic ones replaced, NaN across a gap
    replaced: int
    rejected: str  # the reason, or empty


def paper_beats(channel: Channel, origin_s: float = 0.0) -> Beats:
    """The peaks of a pulse or ECG channel, on whole samples. As in the paper, only epochs are judged.

    Each epoch sets its own limits of height and distance. One of them starts at `origin_s`.
    """
    return _beats(channel, _prepared(channel), origin_s)[0]


def paper_epochs(
    channel: Channel,
    starts_s: ArrayLike,
    beats: Beats | None = None,
    accepted: Mask | None = None,
    wrong_shares: Floats | None = None,
) -> list[PaperEpoch]:
    """The beats, intervals and verdict of the 90 s from each start. Pass a whole night's starts at once.

    `beats` are `paper_beats` as the user has corrected them. An `accepted` epoch needs only enough beats.
    `wrong_shares` are each epoch's wrong peaks by a second detector, or NaN where that cannot tell.
    """
    starts = np.asarray(starts_s, dtype=float)
    stretches = _prepared(channel)
    found, skipped_s = _beats(channel, stretches, starts[0] if len(starts) else 0.0)
    if beats is None:
        beats = found
    elif len(added_s := np.setdiff1d(beats.times_s, found.times_s)):
        first, end = (
            np.searchsorted(added_s, skipped_s + side * SHORTEST_INTERVAL_S / 2) for side in (-1, 1)
        )
        skipped_s = skipped_s[first == end]
    bounds_s = np.column_stack([starts, starts + EPOCH_S])
    bounds = np.ceil(bounds_s * channel.fs).astype(int).clip(0, channel.length)
    present, raw, peak = _amplitudes(stretches, bounds.tolist(), channel.fs)
    missing = present < (1 - MOST_MISSING) * EPOCH_S * channel.fs
    extreme_raw, extreme_peak = (extreme(np.where(missing, np.nan, highest)) for highest in (raw, peak))

    skipped = np.diff(np.searchsorted(skipped_s, bounds_s))[:, 0]

    epochs = []
    for index, (first, last) in enumerate(np.searchsorted(beats.times_s, bounds_s)):
        times_s = beats.times_s[first:last]
        intervals = np.where(beats.after_gap[first:last][1:], np.nan, 1000 * np.diff(times_s))
        known = intervals[np.isfinite(intervals)]
        if wrong_shares is None or np.isnan(wrong_shares[index]):
            wrong = max(wrong_detections(known).sum(), skipped[index])
        else:
            wrong = wrong_shares[index] * len(times_s)
        doubted = accepted is None or not accepted[index]
        rules = {
            "gap or flat signal": missing[index],
            "extreme raw amplitude": doubted and extreme_raw[index],
            "extreme pulse amplitude": doubted and extreme_peak[index],
            # An artefact that lifts the ECG's height limit leaves a few regular beats, or none.
            "too few beats": known.sum() < 1000 * EPOCH_S / 2,
            "over 10 % wrong peaks": doubted and wrong > MOST_WRONG * len(times_s),
        }
        rejected = next((reason for reason, broken in rules.items() if broken), "")
        mended, replaced = (intervals, 0) if channel.role == "ecg" else replace_ectopic(intervals)
        epochs.append(PaperEpoch(times_s, mended, replaced, rejected))
    return epochs


def _prepared(channel: Channel) -> list[tuple[int, Floats]]:
    """The first sample and the upright, detrended, median-filtered values of each stretch."""
    if channel.fs < LOWEST_RATE_HZ:
        raise InputError(
            f"The paper's filters need {LOWEST_RATE_HZ:g} Hz or more, and this signal has {channel.fs:g} Hz; "
            "check the sampling rate."
        )
    stretches = []
    for start, stop in live_spans(channel.samples, channel.fs):
        samples = channel.samples[start:stop]
        clean = filters.despiked(samples * (channel.polarity or 1))
        if np.ptp(clean) > ROUNDING * np.abs(samples).max():  # else it was a straight line
            stretches.append((start, clean))
    return stretches


def _beats(channel: Channel, stretches: list[tuple[int, Floats]], origin_s: float) -> tuple[Beats, Floats]:
    """The beats, and the times of the peaks that they skip."""
    peaks: list[int] = []
    skipped: list[int] = []
    firsts = []
    for start, clean in stretches:
        before = len(peaks)
        edges = _block_edges(len(clean), channel.fs, origin_s - start / channel.fs)
        for picked, passed_over in _peaks(clean, channel.fs, edges, channel.role == "ecg"):
            peaks += (start + picked).tolist()
            skipped += (start + passed_over).tolist()
        firsts += peaks[before : before + 1]
    beats = Beats(np.array(peaks) / channel.fs, np.ones(len(peaks), dtype=bool), np.isin(peaks, firsts))
    return beats, np.array(skipped) / channel.fs


def _block_edges(length: int, fs: float, origin_s: float) -> list[int]:
    """The samples at which a stretch starts, passes from one epoch to the next, and ends."""
    inner_s = np.arange(origin_s % EPOCH_S, length / fs - SHORTEST_BLOCK_S, EPOCH_S)
    inner = np.ceil(np.round(inner_s[inner_s >= SHORTEST_BLOCK_S] * fs, 6))
    return [0, *inner.astype(int).tolist(), length]


def _peaks(clean: Floats, fs: float, edges: list[int], is_ecg: bool) -> Iterator[list[NDArray[np.intp]]]:
    """Pre-detection and detection between each two edges: the peaks picked, and full ones skipped.

    Above 90 a minute the pre-detection can set a distance that skips every other beat. The intervals
    then look regular, so only the skipped peaks tell.
    """
    rough = filters.band_pass(clean, fs, 0.5, 1.5)
    wave = clean if is_ecg else filters.pulse_wave(clean, fs)
    context = round(CONTEXT_S * fs)
    for start, stop in pairwise(edges):
        rough_peaks = filters.findpeaks(rough[start:stop])
        if len(rough_peaks) < 2:
            continue
        first = max(0, start - context)
        block, height = wave[first : stop + context], 0.0
        if is_ecg:
            # Mirrored ends keep the circular transform from making a peak of the step from last to first.
            mirrored = np.pad(block, context, mode="reflect")
            block = filters.wavelet_details(mirrored, fs)[context:-context]
            height = R_HEIGHT_SHARE * block[start - first : stop - first].max()
        picked = filters.findpeaks(block, height, DISTANCE_SHARE * np.diff(rough_peaks).mean())
        if len(picked):
            full = SKIPPED_HEIGHT_SHARE * float(np.median(block[picked]))
            skipped = np.setdiff1d(filters.findpeaks(block, full, SHORTEST_INTERVAL_S * fs), picked)
            yield [at[(at >= start) & (at < stop)] for at in (first + picked, first + skipped)]


def _amplitudes(stretches: list[tuple[int, Floats]], bounds: list[list[int]], fs: float) -> Floats:
    """Three rows, a column an epoch: samples present, highest raw amplitude, highest 0.5-2 Hz peak."""
    found = np.zeros((3, len(bounds)))
    firsts, lasts = np.array(bounds, dtype=int).reshape(-1, 2).T
    context = round(CONTEXT_S * fs)
    for start, clean in stretches:
        # The filter's own padding makes a step of an R wave at either end, and rings far above any beat.
        pulse = filters.band_pass(np.pad(clean, context, mode="reflect"), fs, 0.5, 2.0)[context:-context]
        for index in np.flatnonzero((firsts < start + len(clean)) & (lasts > start)):
            part = slice(max(0, firsts[index] - start), lasts[index] - start)
            if len(clean[part]) > 1:
                highest = np.abs(filters.detrended(clean[part])).max(), pulse[part].max()
                found[0, index] += len(clean[part])
                found[1:, index] = np.maximum(found[1:, index], highest)
    return found
