"""A night under review: as it was judged, and as the edits in its file now make it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from nightpulse.analyses import apnoea, staging
from nightpulse.analyses.edits import with_channel_edits
from nightpulse.analyses.edits.matching import edits_by_channel
from nightpulse.analyses.findings import NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.analyses.overview import reading_notes
from nightpulse.analyses.steps import STEPS
from nightpulse.edits import Edit
from nightpulse.errors import InputError
from nightpulse.formats.roles import how_to_choose
from nightpulse.hypnogram import Hypnogram
from nightpulse.measures.quality.edits.beats import Corrected, corrected
from nightpulse.measures.quality.heart import Judged
from nightpulse.recording import Beats, Recording
from nightpulse.review.places import doubtful_places
from nightpulse.review.store import Store
from nightpulse.review.thinning import Envelope


class Desk:
    def __init__(self, recording: Recording, hypnogram: Hypnogram | None, edits: Path) -> None:
        night = Night(recording, hypnogram)
        for step in STEPS.values():
            night = step(night)
        if not night.verdicts or night.span_s[1] <= night.span_s[0]:
            advice = " ".join(night.refusals) or (how_to_choose(recording) if recording.channels else "")
            raise InputError(f"{recording.name} has nothing to review. {advice}".strip())
        self.store = Store(edits, [*recording.sources, *(hypnogram.sources if hypnogram else ())])
        self.unedited = night if hypnogram else replace(night, estimate=_estimate(night))
        self.notes = [*reading_notes(recording), *(hypnogram.notes if hypnogram else ()), *night.notes]
        self.breathing = _breathing(night)
        self.places = doubtful_places(night)
        waves = recording.channels | night.beat_channels  # whose samples are already read
        self.envelopes = {label: Envelope(own) for label, own in waves.items() if label in night.verdicts}
        self._by_channel: dict[str, tuple[list[Edit], Night]] = {}
        self._corrected: dict[str, tuple[object, Corrected]] = {}
        self._night = self.unedited

    @property
    def night(self) -> Night:
        """With the file's edits, as `analyze` would apply them. Only a changed channel is worked again."""
        if self._night.edits is not self.store.edits:
            night = replace(self.unedited, edits=self.store.edits)
            for label, edits in edits_by_channel(night).items():
                if label in night.verdicts:
                    own = self._edited(label, edits)
                    judged = {label: own.judged[label]} if label in own.judged else {}
                    verdicts = {**night.verdicts, label: own.verdicts[label]}
                    night = replace(night, judged={**night.judged, **judged}, verdicts=verdicts)
                    night = replace(night, edited={**night.edited, **own.edited})
            self._night = night
        return self._night

    def _edited(self, label: str, edits: list[Edit]) -> Night:
        if label not in self._by_channel or self._by_channel[label][0] != edits:
            correct = partial(self._remembered, label)
            self._by_channel[label] = edits, with_channel_edits(self.unedited, label, edits, correct)
        return self._by_channel[label][1]

    def _remembered(
        self,
        label: str,
        judged: Judged,
        beats: Beats,
        removed: set[int],
        added_s: list[float],
        has_wave: bool,
    ) -> Corrected:
        if label not in self._corrected or self._corrected[label][0] != (removed, added_s):
            self._corrected[label] = (removed, added_s), corrected(judged, beats, removed, added_s, has_wave)
        return self._corrected[label][1]


def _breathing(night: Night) -> Mapping[str, pd.DataFrame]:
    try:
        return apnoea.run(night).tables
    except NotApplicable:
        return {}


def _estimate(night: Night) -> Hypnogram | None:
    try:
        findings = staging.run(night)
    except NotApplicable:
        return None
    return None if findings.summary["awake"] else staging.estimated_stages(findings, night)
