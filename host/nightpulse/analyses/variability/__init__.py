"""Pulse rate variability, blood flow and airflow in each 90 s epoch, and their means in each sleep stage.

The default method departs from the blood-flow study that the epochs and measures come from: an epoch is
rejected by how much of it holds usable pulse, not by its amplitudes or by eye, and intervals beside a
doubtful beat are left out instead of being replaced.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.analyses.apnoea import disturbed_epochs
from nightpulse.analyses.edits import account
from nightpulse.analyses.findings import Findings
from nightpulse.analyses.night import Night
from nightpulse.analyses.variability import breathing, epochs, oscillation, paper
from nightpulse.analyses.variability.epochs import EPOCH_S, MEASURES, WAVEFORM_MEASURES, Epochs
from nightpulse.hypnogram import STAGES, UNKNOWN
from nightpulse.measures.beats.intervals import PNN_THRESHOLD_MS
from nightpulse.measures.quality import perfusion, slow
from nightpulse.measures.quality import verdicts as v
from nightpulse.measures.quality.support import support
from nightpulse.measures.variability import epochs as epoch_measures
from nightpulse.measures.variability.spectra import Bands
from nightpulse.notes import Note, fact, warning
from nightpulse.options import Options
from nightpulse.recording import AIRFLOW_ROLES, Floats

ACCEPTS = epochs.ACCEPTS
LEAST_S = 3 * EPOCH_S  # for the medians
SETTINGS = {
    "epoch_s": EPOCH_S,
    "pnn_threshold_ms": PNN_THRESHOLD_MS,
    "min_usable_pct": epochs.MIN_USABLE_PCT,
    "least_s": LEAST_S,
    "breathing_outside_share": breathing.OUTSIDE_SHARE,
    **perfusion.SETTINGS,
    "min_flow_share": slow.MIN_FLOW_SHARE,
    "max_constant_s": slow.MAX_CONSTANT_S,
    **epoch_measures.SETTINGS,
}
_COLUMN_TYPES = {
    "channel": str,
    "start_s": float,
    "stage": str,
    "rejected": str,
    **dict.fromkeys([*MEASURES, "usable_pct"], float),
    "empty": str,
    "verdict": str,
}


def run(night: Night) -> Findings:
    labels = _sources(night)
    starts_s = night.epoch_starts(EPOCH_S)
    stages = _epoch_stages(night, starts_s)
    bands = Bands.among(night.options["variability"])
    disturbed = disturbed_epochs(night, starts_s, EPOCH_S)
    set_aside = disturbed["disturbed"].eq(1).to_numpy(bool, na_value=False) & excludes_disturbed(
        night.options
    )
    disturbed[epochs.SET_ASIDE] = set_aside.astype(int)
    findings = Findings()
    tables = []
    spectra: list[pd.DataFrame] = []
    for label in labels if len(starts_s) else ():
        measured = _measure(night, label, starts_s, bands)
        edges_s = np.append(starts_s, starts_s[-1] + EPOCH_S)
        own = measured.table.assign(channel=label, start_s=starts_s, stage=stages)
        own["verdict"] = night.verdicts[label].prevailing(edges_s)
        own["edits"] = account.edits_within(night, label, starts_s, edges_s[1:])
        tables.append(own.join(disturbed))
        spectra += _mean_spectra(label, measured, np.where(set_aside, "", stages), bands)
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(_COLUMN_TYPES))
    table = table[list(dict.fromkeys([*_COLUMN_TYPES, *table]))].astype(_COLUMN_TYPES)
    findings.tables = {"epochs": table, "stages": _stage_means(table)}
    if spectra:
        findings.plot_data["spectra"] = pd.concat(spectra, ignore_index=True)
    if shown := list(oscillation.excerpts(night, table)):
        findings.plot_data["oscillation"] = pd.concat(shown, ignore_index=True)
    findings.summary = {
        label: _summary(table[table["channel"] == label], night.misreading(label)) for label in labels
    }
    findings.notes = list(_notes(night, findings.summary, table))
    if excludes_disturbed(night.options) and len(starts_s):
        findings.notes.append(_disturbed_note(disturbed))
    if table["hf_ms2"].notna().any() and (outside := breathing.outside_hf(night)):
        findings.notes.append(outside)
    return findings


def excludes_disturbed(options: Options) -> bool:
    return bool(options["variability"]["disturbed_epochs"] == "exclude")


def _disturbed_note(disturbed: pd.DataFrame) -> Note:
    if (unjudged := disturbed["disturbed"].isna().sum()) == len(disturbed):
        text = "No epoch could be judged for disturbed breathing, so none was kept out of the stage means."
        return warning("disturbed_epochs", text)
    sources = " and ".join(sorted(set(disturbed["disturbed_source"]) - {""}))
    return fact(
        "disturbed_epochs",
        f"{disturbed[epochs.SET_ASIDE].sum()} of {len(disturbed)} epochs are kept out of the stage means for "
        f"disturbed breathing ({sources}); {unjudged} could not be judged, and stay.",
    )


def _sources(night: Night) -> list[str]:
    """All that gets epochs. A heart rate serves only where there are no beats."""
    if not night.judged and (others := night.recording.with_role("heart_rate", *AIRFLOW_ROLES)):
        return list(others)
    return [*night.hearts, *night.recording.with_role(*AIRFLOW_ROLES)]


def _measure(night: Night, label: str, starts_s: Floats, bands: Bands) -> Epochs:
    if label not in night.judged:
        other = night.recording.channels[label]
        if other.role in AIRFLOW_ROLES:
            return epochs.of_airflow(other, night.verdicts[label], starts_s, bands)
        return epochs.of_heart_rate(other, night.verdicts[label], starts_s)
    channel, judged = night.beat_channels.get(label), night.judged[label]
    if night.method != "paper" or (channel and not len(judged.faults)):
        return epochs.of_beats(judged, channel, starts_s, bands, night.perfusion.get(label))
    beats = night.detections[label].beats
    decided = night.edited[label].decided if label in night.edited else v.painted(*night.span_s, [])
    if channel:
        wrong_shares = paper.wrong_shares(night, label, starts_s)
        return epochs.as_in_the_paper(channel, beats, starts_s, bands, decided, wrong_shares)
    return epochs.listed_as_in_the_paper(beats, starts_s, bands, decided, paper.is_of_pulse(night, label))


def _epoch_stages(night: Night, starts_s: Floats) -> NDArray[np.str_]:
    first, second, third = (night.stage_at(starts_s + EPOCH_S * part / 6) for part in (1, 3, 5))
    return np.where((first == second) & (second == third), first, UNKNOWN)


def _stage_means(table: pd.DataFrame) -> pd.DataFrame:
    """Means over the epochs that count. Those of no single stage have the row "?"."""
    rows = []
    for label, counted in epochs.in_stage_means(table).groupby("channel", sort=False):
        measures = pd.DataFrame(counted[MEASURES].to_numpy(), columns=MEASURES)
        stages, kept = counted["stage"].to_numpy(), counted["rejected"].to_numpy() == ""
        rows += [
            {"channel": label, "stage": stage, "epochs": kept[stages == stage].sum(), **own.mean().to_dict()}
            | {"bf_epochs": own["bf_mean"].count()}
            for stage in (*STAGES, UNKNOWN)
            if len(own := measures[stages == stage])
        ]
    types = {"channel": str, "stage": str, "epochs": int, **dict.fromkeys(MEASURES, float), "bf_epochs": int}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _mean_spectra(
    label: str, measured: Epochs, stages: NDArray[np.str_], bands: Bands
) -> Iterator[pd.DataFrame]:
    """`normalised` is the power over that of LF and HF together, which takes out the sensor's gain."""
    for of, spectra in measured.spectra.items():
        known = np.isfinite(spectra).any(axis=1)
        for stage in ("all", *STAGES):
            own = spectra[known if stage == "all" else known & (stages[measured.rows[of]] == stage)]
            if len(own):
                which = {"channel": label, "of": of, "stage": stage, "frequency_hz": bands.frequencies_hz}
                power = pd.DataFrame(own).mean().to_numpy()
                total = bands.total_power(power)
                yield pd.DataFrame(which | {"power": power, "normalised": power / (total or np.nan)})


