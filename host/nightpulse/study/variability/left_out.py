"""Who was left out of what, and by which rule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from nightpulse.hypnogram import STAGES
from nightpulse.study.combining import APART
from nightpulse.study.rows import LeftOut
from nightpulse.study.variability.people import POWER_OF_UNIT
from nightpulse.study.variability.rules import OUTLIER_SD, Selection

_OUTLIER_RULE = f"{OUTLIER_SD:g} SD"
_OUTLYING = f"More than {_OUTLIER_RULE} from the mean"
_Entry = tuple[str, str, str, str, str]  # participant, channel, measure ("" for all), rule, reason


def table(*entries: _Entry) -> pd.DataFrame:
    rows = []
    for person, channel, measure, rule, reason in entries:
        # The report has a line for each scope and reason, so measures share one.
        scope = f"{channel}, some measures" if measure else channel or "all channels"
        rows.append((person, scope, reason, rule, channel, measure))
    return pd.DataFrame(rows, columns=[*LeftOut._fields, "rule", "channel", "measure"], dtype=str)


def of_nights(nights: pd.DataFrame, sources: pd.DataFrame) -> Iterator[_Entry]:
    scored = sources.groupby("night")["scored_epochs"].sum()
    usable = sources[(sources["kept_epochs"] > 0) & (sources["channel"] != "")]
    for night, person in zip(nights["night"], nights["participant"], strict=True):
        if not scored.get(night, 0):
            why = "no 90 s epoch within one scored stage" if night in scored else "no pulse or airflow epochs"
            yield person, "", "", "no data", f"The night in row {night} has {why}."
    staged = sources[sources["scored_epochs"] > 0]
    rejected = staged[(staged["kept_epochs"] == 0) & (staged["channel"] != "")]
    for night, person, channel in rejected[["night", "participant", "channel"]].itertuples(index=False):
        yield person, channel, "", "no data", f"Every scored epoch of row {night} was rejected."
    for channel in sorted(set(usable["channel"])):
        lacking = set(staged["participant"]) - set(staged.loc[staged["channel"] == channel, "participant"])
        for person in sorted(lacking):
            yield person, channel, "", "no data", "No scored night has this channel, or enough of it."


def of_units(dropped: pd.DataFrame) -> Iterator[_Entry]:
    for person, night, channel, unit, usual in dropped.itertuples(index=False):
        reason = f"Row {night} is in {unit or 'no stated unit'}, the others in {usual or 'no stated unit'}."
        for measure in POWER_OF_UNIT:
            yield person, channel, measure, "unit", reason


def of_measures(selections: Sequence[Selection], values: pd.DataFrame) -> Iterator[_Entry]:
    """What holds for all measures of a person's channel is said once."""
    measures: dict[tuple[str, str, str, str], list[str]] = defaultdict(list)
    with_channel = values.groupby("channel")["participant"].agg(set)
    for selection in selections:
        for person, rule, reason in _reasons(selection, with_channel[selection.channel]):
            measures[selection.channel, person, rule, reason].append(selection.measure)
    counts = values.groupby("channel")["measure"].nunique()
    for (channel, person, rule, reason), own in sorted(measures.items()):
        for measure in [""] if len(own) == counts[channel] else own:
            yield person, channel, measure, rule, reason


def _reasons(selection: Selection, with_channel: set[str]) -> Iterator[tuple[str, str, str]]:
    for person in with_channel - set(selection.values.index):
        yield person, "no data", "No value in any stage."
    for person, stage in selection.long.loc[selection.long["value"].isna(), ["participant", "stage"]].values:
        yield person, "within night", f"{stage} {APART}, so it has no value."
    missing_cells, outlying_cells = selection.values.isna().to_numpy(), selection.outliers.to_numpy()
    for person, missing, outlying in zip(selection.values.index, missing_cells, outlying_cells, strict=True):
        lost = "the tests that need " if person in selection.used.index else ""
        gaps = (missing, "complete-case", "No value"), (outlying, _OUTLIER_RULE, _OUTLYING)
        for flags, rule, what in gaps:
            if stages := [stage for stage, flag in zip(STAGES, flags, strict=True) if flag]:
                tests = lost + ("it" if len(stages) == 1 else "them") if lost else "the measure"
                yield person, rule, f"{what} in {', '.join(stages)}: left out of {tests} ({rule} rule)."


def of_correlations(values: pd.DataFrame) -> Iterator[_Entry]:
    outlying = values.loc[values["note"] != "", ["participant", "channel", "measure", "stage"]]
    for person, channel, measure, stage in outlying.itertuples(index=False):
        why = f"{_OUTLYING} in {stage}: left out of that correlation with airflow."
        yield person, channel, measure, _OUTLIER_RULE, why
