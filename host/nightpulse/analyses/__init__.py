"""The table of analyses, and `analyze`, which runs all that a recording allows."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nightpulse.analyses import pulse, variability
from nightpulse.analyses.night import Findings, Night, NotApplicable
from nightpulse.analyses.overview import describe, fingerprint, json_fit, reading_notes
from nightpulse.errors import InputError
from nightpulse.hypnogram import EPOCH_S, STAGES, UNKNOWN, Hypnogram
from nightpulse.measures.beats import checked_method
from nightpulse.recording import Recording
from nightpulse_dsp import VERSION


class Analysis(NamedTuple):
    run: Callable[[Night], Findings]
    tables: tuple[str, ...]  # all that it can write, so that an earlier run's can be cleared
    settings: Mapping[str, Any]
    needs: tuple[str, ...] = ()  # analyses that `only` brings along with this one


ANALYSES = {
    "beats": Analysis(pulse.run, ("beats",), pulse.SETTINGS),
    "variability": Analysis(variability.run, ("epochs",), variability.SETTINGS, needs=("beats",)),
}


def analyze(
    recording: Recording,
    hypnogram: Hypnogram | None = None,
    only: str | Iterable[str] | None = None,
    method: str = "default",
) -> Findings:
    """Run every analysis that the channels allow, or those named in `only`.

    The result has `tables` (DataFrames by file name), `notes`, and `summary` (the content of summary.json).
    An analysis that does not apply is named with its reason in `summary["left_out"]`, one that broke in
    `summary["failed"]`; the others still run. If none applies, that is an InputError.
    """
    if isinstance(recording, str | os.PathLike):
        raise InputError(f"analyze takes a Recording; use analyze(nightpulse.read({str(recording)!r})).")
    if not isinstance(hypnogram, Hypnogram | None):
        raise InputError("The hypnogram must be a nightpulse.Hypnogram(stages), with a stage per 30 s.")
    night = Night(recording, hypnogram, checked_method(method))
    chosen = _chosen(only)
    results = Findings()
    summaries, left_out, failed = {}, {}, {}
    for name, analysis in chosen.items():
        try:
            findings = analysis.run(night)
        except (NotApplicable, InputError) as reason:
            left_out[name] = str(reason)
        except Exception as error:  # A fault in one analysis must not cost the night its other results.
            failed[name] = f"{type(error).__name__}: {error}"
        else:
            results.tables |= findings.tables
            results.plot_data |= findings.plot_data
            results.notes += findings.notes
            summaries[name] = findings.summary
    if not summaries and not failed:
        raise InputError(
            f"Nothing in {recording.name} can be analysed. " + " ".join(dict.fromkeys(left_out.values()))
        )

    results.notes = [
        *reading_notes(recording),
        *night.notes,
        *results.notes,
        *(f"The {name} analysis was left out. {reason}" for name, reason in left_out.items()),
        *(
            f"The {name} analysis failed through a fault in nightpulse ({why})."
            for name, why in failed.items()
        ),
    ]
    stages = _stages(night)
    if hypnogram is not None:
        results.plot_data["stages"] = stages
    results.summary = json_fit(
        {
            "version": VERSION,
            "inputs": [fingerprint(path) for path in recording.sources],
            "settings": {"method": method, "only": None if only is None else list(chosen)}
            | {name: dict(analysis.settings) for name, analysis in chosen.items()},
            "recording": describe(recording, gaps_of=night.pulse_channels),
            "stage_s": None if hypnogram is None else _time_in_stages(stages),
            "analyses": summaries,
            "left_out": left_out,
            "failed": failed,
            "notes": results.notes,
        }
    )
    return results


def _chosen(only: str | Iterable[str] | None) -> dict[str, Analysis]:
    if only is None:
        return ANALYSES
    names = [name.strip() for name in (only.split(",") if isinstance(only, str) else only)]
    for name in names or [""]:
        if name not in ANALYSES:
            raise InputError(f"There is no analysis {name!r}; choose from {', '.join(ANALYSES)}.")
    wanted = {*names, *(needed for name in names for needed in ANALYSES[name].needs)}
    return {name: analysis for name, analysis in ANALYSES.items() if name in wanted}


def _stages(night: Night) -> pd.DataFrame:
    duration_s = night.recording.duration_s
    # The last sample may overhang the last stage by a fraction of a second, which is no unscored epoch.
    onsets_s = np.arange(0.0, max(np.floor(duration_s), 1), EPOCH_S)
    lengths_s = np.minimum(EPOCH_S, duration_s - onsets_s)
    return pd.DataFrame(
        {"onset": onsets_s, "duration": lengths_s, "stage": night.stage_at(onsets_s + lengths_s / 2)}
    )


def _time_in_stages(stages: pd.DataFrame) -> dict[str, float]:
    totals = stages.groupby("stage")["duration"].sum()
    return {stage: float(totals.get(stage, 0.0)) for stage in (*STAGES, UNKNOWN)}
