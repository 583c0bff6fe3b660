"""The sleep predictor of each pulse channel, until just after sleep onset (docs/reference/algorithms.md)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings, NotApplicable
from nightpulse.analyses.night import Night
from nightpulse.errors import InputError
from nightpulse.hypnogram import EPOCH_S, UNKNOWN
from nightpulse.measures.drowsiness import rule
from nightpulse.measures.drowsiness.predictor import DELAY_S, DIMENSION, WORKING_HZ, PredictorTracker, Step
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.series.live_signal import runs
from nightpulse.measures.series.lyapunov import delay_samples, false_neighbours
from nightpulse.notes import Note, fact, warning
from nightpulse.recording import Channel, Floats
from nightpulse_dsp.power import POWER_SECONDS

# It needs no single beats, so a noisy pulse will do. Arrhythmia would pass for a change in the exponent.
ACCEPTS = (v.GOOD, v.NOISY, v.STEADY)
_DELAY = delay_samples(WORKING_HZ, DELAY_S)
SETTINGS = {
    "working_hz": WORKING_HZ,
    "dimension": DIMENSION,
    "delay_samples": _DELAY,
    "delay_s": _DELAY / WORKING_HZ,
    "window_s": rule.WINDOW_S,
    "step_s": rule.STEP_S,
    "band_hz": rule.BAND_HZ,
    "swing_steps": rule.SWING_STEPS,
    "confirming_steps": rule.CONFIRMING_STEPS,
    "least_baseline": rule.LEAST_BASELINE,
}
_EPISODE_COLUMNS = ["start_s", "end_s", "noticed_s", "amplitude_ratio", "phase_deg", "frequency_hz"]
_SPECTRUM_HZ = np.arange(4, 61) / 4000
_HIGHEST_DIMENSION = 6


def run(night: Night) -> Findings:
    if not (night.pulse_channels or night.seats):
        raise NotApplicable(
            "The sleep predictor needs a pulse wave; name one with --channel ppg=LABEL (or ldf, or airpack)."
        )
    onset_s = _sleep_onset_s(night)
    end_s, span = _span(night, onset_s)
    findings = Findings(summary={"sleep_onset_s": onset_s, "end_s": end_s, "channels": {}})
    findings.summary["sleep_onset_source"] = None if math.isnan(onset_s) else night.stage_source
    parts: dict[str, list[pd.DataFrame]] = {}
    refusals = []
    for label in (*night.pulse_channels, *night.seats):
        try:
            channel = night.pulse_channels.get(label) or night.seat(label).pulse
            tracker = _track(label, channel, end_s, night)
        except InputError as error:
            refusals.append(fact("no_predictor", f"Channel {label!r} has no sleep predictor. {error}"))
            continue
        steps = pd.DataFrame(tracker.steps, columns=list(Step._fields))
        episodes = _episodes(steps, onset_s)
        tables = {"drowsiness": steps, "episodes": episodes, "predictor_series": _series(tracker)}
        tables |= _spectra(steps) | _geometry(tracker.example)
        for name, table in tables.items():
            table.insert(0, "channel", label)
            parts.setdefault(name, []).append(table)
        findings.summary["channels"][label] = summary = _summary(steps, episodes)
        if not summary["judged_s"]:
            findings.notes.append(
                warning(
                    "little_still_pulse",
                    f"Channel {label!r} has too little still pulse to look for the sleep predictor, "
                    "which takes about 10 minutes; its zeros do not mean that the person was alert.",
                )
            )
    if not parts:
        raise NotApplicable(" ".join([*refusals, *span]))
    for name, frames in parts.items():
        kept = findings.tables if name in ("drowsiness", "episodes") else findings.plot_data
        kept[name] = pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
    findings.notes += [*span, *refusals]
    return findings


def _sleep_onset_s(night: Night) -> float:
    """The start of the recording's first epoch of sleep, or NaN."""
    if night.stages is None:
        return math.nan
    starts_s = night.stages.offset_s + EPOCH_S * np.arange(len(night.stages.stages))
    asleep = ~np.isin(night.stages.stages, ["W", UNKNOWN])
    starts_s = starts_s[asleep & (starts_s > -EPOCH_S) & (starts_s < night.recording.duration_s)]
    return max(0.0, float(starts_s[0])) if len(starts_s) else math.nan