def _summary(own: pd.DataFrame, misreading: str | None) -> dict[str, Any]:
    kept, measures = int((own["rejected"] == "").sum()), epochs.counted(own)[MEASURES]
    flowing = int(measures["bf_mean"].count())
    rests, flow_rests = (support(EPOCH_S * count, EPOCH_S * len(own), LEAST_S) for count in (kept, flowing))
    for own_rests in (rests, flow_rests):
        own_rests["withheld"] = misreading or own_rests["withheld"]
    medians = measures.quantile()
    medians[EPOCH_S * measures.count() < min(LEAST_S, EPOCH_S * kept / 4)] = np.nan
    if rests["withheld"]:
        medians[medians.index.difference([] if flow_rests["withheld"] else WAVEFORM_MEASURES)] = np.nan
    return {
        "epochs": len(own),
        "kept": kept,
        "bf_epochs": flowing,
        "rejected": own.loc[own["rejected"] != "", "rejected"].value_counts().to_dict(),
        "median": medians.to_dict(),
        **rests,
    }


def _notes(night: Night, summaries: dict[str, Any], table: pd.DataFrame) -> Iterator[Note]:
    if not any(summary["epochs"] for summary in summaries.values()):
        start_s, end_s = night.span_s
        short = "less than one" if end_s - start_s < EPOCH_S else "but holds no whole"
        yield fact(
            "no_epoch",
            f"The recording lasts {end_s - start_s:.1f} s, {short} {EPOCH_S:.0f} s epoch, "
            "so it has no variability.",
        )
    for label, summary in summaries.items():
        channel = night.recording.channels.get(label)
        if (pulseless := summary["bf_epochs"] - summary["kept"]) > 0:
            yield fact(
                "flow_without_pulse",
                f"{label!r} gives its blood flow in {pulseless} epochs that have no beat intervals. "
                "Without a pulse, only the level shows that the probe was on the skin.",
            )
        if summary["epochs"] and not summary["kept"]:
            what = " for its beat intervals" if summary["bf_epochs"] else ""
            yield warning(
                "all_epochs_rejected",
                f"Every epoch of {label!r} was rejected{what}; epochs.csv gives the reasons.",
            )
        elif summary["epochs"] and summary["withheld"]:
            yield warning(
                "withheld", f"The median variability of {label!r} is withheld: {summary['withheld']}."
            )
        if night.method == "paper" and label in night.judged:
            yield from paper.notes(
                night, label, table[(table["channel"] == label) & (table["rejected"] == "")]
            )
        if channel and channel.role == "heart_rate":
            yield fact(
                "rate_only",
                f"{label!r} gives each epoch a mean rate but no variability, which needs single beats.",
            )
