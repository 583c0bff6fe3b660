"""Stages estimated from the heart, and their agreement with the scored ones (docs/reference/stager.md)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.hypnogram import EPOCH_S, ESTIMATED, STAGES, UNKNOWN, Hypnogram
from nightpulse.measures.quality import rest
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.staging.agreement import CLASSES, confidence, confusion, kappa
from nightpulse.measures.staging.blood_flow import blood_flow_features
from nightpulse.measures.staging.features import Features, heart_features
from nightpulse.measures.staging.model import Stager
from nightpulse.measures.staging.model_file import bundled_stager
from nightpulse.notes import Note, fact, warning
from nightpulse.recording import Floats

ACCEPTS = v.SINUS
MIN_USABLE_MIN = 30
USES = {"always": 0, "supported": MIN_USABLE_MIN, "never": np.inf}  # the usable minutes that each asks for
# Beats tell more than a rate, so they give way only if they serve for under this share of its epochs.
BEATS_PREFERENCE = 0.5
UNSURE_BELOW = 0.7  # under it about 40 % of epochs are in the wrong class, over it about 15 %
SETTINGS = {
    "epoch_s": EPOCH_S,
    "min_usable_min": MIN_USABLE_MIN,
    "beats_preference": BEATS_PREFERENCE,
    "unsure_below": UNSURE_BELOW,
    "restless_pct": rest.RESTLESS_PCT,
    "awake_pct": rest.AWAKE_PCT,
    "exertion": rest.EXERTION,
}
TABLES = ("staging", "confusion", "hypnogram", "sleep")
PROBABILITIES = {stage: f"probability_{stage.lower()}" for stage in STAGES}
_OPTIMISTIC = (
    "The estimated stages' agreement with the scored ones is optimistic if this night, or this person, "
    "was in the stager's training data."
)


def night_features(night: Night) -> tuple[Floats, Features, pd.DataFrame | None]:
    """The starts of the whole 30 s epochs, the heart's features, and those of a waveform if there is one."""
    starts_s = night.epoch_starts(EPOCH_S)
    _, features = best_heart(night, starts_s)
    return starts_s, features, _blood_flow(night, starts_s)


def run(night: Night, stager: Stager | None = None, asked: bool = False) -> Findings:
    """With the bundled stager unless one is given. If `asked`, even a short or unusable night is staged."""
    bundled, stager = stager is None, stager or bundled_stager()
    starts_s = night.epoch_starts(EPOCH_S)
    label, features, extra = None, None, None
    try:
        label, features = best_heart(night, starts_s)
    except NotApplicable:
        has_heart = night.detections or night.refusals or night.recording.with_role("heart_rate")
        if not (asked and has_heart):
            raise
    usable_min = 0.0 if features is None else int(features.usable.sum()) * EPOCH_S / 60
    notes = _length_notes(usable_min, asked)
    if features is not None and usable_min:
        extra = _blood_flow(night, starts_s) if stager.uses_extra else None
        estimate = stager.predict(features, extra)
        table = _table(starts_s, EPOCH_S, estimate.stages, estimate.probabilities)
    else:
        table = _unknown_throughout(night, starts_s)
    kind = None if features is None else features.kind
    unrest_pct = np.nan if features is None else rest.unrest_pct(features.level)
    awake = features is not None and rest.is_awake(features.level)
    doubt = _not_sleep(unrest_pct, awake)
    notes += [warning("not_sleep", doubt)] if doubt else []
    summary = {
        "channel": label,
        "kind": kind,
        "blood_flow": extra is not None,
        "epochs": len(table),
        "usable_min": usable_min,
        "unsure_pct": 100 * table["unsure"].dropna().astype(float).mean(),
        "unrest_pct": unrest_pct,
        "not_sleep": doubt,
        "awake": awake,
        "model": stager.about["name"],
        "trained_on": stager.about["trained_on"],
        "measured_agreement": [
            row
            for row in stager.about["agreement"]
            if row["kind"] == kind and row["extra"] == (extra is not None)
        ],
        "untested_on_pulse": bundled and label in night.pulse_channels,
    }
    findings = Findings({"staging": table}, summary, notes)
    if night.scored is not None:
        _compare(night.scored, findings)
    return findings


def estimate_in(results: Findings, night: Night, use: str = "always") -> Hypnogram | None:
    """The estimated stages, if they meet `use` and the recording can be of sleep."""
    summary = results.summary["analyses"].get("staging")
    if summary is None or summary["usable_min"] < USES[use] or summary["awake"]:
        return None
    return estimated_stages(results, night)


