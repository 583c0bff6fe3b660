"""Which of a manifest's columns holds the age, the AHI or whatever else a rule or a model asks for."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd
from pandas.api.types import is_numeric_dtype

from nightpulse.analyses.apnoea.indices import AHI, AROUSAL_INDEX, BURDEN
from nightpulse.study.people.sex import sex_column

_NUMBERS = {
    "age": r"^(age|alter|edad|ika)( (y|yrs?|years?|in years|at (psg|study|recording|test)))?$",
    "bmi": r"(^| )(bmi|imc|body mass index)( kg m)?$",
    "ess": r"(^| )(ess|epworth)( |$)",
    AHI: r"(^| )(ahi|iah|apno?ea ?hypopno?ea)",
    AROUSAL_INDEX: r"(^| )(ar ?i( |$)|arousals?)",
    BURDEN: r"hypoxic ?burden",
}
_CONDITIONS = {
    "copd": r"(^| )copd( |$)",
    "hypertension": r"(^| )(hypertens|htn( |$))",
    "depression": r"(^| )depress",
    "smoking": r"(^| )smok",
}
_SHORT_NAMES = {"ahi": AHI, "apf": "median_apf_bpm"}
# A REM AHI, for one, is another figure.
_OF_A_PART = r"n?rem|supine|nonsupine|prone|left|right|lateral|side|central|obstructive|resp\w*|plm|cpap"
# So is a class of it, or one of its questions.
_DERIVED = (
    r"(^|_)(sever\w*|cat|categor\w*|class\w*|group|grp|grade|level|flag|bin|binary|high|over|above|[gl][te]\d*"
    r"|change|delta|diff\w*|item\d*|q\d*|question\d*|ess_?[1-8])(_|$)"
)
_PLAIN = r"total|score|sum|index|events?|per|h|hr|hours?|kg|m|y|yrs?|years?"


def snake_case(name: str) -> str:
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z])", "_", name))
    return re.sub(r"[^a-z0-9]+", "_", plain.encode("ascii", "ignore").decode().lower()).strip("_")


def column_of(kind: str, table: pd.DataFrame) -> str | None:
    """Of the columns with values whose names say that they hold this, the one that says least besides."""
    if kind == "sex":
        return sex_column(table.columns)
    extras = {}
    for name in table.columns[table.count() > 0]:
        words = re.findall("[a-z]+", snake_case(name))
        another_figure = any(re.fullmatch(_OF_A_PART, word) for word in words)
        if kind in _NUMBERS:
            another_figure |= not is_numeric_dtype(table[name]) or bool(re.search(_DERIVED, snake_case(name)))
            another_figure |= bool(re.search("[<>≤≥]", name))
        if re.search((_NUMBERS | _CONDITIONS)[kind], " ".join(words)) and not another_figure:
            extras[name] = sum(not re.fullmatch(_PLAIN, word) for word in words)
    return min(extras, key=extras.__getitem__, default=None)


def column_named(typed: str, table: pd.DataFrame) -> str | None:
    """As a user names it: in any case and punctuation, or by its kind, such as `ahi` for `AHI (1/h)`."""
    name = snake_case(typed)
    if found := _first(typed, table.columns) or _first(_SHORT_NAMES.get(name, name), table.columns):
        return found
    kind = _SHORT_NAMES.get(name, name)
    return column_of(kind, table) if kind in ("sex", *_NUMBERS, *_CONDITIONS) else None


def _first(wanted: str, names: Iterable[str]) -> str | None:
    return next((name for name in names if wanted and wanted in (name, snake_case(name))), None)
