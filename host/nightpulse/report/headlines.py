"""A night's main results as lines of text, for the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from nightpulse.report.wording import number


def headlines(summary: dict[str, Any]) -> Iterator[str]:
    analyses = summary["analyses"]
    for label, pulse in analyses.get("beats", {}).items():
        rate_bpm = pulse["pulse_rate_bpm"]
        rate = "no steady pulse" if rate_bpm is None else f"{rate_bpm:.1f} beats/min"
        yield f"{label}: {pulse['beats']} beats, {rate}, {pulse['usable_pct']:.1f} % usable"
    if breathing := analyses.get("breaths"):
        rate = number(breathing["median_rate_bpm"], 1)
        yield f"Breathing ({breathing['source']}): {breathing['breaths']} breaths, median {rate} a minute"
    for label, row in analyses.get("oximetry", {}).items():
        if row["source"] == "oximeter" and row["hours"]:
            yield (
                f"{label}: median {number(row['median_pct'])} %, "
                f"{number(row['odi3_per_h'], 1)} desaturations of 3 % per hour of {row['basis']}"
            )
    yield from _sleep_lines(summary)


def _sleep_lines(summary: dict[str, Any]) -> Iterator[str]:
    sleep = summary["sleep"]
    if sleep and sleep["time_in_bed_min"]:
        unknown = f", {sleep['unknown_min']:g} min unknown" if sleep["unknown_min"] else ""
        yield (
            f"Sleep ({sleep['stage_source']}): {sleep['total_sleep_min']:g} of {sleep['time_in_bed_min']:g} "
            f"min in bed, efficiency {sleep['efficiency_pct']:.0f} %{unknown}"
        )
    if summary["stage_caveat"]:
        yield summary["stage_caveat"]
    staging = summary["analyses"].get("staging", {})
    if staging.get("compared_epochs"):
        three, four, five = (number(staging[f"kappa_{classes}"], 2) for classes in (3, 4, 5))
        yield f"Estimated against scored stages: kappa {three} (W / NREM / R), {four} (4 classes), {five} (5)"
