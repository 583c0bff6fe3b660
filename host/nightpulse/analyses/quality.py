"""quality.csv: every channel's verdicts, the time in each, and a warning of what they cost."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nightpulse.analyses.edits import account
from nightpulse.analyses.findings import Findings
from nightpulse.analyses.night import Night
from nightpulse.measures.quality import heart
from nightpulse.measures.quality import verdicts as v
from nightpulse.notes import Note, fact, warning

# A minute of arrhythmia matters. Every night loses some signal to movement, so that takes more to alarm.
TOLD_S, TOLD_SHARE, ALARMING_LOSS_SHARE = 60.0, 0.1, 0.25
SETTINGS = heart.SETTINGS
TABLES = ("quality", account.TABLE)
_SINUS_ONLY = "Variability, breath-by-breath measures and estimated stages leave that time out"
_RHYTHMS = {
    v.IRREGULAR: f"There is an irregular rhythm in {{}}. {_SINUS_ONLY}; the pulse rate does not.",
    v.ECTOPY: f"There are frequent ectopic beats in {{}}. {_SINUS_ONLY}; the pulse rate does not.",
    v.STEADY: "The rhythm is too steady for a heart's own in {}, as with a fixed-rate pacemaker or a tone "
    f"from a sensor that is off. {_SINUS_ONLY}; the rate is right only if the sensor was on.",
}


def run(night: Night) -> Findings:
    findings, tables = Findings(), []
    for label, verdicts in night.verdicts.items():
        tables.append(_stretches(night, label))
        totals = verdicts.totals()
        whole_s = sum(totals.values())
        findings.summary[label] = {
            "seconds": totals,
            "share_pct": {name: 100 * (own / whole_s) if whole_s else None for name, own in totals.items()},
            **(_ectopy(night, label, totals) if label in night.judged else {}),
            **({"edits": account.counts(night, [label])} if night.edits else {}),
        }
    findings.notes += _notes({label: findings.summary[label]["seconds"] for label in night.judged})
    empty = pd.DataFrame(columns=["channel", "start_s", "end_s", "verdict", "edit", "unedited_verdict"])
    findings.tables["quality"] = pd.concat(tables, ignore_index=True) if tables else empty
    if night.edits:
        findings.tables[account.TABLE] = account.table(night)
    return findings


def _stretches(night: Night, label: str) -> pd.DataFrame:
    """An edit's edges end a row, so that each row has one verdict before it and one after."""
    verdicts, edited = night.verdicts[label], night.edited.get(label)
    lines = (verdicts, edited.unedited, edited.decided) if edited else (verdicts, verdicts)
    edges_s = np.unique(np.concatenate([own.edges_s for own in lines]))
    after, before = (own.at(edges_s[:-1]) for own in lines[:2])
    marks = account.stretch_marks(night, label, edges_s[:-1])
    return pd.DataFrame(
        {"channel": label, "start_s": edges_s[:-1], "end_s": edges_s[1:], "verdict": after}
        | {"edit": np.where((marks == "") & (after != before), "beats", marks), "unedited_verdict": before}
    )


def _ectopy(night: Night, label: str, totals: dict[str, float]) -> dict[str, Any]:
    """Per hour in which a beat could be seen to be premature."""
    judged, regular = night.hearts[label], [name for name in v.ANY_RHYTHM if name != v.IRREGULAR]
    hours = sum(totals[name] for name in regular) / 3600
    if check := night.peak_checks.get(label):
        hours = float(judged.verdicts.seconds(regular, check.edges_s)[~check.misread].sum()) / 3600
    count = int((judged.heartbeats.good & ~judged.normal.good).sum())
    return {
        "ectopic_beats": count,
        "ectopic_per_h": count / hours if hours and not night.misreading(label) else None,
    }


def _notes(totals_of: dict[str, dict[str, float]]) -> Iterator[Note]:
    """One heart has one rhythm, so its channels share a warning. A loss is each channel's own."""
    for name, text in _RHYTHMS.items():
        times = [
            f"{_lasting(own[name], own)} of {label!r}"
            for label, own in totals_of.items()
            if _told(own[name], own)
        ]
        if times:
            yield warning(name.replace(" ", "_"), text.format(", ".join(times)))
    for label, totals in totals_of.items():
        losses = {name: own for name, own in totals.items() if own and name not in v.ANY_RHYTHM}
        if _told(lost_s := sum(losses.values()), totals):
            ranked = sorted(losses, key=losses.__getitem__, reverse=True)
            parts = ", ".join(f"{name} {losses[name] / 60:.1f} min" for name in ranked if losses[name] >= 3)
            told = warning if lost_s > ALARMING_LOSS_SHARE * sum(totals.values()) else fact
            yield told(
                "signal_lost", f"{label!r} has no usable beats for {_lasting(lost_s, totals)}: {parts}."
            )


def _told(seconds: float, totals: dict[str, float]) -> bool:
    return seconds > min(TOLD_S, TOLD_SHARE * sum(totals.values()))


def _lasting(seconds: float, totals: dict[str, float]) -> str:
    return f"{seconds / 60:.1f} min ({100 * seconds / sum(totals.values()):.0f} %)"