def estimated_stages(results: Findings, night: Night) -> Hypnogram:
    """The stages that this analysis added to `results`."""
    table = results.tables["staging"]
    first_s = float(table["onset"].iloc[0])
    return Hypnogram(
        list(table["stage"]), night.recording.start, offset_s=first_s, aligned=True, estimated=True
    )


def best_heart(night: Night, starts_s: Floats) -> tuple[str, Features]:
    rates = night.recording.with_role("heart_rate")
    if not len(starts_s):
        raise NotApplicable(f"The recording holds no whole epoch of {EPOCH_S:.0f} s.")
    found = {}
    try:
        label, beats = night.best_beats
        found[label] = heart_features(beats, starts_s)
    except NotApplicable:
        if not rates:
            raise
    found |= {
        label: heart_features(channel, starts_s, night.verdicts[label]) for label, channel in rates.items()
    }
    return max(
        found.items(),
        key=lambda item: int(item[1].usable.sum()) * (1 if item[1].kind == "beats" else BEATS_PREFERENCE),
    )


def _blood_flow(night: Night, starts_s: Floats) -> pd.DataFrame | None:
    """Of the waveforms with a pulse, laser Doppler before PPG, and then the most usable."""
    ranks = {}
    for label, channel in night.pulse_channels.items():
        if usable_ms := night.usable_ms.get(label):
            ranks[label] = (channel.role == "ldf", usable_ms)
    best = max(ranks, key=ranks.__getitem__, default=None)
    if best is None:
        return None
    return blood_flow_features(night.beat_channels[best], starts_s, night.verdicts[best])


def _length_notes(usable_min: float, asked: bool) -> list[Note]:
    if usable_min >= MIN_USABLE_MIN:
        return []
    if not asked:
        raise NotApplicable(
            f"It needs {MIN_USABLE_MIN} min of usable pulse or heart rate; "
            "--only staging stages what it can of less."
        )
    if not usable_min:
        why = f"There is too little usable pulse or heart rate, so every estimated stage is {UNKNOWN}."
    else:
        why = (
            f"Only {usable_min:g} min can be staged. The stager compares each epoch with the rest of a "
            f"night, so under {MIN_USABLE_MIN} min its estimate is unreliable and its measured agreement "
            "does not apply."
        )
    return [warning("little_to_stage", why)]


def _not_sleep(unrest_pct: float, awake: bool) -> str | None:
    if not unrest_pct > rest.RESTLESS_PCT:
        return None
    outcome = "The estimated stages and sleep figures may be of someone awake."
    if awake:
        outcome = "Estimated sleep figures are withheld, and no analysis uses the estimated stages."
    return (
        "The recording does not look like a night's sleep: even in its calmest half hour the pulse rate "
        f"changes by {unrest_pct:.1f} % every 2 min, where a sleeper's settles under "
        f"{rest.RESTLESS_PCT:g} %. {outcome}"
    )


def _table(starts_s: Floats, length_s: float, stages: list[str], probabilities: Floats) -> pd.DataFrame:
    columns: dict[str, Any] = {"onset": starts_s, "duration": length_s, "stage": stages}
    columns["stage_source"] = ESTIMATED
    table = pd.DataFrame(columns | dict(zip(PROBABILITIES.values(), probabilities.T, strict=True)))
    table["confidence"] = confidence(stages, probabilities)
    table["unsure"] = (table["confidence"] < UNSURE_BELOW).astype("Int64").where(table["confidence"].notna())
    return table


def _unknown_throughout(night: Night, starts_s: Floats) -> pd.DataFrame:
    length_s = EPOCH_S
    if not len(starts_s):
        starts_s, length_s = np.array(night.span_s[:1]), float(np.ptp(night.span_s))
    return _table(starts_s, length_s, [UNKNOWN] * len(starts_s), np.full((len(starts_s), 5), np.nan))


def _compare(hypnogram: Hypnogram, findings: Findings) -> None:
    table = findings.tables["staging"]
    table["scored_stage"] = hypnogram.stage_at(table["onset"] + table["duration"] / 2)
    pair = table["scored_stage"], table["stage"]
    counts = confusion(*pair)
    kappas = {f"kappa_{classes}": kappa(*pair, classes) for classes in CLASSES}
    compared = int(counts.to_numpy().sum())
    why = "both hold a single class" if compared else "no whole epoch is scored"
    empty = why if np.isnan(list(kappas.values())).any() else ""
    findings.summary |= {"compared_epochs": compared, **kappas, "kappa_empty": empty}
    names = {stage: f"estimated_{stage.lower()}" for stage in STAGES} | {UNKNOWN: "estimated_unknown"}
    findings.tables["confusion"] = counts.rename(columns=names).reset_index(names="scored_stage")
    findings.notes.append(fact("optimistic_agreement", _OPTIMISTIC))
