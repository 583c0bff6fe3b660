"""A night's main results for the terminal, each with what it rests on or why it is withheld."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from nightpulse.analyses.apnoea.indices import NAMES
from nightpulse.report.wording import duration, edit_counts, number, significant, verdict


def headlines(summary: dict[str, Any]) -> Iterator[str]:
    analyses = summary["analyses"]
    for label in dict.fromkeys([*analyses.get("beats", {}), *analyses.get("variability", {})]):
        yield from _channel_lines(analyses, label)
    if breathing := analyses.get("breaths"):
        rate = f"median {number(breathing['median_rate_bpm'], 1)} a minute"
        rate = _told(breathing, rate, "rate")
        yield f"Breathing ({breathing['source']}): {breathing['breaths']} breaths, {rate}"
    for label, row in analyses.get("oximetry", {}).items():
        if row["source"] == "oximeter":
            figures = (
                f"median {number(row['median_pct'])} %, "
                f"{number(row['odi3_per_h'], 1)} desaturations of 3 % per hour of {row['basis']}"
            )
            yield f"{label}: {_told(row, figures, 'saturation figures')}"
    if apnoea := analyses.get("apnoea"):
        yield from _apnoea_lines(apnoea)
    yield from _sleep_lines(summary)
    for label, own in analyses.get("quality", {}).items():
        if any(own["seconds"].values()):
            yield f"Quality of {label}: {_verdicts(own)}"
    if summary["edits"]:
        yield f"Edits: {edit_counts(summary['edits'])}"


def _told(own: Mapping[str, Any], figures: str, name: str) -> str:
    if own.get("withheld"):
        return f"{name} withheld ({own['withheld']})"
    return f"{figures} (from {duration(own['rests_on_s'])})" if own.get("rests_on_s") else figures


def _channel_lines(analyses: Mapping[str, Any], label: str) -> Iterator[str]:
    if pulse := analyses.get("beats", {}).get(label):
        name = "rate" if pulse.get("misread_pct") else "no steady pulse: rate"
        rate = _told(pulse, f"{number(pulse['pulse_rate_bpm'], 1)} beats/min", name)
        yield f"{label}: {pulse['beats']} beats, {rate}, {pulse['usable_pct']:.1f} % usable"
        epochs = analyses.get("variability", {}).get(label)
        if epochs and epochs["epochs"] and (epochs["withheld"] or epochs["median"]["rmssd_ms"] is not None):
            rmssd = f"median RMSSD {number(epochs['median']['rmssd_ms'], 1)} ms"
            yield f"  {_told(epochs, rmssd, 'variability')}"
        if epochs and epochs["bf_epochs"] > epochs["kept"] and epochs["median"]["bf_mean"] is not None:
            flow = significant(epochs["median"]["bf_mean"])
            yield f"  median blood flow {flow} (from {epochs['bf_epochs']} epochs)"
        if own := analyses.get("pulsation", {}).get("channels", {}).get(label):
            frequency = f"median pulsation frequency {number(own['median_apf_bpm'], 1)} a minute"
            yield f"  {_told(own, frequency, 'pulsation frequency')}"


def _apnoea_lines(own: Mapping[str, Any]) -> Iterator[str]:
    if scored := own["scored"]:
        known = [f"{name} {scored[index]:.1f}" for index, name in NAMES.items() if scored[index] is not None]
        yield f"Scored events: {', '.join(known) or 'no index (' + scored['why_empty'] + ')'}"
    if own["judged_min"]:
        figure = f"{number(own['disturbed_min_per_h'], 1)} minutes per hour"
        yield f"Disturbed breathing (estimated): {_told(own, figure, 'minutes per hour')}"
        if own["compared_min"]:
            yield f"  against the scored events: kappa {number(own['kappa'], 2)} in {own['compared_min']} min"
        if not own["withheld"]:
            yield f"  {own['caveat']}"


def _verdicts(own: Mapping[str, Any]) -> str:
    longest_first = sorted(own["seconds"].items(), key=lambda item: -item[1])
    times = ", ".join(f"{verdict(name)} {duration(seconds)}" for name, seconds in longest_first if seconds)
    per_h = own.get("ectopic_per_h")
    return times if per_h is None else f"{times}; {number(per_h, 1)} ectopic beats per hour"


def _sleep_lines(summary: dict[str, Any]) -> Iterator[str]:
    sleep = summary["sleep"]
    if sleep and sleep.get("withheld"):
        yield f"Sleep ({sleep['stage_source']}): {_told(sleep, '', 'figures')}"
    elif sleep and sleep["time_in_bed_min"]:
        unknown = f", {sleep['unknown_min']:g} min unknown" if sleep["unknown_min"] else ""
        figures = (
            f"{sleep['total_sleep_min']:g} of {sleep['time_in_bed_min']:g} min in bed, "
            f"efficiency {sleep['efficiency_pct']:.0f} %{unknown}"
        )
        yield f"Sleep ({sleep['stage_source']}): {_told(sleep, figures, 'figures')}"
    if summary["stage_caveat"]:
        yield summary["stage_caveat"]
    staging = summary["analyses"].get("staging", {})
    if staging.get("compared_epochs"):
        three, four, five = (number(staging[f"kappa_{classes}"], 2) for classes in (3, 4, 5))
        yield (
            f"Estimated against scored stages: kappa {three} (W / NREM / R), {four} (4 classes), {five} (5), "
            f"from {staging['compared_epochs']} epochs"
        )
