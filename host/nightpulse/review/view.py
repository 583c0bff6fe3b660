"""What the page draws of one stretch of time, as JSON."""

from __future__ import annotations

from typing import Any

import numpy as np

from nightpulse.analyses.night import Night
from nightpulse.analyses.variability.epochs import EPOCH_S, of_intervals
from nightpulse.edits import ACCEPT, REMOVE
from nightpulse.measures.beats.intervals import intervals_ms
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.edits.beats import ADDED
from nightpulse.measures.quality.heart import Judged
from nightpulse.measures.quality.screening import POSSIBLE_S
from nightpulse.recording import Floats
from nightpulse.review.desk import Desk
from nightpulse.review.thinning import thinned

_COLUMNS_A_BEAT = 3  # closer marks would hide the wave
_STEP_BEATS = 3  # an epoch's first step between intervals reaches back this far


class Viewer:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._epochs_s = desk.unedited.epoch_starts(EPOCH_S)
        # By channel and whether edited: the judgement last measured, its epoch, and the figures.
        self._measured: dict[tuple[str, bool], tuple[Judged, float, dict[str, Any]]] = {}

    def view(self, start_s: float, end_s: float, columns: int, cursor_s: float, heart: str) -> dict[str, Any]:
        """`heart` is the channel whose intervals are wanted."""
        night = self._desk.night
        begun = self._epochs_s[(self._epochs_s <= cursor_s) & (cursor_s < self._epochs_s + EPOCH_S)]
        epoch_s = float(begun[0]) if len(begun) else None
        lanes = []
        for label, verdicts in night.verdicts.items():
            lane: dict[str, Any] = {"lost": lost_stretches(verdicts, start_s, end_s, columns)}
            lane |= _edits(night, label, start_s, end_s)
            if envelope := self._desk.envelopes.get(label):
                times_s, values = envelope.between(start_s, end_s, columns)
                lane["wave"] = [listed(times_s, 5), listed(values, _decimals(values))]
            if label in night.judged:
                lane["beats"] = _beats(night, label, start_s, end_s, columns)
                lane["epoch"] = None if epoch_s is None else self._epoch(label, epoch_s)
            lanes.append(lane)
        judged = night.judged.get(heart)
        return {
            "version": self._desk.store.version,
            "epoch_s": None if epoch_s is None else [epoch_s, epoch_s + EPOCH_S],
            "lanes": lanes,
            "intervals": judged and _intervals(judged, start_s, end_s, columns),
        }

    def _epoch(self, label: str, start_s: float) -> dict[str, Any]:
        before, now = self._desk.unedited.judged[label], self._desk.night.judged[label]
        figures = {"before": self._figures(label, False, before, start_s)}
        return figures | {"now": self._figures(label, now is not before, now, start_s)}

    def _figures(self, label: str, edited: bool, judged: Judged, start_s: float) -> dict[str, Any]:
        last = self._measured.get((label, edited))
        if not last or last[0] is not judged or last[1] != start_s:
            last = self._measured[label, edited] = judged, start_s, epoch_figures(judged, start_s)
        return last[2]


def epoch_figures(judged: Judged, start_s: float) -> dict[str, Any]:
    """Cells of the row that epochs.csv would have."""
    own = judged.only(_around(judged, start_s, start_s + EPOCH_S, _STEP_BEATS))
    row = of_intervals(own, np.array([start_s]), None).table.iloc[0]
    rate_bpm, rmssd_ms = listed(np.array([row["mean_rate_bpm"], row["rmssd_ms"]]), 3)
    why_not = row["rejected"] or row["empty"].partition(";")[0]
    return {"rate_bpm": rate_bpm, "rmssd_ms": rmssd_ms, "why_not": why_not if rmssd_ms is None else ""}


def listed(values: Floats, decimals: int) -> list[float | None]:
    """For JSON, which has no NaN."""
    cells = values.round(decimals).astype(object)
    cells[~np.isfinite(values)] = None
    return list(cells.tolist())


def lost_stretches(verdicts: v.Verdicts, start_s: float, end_s: float, columns: int) -> list[list[Any]]:
    """Start, end and verdict of what is not good. Of many, the one that prevails in each column."""
    edges_s, names = verdicts.edges_s, verdicts.names
    if np.count_nonzero((edges_s > start_s) & (edges_s < end_s)) > columns:
        edges_s = np.linspace(start_s, end_s, columns + 1)
        names = verdicts.main_loss(v.SINUS, edges_s)
    shown = np.flatnonzero((names != v.GOOD) & (edges_s[1:] > start_s) & (edges_s[:-1] < end_s))
    rows = zip(listed(edges_s[shown], 4), listed(edges_s[shown + 1], 4), names[shown].tolist(), strict=True)
    return [list(row) for row in rows]


def _decimals(values: Floats) -> int:
    """Enough for a ten-thousandth of the range in view."""
    known = values[np.isfinite(values)]
    size = (np.ptp(known) or np.abs(known).max()) if len(known) else 0
    return int(np.clip(5 - np.log10(size), -300, 300)) if size else 0


def _around(judged: Judged, start_s: float, end_s: float, beyond: int) -> slice:
    first, end = np.searchsorted(judged.normal.times_s, [start_s, end_s]).tolist()
    return slice(max(0, first - beyond), end + beyond)


def _beats(night: Night, label: str, start_s: float, end_s: float, columns: int) -> dict[str, Any] | None:
    part = _around(night.judged[label], start_s, end_s, 1)
    judged = night.judged[label].only(part)
    if len(judged.faults) > columns / _COLUMNS_A_BEAT:
        return None
    added = night.edited[label].marks[part] == ADDED if label in night.edited else np.zeros_like(judged.sound)
    return {
        "times_s": listed(judged.normal.times_s, 5),
        "classes": judged.classes.tolist(),
        "added": added.tolist(),
    }


def _edits(night: Night, label: str, start_s: float, end_s: float) -> dict[str, Any]:
    """Excluded stretches show as a verdict."""
    if not (edited := night.edited.get(label)):
        return {"removed_s": [], "accepted_s": []}
    removed_s = [own.beat_s for edit, own in edited.outcomes.items() if edit.action == REMOVE]
    spans_s = edited.decided.spans(ACCEPT)
    return {
        "removed_s": [own for own in removed_s if own is not None and start_s <= own <= end_s],
        "accepted_s": spans_s[(spans_s[:, 1] > start_s) & (spans_s[:, 0] < end_s)].tolist(),
    }


def _intervals(judged: Judged, start_s: float, end_s: float, columns: int) -> list[list[float | None]]:
    """Times, the intervals that count for variability, and those that are left out."""
    beats = judged.only(_around(judged, start_s, end_s, 2)).within(v.SINUS)
    counted_ms, all_ms = intervals_ms(beats), 1000 * np.diff(beats.times_s, prepend=np.nan)
    left_out = np.isnan(counted_ms) & (all_ms <= 1000 * POSSIBLE_S[1])
    times_s, *series = thinned(beats.times_s, [counted_ms, np.where(left_out, all_ms, np.nan)], columns)
    return [listed(times_s, 5), *(listed(own, 1) for own in series)]
