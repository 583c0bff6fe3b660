"""What is kept of a night: each channel's means and spectra by stage."""

from __future__ import annotations

import numpy as np
import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.variability.epochs import MEASURES, in_stage_means
from nightpulse.hypnogram import STAGES
from nightpulse.measures.variability.spectra import Bands
from nightpulse.recording import AIRFLOW_ROLES, PULSE_ROLES
from nightpulse.study.cohort import Digest

BEAT_LIST = "beats"  # stands for the role of beats that come without a waveform
AIRFLOW_MEASURES = ["bf_pow_02_03", "bf_peak_hz"]
# Airflow swings about zero in a sensor's own scale, so only the shape of its spectrum is compared.
_NOT_OF_AIRFLOW = ["bf_mean", "bf_sd", "bf_cv", "bf_lf", "bf_hf"]


def digest(findings: Findings) -> Digest:
    epochs = findings.tables.get("epochs")
    if epochs is None or epochs.empty:
        return Digest()
    described = {row["label"]: row for row in findings.summary["recording"]["channels"]}
    kept = in_stage_means(epochs[epochs["stage"].isin(STAGES)])
    kept = kept.rename(columns={"channel": "label"})
    sources = pd.DataFrame(
        {
            "label": label,
            "role": described.get(label, {}).get("role") or BEAT_LIST,
            "unit": described.get(label, {}).get("unit") or "",
            "scored_epochs": int(own["stage"].isin(STAGES).sum()),
            "kept_epochs": int((kept["label"] == label).sum()),
        }
        for label, own in epochs.groupby("channel", sort=False)
    )
    result = Digest({"stage_sources": sources})
    if len(kept):
        roles = dict(zip(sources["label"], sources["role"], strict=True))
        result.tables["stage_means"] = _means(kept, roles)
        if len(together := _with_airflow(kept, roles)):
            result.tables["stage_with_airflow"] = together
        if (spectra := findings.plot_data.get("spectra")) is not None:
            settings = findings.summary.get("settings", {}).get("variability", {})
            _add_spectra(result, spectra, kept, Bands.among(settings))
    return result


def _long(epochs: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    long = epochs.melt(["label", "start_s", "stage"], measures, var_name="measure")
    return long[long["value"].abs() < np.inf]


def _means(kept: pd.DataFrame, roles: dict[str, str]) -> pd.DataFrame:
    long = _long(kept, MEASURES)
    long = long[~(long["label"].map(roles).isin(AIRFLOW_ROLES) & long["measure"].isin(_NOT_OF_AIRFLOW))]
    groups = long.groupby(["label", "measure", "stage"], sort=False)["value"]
    return groups.agg(value="mean", epochs="size").reset_index()


def _with_airflow(kept: pd.DataFrame, roles: dict[str, str]) -> pd.DataFrame:
    """Means over the epochs in which both signals were usable, so that they describe the same breaths."""
    long = _long(kept, AIRFLOW_MEASURES)
    role = long["label"].map(roles)
    blood = long[role.isin(PULSE_ROLES)].rename(columns={"value": "blood_flow"})
    air = long[role.isin(AIRFLOW_ROLES)].rename(columns={"value": "airflow", "label": "airflow_label"})
    groups = blood.merge(air, on=["start_s", "stage", "measure"]).groupby(
        ["label", "airflow_label", "measure", "stage"], sort=False
    )
    return groups.agg(
        blood_flow=("blood_flow", "mean"), airflow=("airflow", "mean"), epochs=("airflow", "size")
    ).reset_index()


def _add_spectra(result: Digest, spectra: pd.DataFrame, kept: pd.DataFrame, bands: Bands) -> None:
    """Each is divided by its LF + HF power, which takes out the sensor's unit and gain."""
    rows: list[dict[str, object]] = []
    shapes = []
    for (label, of, stage), own in spectra.groupby(["channel", "of", "stage"], sort=False):
        power = own["power"].to_numpy(float)
        total = bands.total_power(power)
        measured = kept.loc[(kept["label"] == label) & (kept["stage"] == stage)]
        count = measured["hf_ms2" if of == "intervals" else "bf_hf"].count()
        if count and total > 0:
            rows.append({"label": label, "of": of, "stage": stage, "epochs": count, "row": len(rows)})
            shapes.append(power / total)
    if rows:
        result.tables["stage_spectrum_rows"] = pd.DataFrame(rows)
        result.arrays["stage_spectra"] = np.array(shapes, dtype=np.float32)
