"""A night's sleep in figures, from its stages. docs/reference/tables.md defines each."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from nightpulse.hypnogram import EPOCH_S, STAGES, UNKNOWN, Hypnogram

_SLEEP = STAGES[1:]
_EPOCH_MIN = EPOCH_S / 60
_NUMBERS = (
    *("time_in_bed_min", "sleep_period_min", "total_sleep_min", "efficiency_pct"),
    *("sleep_latency_min", "rem_latency_min", "n3_latency_min", "waso_min", "awakenings"),
    *(f"{stage.lower()}_min" for stage in STAGES),
    *(f"{stage.lower()}_pct" for stage in _SLEEP),
    *("unknown_min", "unknown_at_ends_min"),
)


def sleep_statistics(hypnogram: Hypnogram | Iterable[str]) -> dict[str, Any]:
    """Times in minutes and shares in per cent. Where one is NaN, "empty" says why.

    Time in bed runs from the first to the last epoch with a stage. Unknown epochs between them count as
    neither sleep nor wake. REM and N3 latency run from sleep onset, and shares are of total sleep.
    """
    given = (hypnogram if isinstance(hypnogram, Hypnogram) else Hypnogram(list(hypnogram))).stages
    figures: dict[str, Any] = dict.fromkeys(_NUMBERS, math.nan)
    known = [epoch for epoch, stage in enumerate(given) if stage != UNKNOWN]
    bed = given[known[0] : known[-1] + 1] if known else []
    figures["unknown_at_ends_min"] = (len(given) - len(bed)) * _EPOCH_MIN
    if not bed:
        return figures | {"empty": "no epoch has a stage"}

    asleep = np.flatnonzero(np.isin(bed, _SLEEP)).tolist()
    period = bed[asleep[0] : asleep[-1] + 1] if asleep else []
    figures |= {f"{stage.lower()}_min": bed.count(stage) * _EPOCH_MIN for stage in STAGES} | {
        "time_in_bed_min": len(bed) * _EPOCH_MIN,
        "sleep_period_min": len(period) * _EPOCH_MIN,
        "total_sleep_min": len(asleep) * _EPOCH_MIN,
        "efficiency_pct": 100 * len(asleep) / len(bed),
        "unknown_min": bed.count(UNKNOWN) * _EPOCH_MIN,
    }
    if not asleep:
        return figures | {"empty": "latencies, wake after sleep onset, awakenings, shares: there is no sleep"}

    # An unknown epoch does not split one awakening into two.
    awake = np.array([stage == "W" for stage in period if stage != UNKNOWN])
    figures |= {f"{stage.lower()}_pct": 100 * period.count(stage) / len(asleep) for stage in _SLEEP} | {
        "sleep_latency_min": asleep[0] * _EPOCH_MIN,
        "waso_min": period.count("W") * _EPOCH_MIN,
        "awakenings": int(np.sum(awake[1:] & ~awake[:-1])),
    }
    missing = []
    for name, stage in (("rem_latency_min", "R"), ("n3_latency_min", "N3")):
        if stage in period:
            figures[name] = period.index(stage) * _EPOCH_MIN
        else:
            missing.append(f"{name}: there is no {stage}")
    return figures | {"empty": "; ".join(missing)}
