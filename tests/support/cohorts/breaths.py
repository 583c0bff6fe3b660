"""Cohorts for the breath statistics, made from per-person means without any signal."""

import json

import numpy as np
import pandas as pd

from nightpulse.analyses.breaths.groups import GROUPS
from nightpulse.analyses.breaths.means import MEASURES
from nightpulse.analyses.findings import Findings
from nightpulse.report.page import Section, render_page
from nightpulse.report.study.breaths import context
from nightpulse.study.breaths import ANALYSIS
from nightpulse.study.cohort import Cohort
from support.cohorts.studies import cohort_tables


def night(values, counts=20, stage="N2", pulse=("Pleth", "ppg", "au"), why_no_groups=None):
    """Findings in which RR-HF and PPG-res of each breath group have these values, and NaN has no breaths."""
    counts = np.where(np.isnan(values), 0, counts)
    breaths = pd.DataFrame(
        {"group": np.repeat(GROUPS, counts), "stage": "N2", "position": ""} | dict.fromkeys(MEASURES, np.nan)
    )
    breaths["rr_hf_ms"] = breaths["ppg_res"] = np.repeat(values, counts).astype(float)
    breaths = breaths.assign(start_s=4.0 * breaths.index, end_s=4.0 * breaths.index + 4)
    if why_no_groups:
        breaths["group"] = ""
    channels = [dict(zip(("label", "role", "unit"), pulse, strict=True))]
    facts = {"stage": stage, "pulse": pulse[0], "beats": pulse[0], "why_no_groups": why_no_groups}
    recording = {"channels": channels, "duration_s": 4.0 * len(breaths)}
    return Findings({"breaths": breaths}, {"analyses": {"breaths": facts}, "recording": recording})


def cohort_of(nights, groups=None, participants=None):
    participants = participants or [f"P{number:02}" for number in range(1, len(nights) + 1)]
    listed = pd.DataFrame(
        {"night": range(2, len(nights) + 2), "participant": participants, "recording": "x.edf"}
    )
    listed["group"] = groups or ""
    tables = cohort_tables(listed, map(ANALYSIS.digest, nights))
    return Cohort(listed, tables=tables, options={"breaths": {"stage": "N2"}})


def draw(rng, people, effects=(0, 0, 0, 0), skewed=False):
    """People x breath groups. People differ by more than the groups do."""
    values = rng.normal(30, 6, (people, 1)) + rng.normal(0, 2, (people, 4)) + effects
    return np.exp(values / 4) if skewed else values


def page(findings):
    json.dumps(findings.summary, allow_nan=False)
    results = Findings(findings.tables, {"analyses": {"breaths": findings.summary}})
    return render_page("study", "Study", [Section("breaths", "Breaths", context)], results, {})
