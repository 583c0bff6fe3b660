"""Each night's headline figures, from its summary: a table an analysis, a row a night and channel."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from nightpulse.analyses import ANALYSES

TABLES = tuple(f"night_{name}" for name in (*ANALYSES, "sleep"))
_TALLIES = ("rejected", "empty")  # counts by reason, which would make a column of each sentence


def figure_rows(summary: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """A table's name with each row that one night adds to it."""
    channels = {channel["label"]: channel for channel in summary["recording"]["channels"]}
    for name, own in summary["analyses"].items():
        for row in [_ONE_ROW[name](own)] if name in _ONE_ROW else _rows(own):
            if "channel" in row:
                known = channels.get(row["channel"], {})
                row = {"channel": row["channel"], "role": known.get("role"), "unit": known.get("unit")} | row
            yield f"night_{name}", row
    if stage_s := summary["stage_s"]:
        names = {stage: "unscored" if stage == "?" else stage.lower() for stage in stage_s}
        seconds = {f"{names[stage]}_s": seconds for stage, seconds in stage_s.items()}
        if summary["sleep"].get("withheld"):
            seconds = dict.fromkeys(seconds)
        yield "night_sleep", {"stage_source": summary["stage_source"]} | seconds | summary["sleep"]


def figure_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Counts stay whole numbers even where another night has none."""
    table = pd.DataFrame(rows)
    for name in table.columns[table.isna().any()]:
        if {type(row.get(name)) for row in rows} == {int, type(None)}:
            table[name] = table[name].astype("Int64")
    return table


def _staging_row(own: Mapping[str, Any]) -> dict[str, Any]:
    """The night's own kappas. Those of the model, which its summary lists too, must not pass for them."""
    unscored = dict.fromkeys(("compared_epochs", "kappa_3", "kappa_4", "kappa_5"))
    row = _flat(own)
    return row if "kappa_3" in row else row | unscored | {"kappa_empty": "there is no scored hypnogram"}


def _apnoea_row(own: Mapping[str, Any]) -> dict[str, Any]:
    """Likewise without the model's own figures."""
    return _flat({name: value for name, value in own.items() if name not in ("caveat", "scored")}) | _flat(
        own["scored"] or {}, "scored_"
    )


_ONE_ROW = {"staging": _staging_row, "apnoea": _apnoea_row}


def _rows(own: Mapping[str, Any]) -> list[dict[str, Any]]:
    """An analysis sums up by channel, with or without figures of the whole night, or as a list of rows."""
    if own and all(isinstance(value, dict) for value in own.values()) and list(own) != ["channels"]:
        own = {"channels": own}
    whole = _flat({name: value for name, value in own.items() if name != "channels"})
    parts = [{"channel": label} | _flat(figures) for label, figures in own.get("channels", {}).items()]
    for value in own.values():
        if isinstance(value, list):
            parts += [_flat(item) for item in value if isinstance(item, dict)]
    return [part | whole for part in parts] or [whole]


def _flat(figures: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in figures.items():
        name = prefix + re.sub(r"[^a-z0-9]+", "_", key.lower()).strip("_")
        if isinstance(value, dict):
            flat |= {} if key in _TALLIES else _flat(value, f"{name}_")
        elif not isinstance(value, list):
            flat[name] = value
    return flat
