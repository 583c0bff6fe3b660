"""The sex column of a manifest, in its usual spellings."""

from __future__ import annotations

import re
from collections.abc import Iterable

import pandas as pd

from nightpulse.notes import Note, assumption, fact

_COLUMNS = (
    *("sex", "sexatbirth", "birthsex", "biologicalsex", "sexmf", "sexfm", "gender", "gendermf", "genderfm"),
    *("sukupuoli", "geschlecht", "sexe", "sexo", "sesso", "geslacht", "kön"),
)
_FLAGS = {"female": "female", "isfemale": "female", "male": "male", "ismale": "male"}
_MALE = "m male males man men boy masculine mies männlich mann h homme masculin hombre masculino maschio"
_FEMALE = "f female females w woman women girl feminine nainen weiblich frau femme féminin mujer femenino"
_WORDS = dict.fromkeys(_MALE.split(), "male") | dict.fromkeys(_FEMALE.split(), "female")
_OTHER = {"male": "female", "female": "male"}
_MAX_CODES = 3


def sex_column(names: Iterable[str]) -> str | None:
    by_key = {_key(name): name for name in names}
    qualified = [key for key in by_key if re.match(r"(sex|gender)(\d|[mf]\d|male|female|code)", key)]
    return next((by_key[key] for key in (*_COLUMNS, *_FLAGS, *qualified) if key in by_key), None)


def read_sex(column: str, values: pd.Series) -> tuple[pd.Series, list[Note]]:
    """Each value as "male", "female" or missing, and notes. Codes are kept as codes, not guessed."""
    words = values.dropna().map(lambda v: f"{v:g}" if isinstance(v, float) else str(v).casefold().strip(" ."))
    seen = set(words)
    meaning = dict(_WORDS)
    notes = []
    if flag := _FLAGS.get(_key(column)):
        meaning |= dict.fromkeys(("1", "true", "yes", "y"), flag)
        meaning |= dict.fromkeys(("0", "false", "no", "n"), _OTHER[flag])
    elif seen == {"h", "m"}:
        meaning["m"] = "female"  # hombre and mujer
    elif _key(column) == "sukupuoli":
        meaning["n"] = "female"
    if 0 < len(seen) <= _MAX_CODES and not seen & set(meaning):
        meaning = {code: f"sex {code}" for code in seen}
        text = (
            f"The column {column!r} holds codes ({', '.join(sorted(seen))}), so the sexes are named by them. "
            "Write male and female to have them named."
        )
        notes.append(fact("sex_codes", text))
    if unknown := sorted(seen - set(meaning)):
        text = (
            f"Values of {column!r} that were read as neither male nor female count as missing: "
            f"{', '.join(map(repr, unknown[:10]))}."
        )
        notes.append(assumption("sex_not_read", text))
    return words.map(meaning).astype(object).reindex(values.index), notes


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
