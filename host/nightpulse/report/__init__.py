"""The night report: one HTML file that works offline. It shows findings and computes nothing."""

from __future__ import annotations

from nightpulse.analyses.findings import Findings
from nightpulse.report import (
    agreement,
    apnoea,
    beats,
    breaths,
    drowsiness,
    oximetry,
    pulsation,
    quality,
    seat,
    staging,
    timeline,
    variability,
)
from nightpulse.report.page import Section, render_page

SECTIONS = [
    Section("summary", "Summary"),
    Section("timeline", "The night", timeline.context),
    Section("quality", "Signal and rhythm", quality.context, needs="quality"),
    Section("sleep", "Sleep statistics", staging.statistics, needs="sleep"),
    Section("staging", "Estimated stages", staging.estimate, needs="staging"),
    Section("apnoea", "Disordered breathing", apnoea.context),
    Section("variability", "Measures by stage", variability.measures),
    Section("spectra", "Spectra", variability.spectra),
    Section("beats", "Waveform and beats", beats.context),
    Section("agreement", "Pulse against ECG", agreement.context, needs="agreement"),
    Section("breaths", "Breath by breath", breaths.context, needs="breaths"),
    Section("drowsiness", "Sleep predictor", drowsiness.context, needs="drowsiness"),
    Section("seat", "The seat's signals", seat.context),
    Section("pulsation", "Pulsation frequency", pulsation.context, needs="pulsation"),
    Section("oximetry", "Oxygen saturation", oximetry.context, needs="oximetry"),
    Section("settings", "Recording and settings"),
]


def render(results: Findings) -> str:
    recording = results.summary["recording"]
    banners = {}
    if recording["simulated"]:
        banners["Simulated data"] = recording["simulated"]
    if results.summary["stage_caveat"]:
        banners["Estimated stages"] = results.summary["stage_caveat"]
    if results.summary["failed"]:
        banners["Incomplete"] = "an analysis failed. See the warnings."
    return render_page("night", recording["name"], SECTIONS, results, banners)
