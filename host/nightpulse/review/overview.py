"""What the page knows of the whole night, as JSON."""

from __future__ import annotations

from typing import Any

import numpy as np

from nightpulse.analyses.apnoea.estimate import MINUTE_S
from nightpulse.analyses.apnoea.scored import spans_of
from nightpulse.analyses.edits import account
from nightpulse.analyses.night import Night
from nightpulse.analyses.overview import json_fit
from nightpulse.formats.hypnograms.events import BREATHING
from nightpulse.hypnogram import EPOCH_S
from nightpulse.measures.apnoea.model import DISTURBED_FROM
from nightpulse.measures.beats.intervals import intervals_ms, means_between
from nightpulse.measures.quality.verdicts import ANY_RHYTHM
from nightpulse.measures.series.live_signal import runs
from nightpulse.notes import heaviest_first
from nightpulse.recording import Floats
from nightpulse.report.wording import edit_counts
from nightpulse.review.desk import Desk
from nightpulse.review.view import listed, lost_stretches

_COLUMNS = 600
_LEAST_RATE_S = 10.0


def lasting(desk: Desk) -> dict[str, Any]:
    """What no edit changes."""
    night = desk.unedited
    channels, stages = night.recording.channels, night.stages
    lanes = [
        {"label": label, "has_beats": label in night.judged, "has_wave": label in channels}
        | {"unit": channels[label].unit if label in channels else ""}
        for label in night.verdicts
    ]
    about = {
        "name": night.recording.name,
        "file": desk.store.path.name,
        "start": night.recording.start and night.recording.start.replace(tzinfo=None).isoformat(),
        "span_s": night.span_s,
        "lanes": lanes,
        "stages": stages
        and {"first_s": stages.offset_s, "epoch_s": EPOCH_S, "names": stages.stages}
        | {"estimated": stages.estimated},
        "breathing": _breathing(desk),
        "notes": [str(note) for note in heaviest_first(desk.notes)],
        "places": [place._asdict() for place in desk.places],
    }
    return dict(json_fit(about))


def _breathing(desk: Desk) -> dict[str, list[list[float]]]:
    """Rows of start and end: the scored apnoeas and hypopnoeas, and the minutes estimated as disturbed."""
    rows = {}
    if (events := desk.breathing.get("scored_events")) is not None and len(
        own := spans_of(events, BREATHING)
    ):
        rows["scored"] = own.tolist()
    if (minutes := desk.breathing.get("apnoea")) is not None and minutes["apnoea"].notna().any():
        marks = {"disturbed": minutes["probability"] >= DISTURBED_FROM, "unjudged": minutes["apnoea"].isna()}
        first_s = minutes["start_s"].iloc[0]
        rows |= {name: (first_s + MINUTE_S * runs(own.to_numpy())).tolist() for name, own in marks.items()}
    return rows


def current(desk: Desk) -> dict[str, Any]:
    """What follows the edits."""
    night, store = desk.night, desk.store
    start_s, end_s = night.span_s
    edges_s = np.linspace(start_s, end_s, int(np.clip((end_s - start_s) / _LEAST_RATE_S, 1, _COLUMNS)) + 1)
    return {
        "version": store.version,
        "problem": store.trouble,
        "can": store.can,
        "counts": edit_counts(account.summary(night) or {}),
        "unmatched": account.unmatched(night),
        "dealt_with": _dealt_with(desk),
        "lost": [lost_stretches(own, start_s, end_s, _COLUMNS) for own in night.verdicts.values()],
        "rates": [listed((edges_s[1:] + edges_s[:-1]) / 2, 1)]
        + [listed(_rates_bpm(night, label, edges_s), 1) for label in night.judged],
    }


def _rates_bpm(night: Night, label: str, edges_s: Floats) -> Floats:
    beats = night.judged[label].within(ANY_RHYTHM)
    return 60_000 / means_between(intervals_ms(beats), np.searchsorted(beats.times_s, edges_s))


def _dealt_with(desk: Desk) -> list[int]:
    """The places that an edit touches."""
    labels = np.array([place.channel for place in desk.places], str)
    spans_s = np.array([(place.start_s, place.end_s) for place in desk.places]).reshape(-1, 2)
    touched = np.zeros(len(labels), bool)
    for label in desk.night.edited:
        touched |= (labels == label) & (account.edits_within(desk.night, label, *spans_s.T) > 0)
    return np.flatnonzero(touched).tolist()