def _span(night: Night, onset_s: float) -> tuple[float, list[Note]]:
    """Where the analysis ends and, if that is before the recording does, a note that says why."""
    options = night.options["drowsiness"]
    if math.isnan(onset_s):
        end_s = 60 * options["span_min"]
        why = "as no sleep onset is known; --predictor-span changes that"
    elif night.scored is None:
        # An estimated onset may be far too early, so it can only lengthen the span.
        end_s = max(60 * options["span_min"], onset_s + 60 * options["after_onset_min"])
        why = f"as sleep onset is only estimated, at {onset_s / 60:.1f} min; --predictor-span changes that"
    else:
        end_s = onset_s + 60 * options["after_onset_min"]
        why = f"as sleep begins at {onset_s / 60:.1f} min"
    if end_s >= night.recording.duration_s:
        return night.recording.duration_s, []
    return end_s, [
        fact("predictor_span", f"The sleep predictor covers the first {end_s / 60:.1f} min, {why}.")
    ]


def _track(label: str, channel: Channel, end_s: float, night: Night) -> PredictorTracker:
    refused: set[int] = set()
    if label in night.judged:  # An air pack's pulse comes with gaps where the split refused it.
        usable_s = night.verdicts[label].seconds(ACCEPTS, np.arange(0, end_s + POWER_SECONDS, POWER_SECONDS))
        refused = set(np.flatnonzero(usable_s < POWER_SECONDS / 2).tolist())
    tracker = PredictorTracker(channel.fs, night.options["drowsiness"], refused)
    samples = channel.samples[: math.ceil(end_s * channel.fs)]
    if not tracker.feed(samples):
        seconds = math.floor(len(samples) / channel.fs)
        raise InputError(f"It is too short: one gradient takes {rule.WINDOW_S} s, and there are {seconds} s.")
    if all(math.isnan(step.power_gradient) for step in tracker.steps):
        raise InputError(f"It is flat or has too many gaps in every {rule.WINDOW_S} s.")
    return tracker


def _episodes(steps: pd.DataFrame, onset_s: float) -> pd.DataFrame:
    rows = []
    for start, stop in runs(steps["predictor"].to_numpy() == 1):
        own = steps.iloc[start:stop]
        first_s, last_s = own["time_s"].iloc[[0, -1]]
        times_s = (first_s - rule.STEP_S / 2, last_s + rule.STEP_S / 2, first_s + rule.WINDOW_S / 2)
        rows.append([*times_s, *own[_EPISODE_COLUMNS[3:]].median()])
    episodes = pd.DataFrame(rows, columns=_EPISODE_COLUMNS, dtype=float)
    return episodes.assign(
        lead_time_s=onset_s - episodes["start_s"], warning_s=onset_s - episodes["noticed_s"]
    )


def _summary(steps: pd.DataFrame, episodes: pd.DataFrame) -> dict[str, Any]:
    judged_s = rule.STEP_S * int((steps["reason"] == "").sum())
    return {
        "episodes": len(episodes),
        "judged_s": judged_s,
        "episodes_per_hour": 3600 * len(episodes) / judged_s if judged_s else None,
    }


def _series(tracker: PredictorTracker) -> pd.DataFrame:
    """What the gradients are fitted to, each value at the centre of the samples behind it."""
    ends_s = POWER_SECONDS * np.arange(1.0, len(tracker.powers) + 1)
    return pd.DataFrame(
        {
            "power_time_s": ends_s - POWER_SECONDS / 2,
            "power": tracker.powers,
            "exponent_time_s": ends_s - rule.EXPONENT_BLOCKS * POWER_SECONDS / 2,
            "exponent": tracker.exponents,
        }
    )


def _spectra(steps: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Least-squares sines, which need no gap filled."""
    both = steps[["power_gradient", "lyapunov_gradient"]].to_numpy(dtype=float)
    known_s = rule.STEP_S * int(np.isfinite(both).all(axis=1).sum())
    hz = _SPECTRUM_HZ[_SPECTRUM_HZ * known_s >= 1]
    if not len(hz):
        return {}
    power, exponent = (rule.fit_sines(values, rule.STEP_S, hz)[0] for values in both.T)
    columns = {"frequency_hz": hz, "power_amplitude": np.abs(power), "lyapunov_amplitude": np.abs(exponent)}
    phases = list(map(rule.phase_deg, power, exponent))
    return {"predictor_spectra": pd.DataFrame(columns).assign(phase_deg=phases)}


def _geometry(wave: Floats | None) -> dict[str, pd.DataFrame]:
    if wave is None:
        return {}
    shares = false_neighbours(wave, WORKING_HZ, _HIGHEST_DIMENSION, DELAY_S)
    block = wave[: round(POWER_SECONDS * WORKING_HZ)]
    return {
        "predictor_wave": pd.DataFrame({"time_s": np.arange(len(block)) / WORKING_HZ, "value": block}),
        "attractor": pd.DataFrame(
            {"x": wave[: -2 * _DELAY], "y": wave[_DELAY:-_DELAY], "z": wave[2 * _DELAY :]}
        ),
        "false_neighbours": pd.DataFrame({"dimension": np.arange(1, len(shares) + 1), "share": shares}),
    }
