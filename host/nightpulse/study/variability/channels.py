"""Which channels of different nights are the same signal, whatever each laboratory calls them."""

from __future__ import annotations

import pandas as pd

from nightpulse.recording import AIRFLOW_ROLES
from nightpulse.study.sites import kind_of, words_of

# A person has one heart and one breath, so several of these are views of the same thing.
_ONE_A_NIGHT = ("ecg", *AIRFLOW_ROLES, "heart_rate")


def matched(sources: pd.DataFrame) -> pd.DataFrame:
    """Each night's labels with the `channel` that they count as. It is empty for a spare ECG or airflow."""
    table = sources.reset_index(drop=True)
    kinds = pd.Series([_kind(*row) for row in zip(table["role"], table["label"], strict=True)])
    ranked = table.sort_values("kept_epochs", ascending=False, kind="stable")
    spare = (ranked.duplicated(["night", "role"]) & ranked["role"].isin(_ONE_A_NIGHT)).sort_index()
    # Two sensors of a kind in any night may sit anywhere, so only their labels can tell them apart.
    twice = table.assign(kind=kinds).duplicated(["night", "kind"]) & ~table["role"].isin(_ONE_A_NIGHT)
    by_label = kinds.isin(kinds[twice])
    names: dict[tuple[str, str], str] = {}
    for kind, label in sorted(set(zip(kinds[by_label], table["label"][by_label], strict=True))):
        name = "_".join(dict.fromkeys([*kind.split("_"), *words_of(label)]))
        while name in names.values() or name in set(kinds[~by_label]):
            name += "_x"
        names[kind, label] = name
    table["channel"] = [names.get(key, key[0]) for key in zip(kinds, table["label"], strict=True)]
    table["matched_by"] = by_label.map({True: "label", False: "role"})
    table["note"] = ""
    table.loc[spare, ["channel", "matched_by"]] = ""
    table.loc[spare, "note"] = "another channel of this role has at least as many usable epochs"
    return table


def named(table: pd.DataFrame, sources: pd.DataFrame) -> pd.DataFrame:
    """The rows of a digest table that belong to a channel, with its name and unit."""
    used = sources.loc[sources["channel"] != "", ["night", "label", "channel", "unit"]]
    return table.merge(used, on=["night", "label"])


def _kind(role: str, label: str) -> str:
    return role if role in _ONE_A_NIGHT else kind_of(role, label)
