"""Which channels of different nights are the same signal, whatever each laboratory calls them."""

from __future__ import annotations

import re

import pandas as pd

# A person has one heart and one breath, so several of these are views of the same thing.
_ONE_A_NIGHT = ("ecg", "flow", "heart_rate")
_SITES = {
    "finger": r"finger\w*|digit|doigt",
    "ear": r"ear|earlobe|concha|ohr|oreille",
    "toe": r"toe",
    "wrist": r"wrist",
    "forehead": r"forehead",
    "forearm": r"forearm",
}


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
        name = "_".join(dict.fromkeys([*kind.split("_"), *_words(label)]))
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
    if role in _ONE_A_NIGHT:
        return role
    words = _words(label)
    sites = [site for site, pattern in _SITES.items() if any(re.fullmatch(pattern, word) for word in words)]
    return "_".join([role, *sites])


def _words(label: str) -> list[str]:
    return re.findall(
        r"[a-z]+|[0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", label).lower()
    )
