"""Excluding and accepting stretches."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

import numpy as np

from nightpulse.edits import ACCEPT, EXCLUDE, Edit
from nightpulse.measures.quality import heart, screening, spo2
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.heart import Judged
from nightpulse.recording import Beats, Channel, Floats


def decisions(edits: Iterable[Edit], span_s: tuple[float, float]) -> v.Verdicts:
    """A time line of EXCLUDE, ACCEPT and, where the user has said nothing, GOOD. A later edit wins."""
    runs = groupby(edits, key=lambda edit: edit.action)
    layers = [(action, [(edit.start_s, edit.end_s) for edit in own]) for action, own in runs]
    return v.painted(*span_s, layers[::-1])


def overruled(verdicts: v.Verdicts, decided: v.Verdicts, channel: Channel | None) -> v.Verdicts:
    """No word of the user's brings back lost samples, or makes a saturation of an oximeter's code."""
    accepted_s, firm = decided.spans(ACCEPT), verdicts.layers(v.MISSING)
    if channel and channel.role == "spo2" and len(accepted_s):
        firm.append((v.PROBE_OFF, spo2.out_of_range(channel)))
    layers = [(v.EXCLUDED, decided.spans(EXCLUDE)), *firm, (v.GOOD, accepted_s), *verdicts.layers(*v.REASONS)]
    return v.painted(*verdicts.span_s, layers)


def overruled_heart(judged: Judged, beats: Beats, decided: v.Verdicts, channel: Channel | None) -> Judged:
    """Every beat of an accepted stretch is normal, and every interval that a heart can have counts."""
    times_s, before = beats.times_s, judged.verdicts
    lengths_s = np.diff(times_s, prepend=times_s[:1])
    accepted, excluded = decided.allow([ACCEPT], times_s), decided.allow([EXCLUDE], times_s)
    broken = v.overlapping(before.spans(v.MISSING, v.FLAT), times_s) if channel else beats.after_gap
    shortest_s, longest_s = screening.POSSIBLE_S
    whole = ~broken & (lengths_s >= shortest_s) & (lengths_s <= longest_s)
    vouched = decided.allow([ACCEPT], times_s - lengths_s / 2) & whole
    after_gap = (judged.heartbeats.after_gap | (accepted & ~whole)) & ~vouched
    after_gap |= v.overlapping(decided.spans(EXCLUDE), times_s)
    heartbeats, normal = (
        Beats(times_s, (own.good | accepted) & ~excluded, after_gap)
        for own in (judged.heartbeats, judged.normal)
    )
    if not channel:  # In a list, what passed for missing may be a pause.
        before = before.replaced(heart.spans_of(times_s, vouched), v.painted(*before.span_s, []))
    cleared = excluded | np.where(judged.faults == "missed", vouched, accepted)
    faults, doubt = np.where(cleared, "", judged.faults), np.where(accepted, 0.0, judged.doubt)
    return Judged(normal, heartbeats, faults, overruled(before, decided, channel), doubt, judged.sound)


def without_excluded(beats: Beats, excluded_s: Floats) -> Beats:
    """For methods that know no verdicts."""
    times_s = beats.times_s
    kept = ~v.inside(excluded_s, times_s)
    return beats._replace(after_gap=beats.after_gap | v.overlapping(excluded_s, times_s)).only(kept)
