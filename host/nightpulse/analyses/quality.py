"""quality.csv: every channel's verdicts, the time in each, and a warning of what they cost."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from nightpulse.analyses.findings import Findings
from nightpulse.analyses.night import Night
from nightpulse.measures.quality import heart
from nightpulse.measures.quality import verdicts as v
from nightpulse.notes import Note, fact, warning

# A minute of arrhythmia matters. Every night loses some signal to movement, so that takes more to alarm.
TOLD_S, TOLD_SHARE, ALARMING_LOSS_SHARE = 60.0, 0.1, 0.25
SETTINGS = heart.SETTINGS
_SINUS_ONLY = "Variability, breath-by-breath measures and estimated stages leave that time out"
_RHYTHMS = {
    v.IRREGULAR: f"has an irregular rhythm for {{}}. {_SINUS_ONLY}; the pulse rate does not.",
    v.ECTOPY: f"has frequent ectopic beats for {{}}. {_SINUS_ONLY}; the pulse rate does not.",
    v.STEADY: "is too steady for a heart's own rhythm for {}, as with a fixed-rate pacemaker or a tone "
    f"from a sensor that is off. {_SINUS_ONLY}; the rate is right only if the sensor was on.",
}


def run(night: Night) -> Findings:
    findings, tables = Findings(), []
    for label, verdicts in night.verdicts.items():
        columns = {"start_s": verdicts.edges_s[:-1], "end_s": verdicts.edges_s[1:], "verdict": verdicts.names}
        tables.append(pd.DataFrame({"channel": label, **columns}))
        totals = verdicts.totals()
        whole_s = sum(totals.values())
        findings.summary[label] = {
            "seconds": totals,
            "share_pct": {name: 100 * (own / whole_s) if whole_s else None for name, own in totals.items()},
            **(_ectopy(night.judged[label], totals) if label in night.judged else {}),
        }
        if label in night.judged:
            findings.notes += _notes(label, totals, whole_s)
    empty = pd.DataFrame(columns=["channel", "start_s", "end_s", "verdict"])
    findings.tables["quality"] = pd.concat(tables, ignore_index=True) if tables else empty
    return findings


def _ectopy(judged: heart.Judged, totals: dict[str, float]) -> dict[str, Any]:
    """Per hour in which a beat could be seen to be premature."""
    hours = sum(totals[name] for name in v.ANY_RHYTHM if name != v.IRREGULAR) / 3600
    count = int((judged.heartbeats.good & ~judged.normal.good).sum())
    return {"ectopic_beats": count, "ectopic_per_h": count / hours if hours else None}


def _notes(label: str, totals: dict[str, float], whole_s: float) -> Iterator[Note]:
    def lasting(seconds: float) -> str:
        return f"{seconds / 60:.1f} min ({100 * seconds / whole_s:.0f} %)"

    told_s = min(TOLD_S, TOLD_SHARE * whole_s)
    for name, text in _RHYTHMS.items():
        if totals[name] > told_s:
            yield warning(name.replace(" ", "_"), f"{label!r} {text.format(lasting(totals[name]))}")
    losses = {name: own for name, own in totals.items() if own and name not in v.ANY_RHYTHM}
    if (lost_s := sum(losses.values())) > told_s:
        ranked = sorted(losses, key=losses.__getitem__, reverse=True)
        parts = ", ".join(f"{name} {losses[name] / 60:.1f} min" for name in ranked if losses[name] >= 3)
        told = warning if lost_s > ALARMING_LOSS_SHARE * whole_s else fact
        yield told("signal_lost", f"{label!r} has no usable beats for {lasting(lost_s)}: {parts}.")
