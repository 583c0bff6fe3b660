"""Who was left out of what, and by which rule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from nightpulse.hypnogram import STAGES
from nightpulse.study.rows import LeftOut
from nightpulse.study.variability.people import POWER_OF_UNIT
from nightpulse.study.variability.rules import OUTLIER_SD, Selection

_OUTLIER_RULE = f"{OUTLIER_SD:g} SD"
_Entry = tuple[str, str, str, str, str]  # participant, channel, measure ("" for all), rule, reason


def _table(entries: Iterable[_Entry]) -> pd.DataFrame:
    rows = [
        (person, _scope(channel, measure), reason, rule, channel, measure)
        for person, channel, measure, rule, reason in entries
    ]
    return pd.DataFrame(rows, columns=[*LeftOut._fields, "rule", "channel", "measure"], dtype=str)


def _scope(channel: str, measure: str) -> str:
    """The report has a line for each scope and reason, so measures share one."""
    return f"{channel}, some measures" if measure else channel or "all channels"


def of_nights(nights: pd.DataFrame, sources: pd.DataFrame) -> pd.DataFrame:
    scored = sources.groupby("night")["scored_epochs"].sum()
    usable = sources[(sources["kept_epochs"] > 0) & (sources["channel"] != "")]
    entries: list[_Entry] = []
    for night, person in zip(nights["night"], nights["participant"], strict=True):
        if not scored.get(night, 0):
            why = "no 90 s epoch within one scored stage" if night in scored else "no pulse or airflow epochs"
            entries.append((person, "", "", "no data", f"The night in row {night} has {why}."))
    rejected = sources[
        (sources["scored_epochs"] > 0) & (sources["kept_epochs"] == 0) & (sources["channel"] != "")
    ]
    for night, person, channel in rejected[["night", "participant", "channel"]].itertuples(index=False):
        entries.append((person, channel, "", "no data", f"Every scored epoch of row {night} was rejected."))
    staged = sources[sources["scored_epochs"] > 0]
    for channel in sorted(set(usable["channel"])):
        lacking = set(staged["participant"]) - set(staged.loc[staged["channel"] == channel, "participant"])
        entries += [
            (person, channel, "", "no data", "No scored night has this channel.")
            for person in sorted(lacking)
        ]
    return _table(entries)


def of_units(dropped: pd.DataFrame) -> pd.DataFrame:
    return _table(
        (
            person,
            channel,
            measure,
            "unit",
            f"Row {night} is in {unit or 'no stated unit'}, the others in {usual or 'no stated unit'}.",
        )
        for person, night, channel, unit, usual in dropped.itertuples(index=False)
        for measure in POWER_OF_UNIT
    )


def of_measures(selections: Sequence[Selection], values: pd.DataFrame) -> pd.DataFrame:
    """What holds for all measures of a person's channel is said once."""
    measures: dict[tuple[str, str, str, str], list[str]] = defaultdict(list)
    with_channel = values.groupby("channel")["participant"].agg(set)
    for selection in selections:
        for person, rule, reason in _reasons(selection, with_channel[selection.channel]):
            measures[selection.channel, person, rule, reason].append(selection.measure)
    counts = values.groupby("channel")["measure"].nunique()
    return _table(
        (person, channel, measure, rule, reason)
        for (channel, person, rule, reason), own in sorted(measures.items())
        for measure in ([""] if len(own) == counts[channel] else own)
    )


def _reasons(selection: Selection, with_channel: set[str]) -> Iterator[tuple[str, str, str]]:
    for person in with_channel - set(selection.values.index):
        yield person, "no data", "No value in any stage."
    cells = zip(
        selection.values.index, selection.values.isna().to_numpy(), selection.outliers.to_numpy(), strict=True
    )
    for person, missing, outlying in cells:
        lost = "the tests that need " if person in selection.used.index else ""
        for flags, rule, what in (
            (missing, "complete-case", "No value"),
            (outlying, _OUTLIER_RULE, f"More than {_OUTLIER_RULE} from the mean"),
        ):
            if stages := [stage for stage, flag in zip(STAGES, flags, strict=True) if flag]:
                tests = lost + ("it" if len(stages) == 1 else "them") if lost else "the measure"
                yield person, rule, f"{what} in {', '.join(stages)}: left out of {tests} ({rule} rule)."


def of_correlations(values: pd.DataFrame) -> pd.DataFrame:
    outlying = values.loc[values["note"] != "", ["participant", "channel", "measure", "stage"]]
    why = f"More than {_OUTLIER_RULE} from the mean in {{}}: left out of that correlation with airflow."
    return _table(
        (person, channel, measure, _OUTLIER_RULE, why.format(stage))
        for person, channel, measure, stage in outlying.itertuples(index=False)
    )
