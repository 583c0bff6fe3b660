"""What the report draws of the signals: five minutes with their modes, some cycles, and each group."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from nightpulse.analyses.breaths.groups import GROUPS
from nightpulse.analyses.breaths.source import Source
from nightpulse.analyses.night import Night
from nightpulse.measures.breaths.modes import Modes
from nightpulse.recording import Floats

EXCERPT_S, CYCLES_S, EXAMPLE_S = 300.0, 40.0, 90.0
_RAW = ("source", "flow", "rr", "pulse")
_MEASURES = ("start_s", "rr_hf_ms", "ppg_res")
_GROUP_MERIT = 0.05  # so that, of cycles about as typical, those that show more groups win


class Signal(NamedTuple):
    values: Floats
    fs: float
    origin_s: float = 0.0
    sign: int = 1


def signals(
    night: Night,
    found: Source,
    flow: Source | None,
    intervals: Modes | None,
    pulse_label: str | None,
    pulse: Modes | None,
) -> dict[str, Signal]:
    """Airflow and pressure are the way up in which they were read."""
    channels = night.recording.channels
    own = {}
    if found.kind in ("pes", "thermistor", "airpack"):
        sign = {"pes": -found.breaths.sign, "thermistor": found.breaths.sign}.get(found.kind, 1)
        own["source"] = Signal(channels[found.label].samples, channels[found.label].fs, sign=sign)
    if flow is not None:
        own["flow"] = Signal(channels[flow.label].samples, channels[flow.label].fs, sign=flow.breaths.sign)
    if intervals is not None:
        parts = {"rr": intervals.series, "rr_hf": intervals.respiratory, "rr_lf": intervals.lf}
        own |= {name: Signal(values, intervals.fs, night.span_s[0]) for name, values in parts.items()}
    if pulse_label is not None and pulse is not None:
        own["pulse"] = Signal(channels[pulse_label].samples, channels[pulse_label].fs)
        own["ppg_res"] = Signal(pulse.respiratory, pulse.fs)
    return own


def excerpt_start_s(breaths: pd.DataFrame) -> float:
    """Of the stretch with the most groups and, among those, the most typical and best covered."""
    usual_s = _lengths_s(breaths).median()
    stretches = (own for _, own in breaths.groupby(breaths["start_s"] // EXCERPT_S))
    best = max(stretches, key=lambda own: (_group_count(own), _merit(own, usual_s, EXCERPT_S)))
    return float(best["start_s"].iloc[0] // EXCERPT_S * EXCERPT_S)


def excerpt(own: Mapping[str, Signal], breaths: pd.DataFrame, start_s: float) -> dict[str, pd.DataFrame]:
    """The five minutes, and the breaths within them whose cycles are marked: typical and well covered."""
    usual_s = _lengths_s(breaths).median()
    inside = breaths[breaths["start_s"].between(start_s, start_s + EXCERPT_S, "left")]
    ends_s = np.minimum(inside["start_s"] + CYCLES_S, start_s + EXCERPT_S)
    ends = np.maximum(inside["end_s"].searchsorted(ends_s), np.arange(len(inside)) + 1)
    best = max(
        (inside.iloc[first:end] for first, end in enumerate(ends)),
        key=lambda run: (len(run) > 3, _merit(run, usual_s, CYCLES_S) + _GROUP_MERIT * _group_count(run)),
    )
    return {"breath_excerpt": _cut(own, start_s, EXCERPT_S), "breath_cycles": best}


def _merit(run: pd.DataFrame, usual_s: float, length_s: float) -> float:
    """The share of the time that is measured, less how far the breaths are from the usual length.

    It goes by time, as a count of breaths would favour the fastest breathing.
    """
    lengths_s = _lengths_s(run).to_numpy()
    # Whole breaths leave up to one breath of a stretch unfilled.
    whole_s = max(run["end_s"].iloc[-1] - run["start_s"].iloc[0], length_s - usual_s)
    covered = lengths_s @ _measured(run) / len(_MEASURES) / whole_s
    return float(covered - np.abs(np.log(lengths_s / usual_s)).mean())


def _lengths_s(breaths: pd.DataFrame) -> pd.Series[float]:
    return breaths["end_s"] - breaths["start_s"]


def _group_count(breaths: pd.DataFrame) -> int:
    return len(set(breaths["group"]) - {""})


def examples(own: Mapping[str, Signal], breaths: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each group the raw 90 s that its breaths fill best, and the share of the time that they fill."""
    raw = {name: signal for name, signal in own.items() if name in _RAW}
    pieces, chosen = [], []
    for group in GROUPS:
        members = breaths[breaths["group"] == group]
        if members.empty:
            continue
        starts_s, ends_s = members["start_s"].to_numpy(), members["end_s"].to_numpy()
        ends = np.searchsorted(ends_s, starts_s + EXAMPLE_S, "right")
        # Of stretches filled alike, one with the heart's signals measured is better.
        totals = np.append(0, np.cumsum((ends_s - starts_s) * (1 + _measured(members) / 10)))
        best = int(np.argmax(totals[ends] - totals[:-1]))
        start_s = (starts_s[best] + ends_s[ends[best] - 1] - EXAMPLE_S) / 2
        filled_s = np.diff(np.clip([starts_s, ends_s], start_s, start_s + EXAMPLE_S), axis=0).sum()
        chosen.append((group, start_s, start_s + EXAMPLE_S, 100 * filled_s / EXAMPLE_S))
        pieces.append(_cut(raw, start_s, EXAMPLE_S).assign(group=group))
    if not pieces:
        return {}
    return {
        "breath_examples": pd.concat(pieces, ignore_index=True),
        "breath_example_spans": pd.DataFrame(chosen, columns=["group", "start_s", "end_s", "share_pct"]),
    }


def _measured(breaths: pd.DataFrame) -> Floats:
    return np.asarray(sum(breaths[name].notna().to_numpy() for name in _MEASURES), float)


def _cut(own: Mapping[str, Signal], start_s: float, length_s: float) -> pd.DataFrame:
    pieces = []
    for name, (values, fs, origin_s, sign) in own.items():
        first = int((start_s - origin_s) * fs)
        index = np.arange(max(0, first), min(len(values), first + int(length_s * fs)))
        rows = {"signal": name, "time_s": origin_s + index / fs, "value": sign * values[index]}
        pieces.append(pd.DataFrame(rows))
    return pd.concat(pieces, ignore_index=True)
