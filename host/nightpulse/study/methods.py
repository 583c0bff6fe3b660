"""The methods paragraph's sentences on single nights, from the settings and counts of the run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from nightpulse.report.wording import counted, edit_counts
from nightpulse.study.quality import ALPHA, LEAST_DIFFERENCE_PCT

_BEATS = {
    "default": "the default detector",
    "paper": "the published peak picking (method paper)",
    "board": "the firmware's own detector (method board)",
}
_USED = (
    "Variability, breath-by-breath measures and estimated stages used only sinus rhythm, while pulse rate, "
    "pulsation and oximetry included ectopic beats and irregular rhythm"
)
_USED_BY_PAPER = "Epochs of variability were nevertheless kept or rejected by the published rules"
_SENTENCES = {  # by analysis; `own` is its settings
    "beats": "Heartbeats were taken from beat lists where given, else found with {detector}",
    "quality": "Each stretch of each channel was judged automatically, the signal by rules on gaps, "
    "clipping, movement and pulse shape, and the rhythm by a trained model of the beat intervals. {used}; "
    "a night's figure that rested on too little signal was withheld",
    "apnoea": "Minutes with disturbed breathing were estimated by a network trained on ECG beat intervals "
    "and SpO2; any AHI, arousal index or hypoxic burden was computed from scored events",
    "variability": "Variability was measured in epochs of {own[epoch_s]:g} s{disturbed}",
    "agreement": "Measures from the pulse were compared with those from the ECG by Bland-Altman analysis",
    "breaths": "Breaths were measured one by one and averaged over stage {own[stage]}",
    "drowsiness": "The sleep predictor was computed from the gradients of power and Lyapunov exponent",
    "seat": "Pulse and breathing rates were taken from a seat's air pack",
    "oximetry": "Oxygen saturation was summarised",
    "pulsation": "The arterial pulsation frequency was the {peak} between {own[band_hz][0]:g} and "
    "{own[band_hz][1]:g} Hz of Welch spectra in up to {own[segments]} segments a night",
    "pvt": "Psychomotor vigilance tests were scored from their reaction times",
}


def methods_of_nights(summary: Mapping[str, Any], losses_compared: bool = False) -> Iterator[str]:
    counts, settings, method = summary["nights"], summary["settings"], summary["settings"]["method"]
    people = counted(counts["participants"], "participant")
    yield (
        f"We analysed {counted(counts['analysed'], 'night')} of {people} "
        f"({counts['duration_s'] / 3600:,.1f} h) with nightpulse {summary['version']}."
    )
    if counts["failed"]:
        yield f"We left out {counted(counts['failed'], 'further night')} that could not be analysed."
    if counts["simulated"]:
        yield f"The data of {counted(counts['simulated'], 'night')} were simulated."
    peak = "highest peak" if method == "paper" else "fundamental"
    used = _USED_BY_PAPER if method == "paper" else _USED
    excluded = settings.get("variability", {}).get("disturbed_epochs") == "exclude"
    disturbed = ", and those with disturbed breathing were kept out of the stage means" * excluded
    for name, nights in counts["by_analysis"].items():
        if nights and name in _SENTENCES:
            sentence = _SENTENCES[name].format(
                own=settings.get(name), detector=_BEATS[method], peak=peak, used=used, disturbed=disturbed
            )
            yield f"{sentence} ({counted(nights, 'night')})."
    if edits := summary["edits"]:
        yield (
            f"The automatic judgement of {counted(edits['nights'], 'night')} was edited by hand before any "
            f"analysis: {edit_counts(edits)}."
        )
    if losses_compared:
        yield (
            "Each person's share of lost signal was compared between groups by rank-sum tests with Holm's "
            f"correction; a difference counted at p < {ALPHA:g} and at least "
            f"{LEAST_DIFFERENCE_PCT:g} percentage points."
        )
    yield from _estimated_stages(summary["estimated_stages"], counts["by_analysis"].get("staging", 0))
    if summary["analyses"] and counts["analysed"] > counts["participants"]:
        yield "The unit of analysis was the person: someone with several nights counted once."


def _estimated_stages(estimated: Mapping[str, Any], staged: int) -> Iterator[str]:
    if nights := estimated["nights"]:
        which = ", ".join(f"{night['participant']} in row {night['night']}" for night in nights)
        yield (
            f"The sleep stages of {counted(len(nights), 'night')} ({which}) were not scored but estimated "
            f"from the heart (source: {'; '.join(estimated['by'])}); any scored night kept its scoring."
        )
        yield from (*estimated["agreement"], estimated["caveat"])
    elif staged:
        yield f"Sleep stages were estimated in {counted(staged, 'night')}, but entered no group statistic."
