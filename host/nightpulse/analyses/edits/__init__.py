"""The step between quality and stages: the user's corrections, applied to each channel that was judged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nightpulse.analyses.edits.matching import edits_by_channel, matched_beats, why_stretch_is_refused
from nightpulse.analyses.night import Detection, Edited, Night, Outcome
from nightpulse.edits import EXCLUDE, Edit
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.edits import stretches
from nightpulse.measures.quality.edits.beats import Corrected, corrected
from nightpulse.recording import Channel

Correct = Callable[..., Corrected]


def with_edits(night: Night) -> Night:
    """Each channel is edited once, after the step that judged it."""
    for label, edits in edits_by_channel(night).items():
        if label in night.verdicts and label not in night.edited:
            night = with_channel_edits(night, label, edits)
    return night


def with_channel_edits(night: Night, label: str, edits: list[Edit], correct: Correct = corrected) -> Night:
    """`correct` is the slow part, so a caller that comes again and again may give one that remembers."""
    channel, unedited = night.recording.channels.get(label), night.verdicts[label]
    outcomes = {e: Outcome(why_stretch_is_refused(night, label, e)) for e in edits if not e.of_a_beat}
    decided = stretches.decisions([edit for edit, own in outcomes.items() if not own.why_not], night.span_s)
    edited = Edited(unedited, decided, outcomes)
    if label in night.judged:
        night, edited = _with_heart_edits(night, label, edits, edited, correct)
        verdicts = night.judged[label].verdicts
    else:
        outcomes |= {edit: Outcome(f"{label!r} has no beats") for edit in edits if edit.of_a_beat}
        verdicts = stretches.overruled(unedited, decided, channel)
    if label in night.perfusion:
        flow = stretches.overruled(night.perfusion[label], decided, channel)
        night = replace(night, perfusion={**night.perfusion, label: flow})
    if channel and EXCLUDE in decided.names:
        # A heart's channel differs in its polarity alone, so the two share one blanked copy.
        blanked = night.beat_channels.get(label) or _blanked(channel, decided)
        channels = night.recording.channels | {label: channel.with_samples(lambda: blanked.samples)}
        night = replace(night, recording=replace(night.recording, channels=channels))
    return replace(
        night, verdicts={**night.verdicts, label: verdicts}, edited={**night.edited, label: edited}
    )


def without_excluded(night: Night, label: str) -> Channel:
    """For a channel that is worked on before it can be judged."""
    edits = [edit for edit in edits_by_channel(night).get(label, []) if not edit.of_a_beat]
    return _blanked(night.recording.channels[label], stretches.decisions(edits, night.span_s))


def _with_heart_edits(
    night: Night, label: str, edits: list[Edit], edited: Edited, correct: Correct
) -> tuple[Night, Edited]:
    channel, beats, evidence = night.detections[label]
    judged = night.judged[label]
    if not len(judged.faults):  # A waveform without a pulse has kept none of its beats.
        beats = beats.only(slice(0))
    removed, added_s, outcomes = matched_beats(night, label, beats.times_s, edits)
    beats, judged, marks = correct(judged, beats, removed, added_s, channel is not None)
    overruled = judged
    if edited.outcomes:
        overruled = stretches.overruled_heart(judged, beats, edited.decided, channel)
        beats = stretches.without_excluded(beats, edited.decided.spans(EXCLUDE))
    detection = Detection(channel and _blanked(channel, edited.decided), beats, evidence)
    night = replace(
        night, detections={**night.detections, label: detection}, judged={**night.judged, label: overruled}
    )
    cleared = int(np.count_nonzero((judged.faults != "") & (overruled.faults == "") & overruled.normal.good))
    return night, edited._replace(outcomes=edited.outcomes | outcomes, marks=marks, faults_accepted=cleared)


def _blanked(channel: Channel, decided: v.Verdicts) -> Channel:
    """Excluded samples become a gap, which no filter of any analysis reaches across."""
    if EXCLUDE not in decided.names:
        return channel
    excluded = v.painted(*decided.span_s, [(v.EXCLUDED, decided.spans(EXCLUDE))])
    return channel.with_samples(lambda: excluded.blanked([v.GOOD], channel.samples, channel.fs))
