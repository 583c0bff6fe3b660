"""Bare numeric stage codes, which differ between laboratories."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from nightpulse.errors import InputError
from nightpulse.formats.hypnograms.names import code_of, plain, stage_named
from nightpulse.hypnogram import UNKNOWN

PRESETS = {
    "aasm": {0: "W", 1: "S1", 2: "S2", 3: "S3", 4: "R"},
    "rk": {0: "W", 1: "S1", 2: "S2", 3: "S3", 4: "S4", 5: "R"},
    "ucddb": {0: "W", 1: "R", 2: "S1", 3: "S2", 4: "S3", 5: "S4"},
    "dreams": {0: "S4", 1: "S3", 2: "S2", 3: "S1", 4: "R", 5: "W"},
    "from-one": {1: "W", 2: "S1", 3: "S2", 4: "S3", 5: "R"},
}
# The AASM files of DREAMS have no stage 4, and 0 is one more code for unknown.
_VARIANTS = {"dreams-aasm": PRESETS["dreams"] | {0: UNKNOWN}}
_USUAL = ("aasm", "rk")
UNSCORED_CODES = (-3, -2, -1, 6, 7, 8, 9)
# Rough chances of the next epoch's stage. UCDDB uses the same six numbers as R&K, so only their order
# tells them apart: sleep is entered through stage 1, stage 4 through 3, and REM hardly ever from either.
_ORDER = ("W", "S1", "S2", "S3", "S4", "R")
_NEXT = {
    "W": (0.88, 0.09, 0.02, 0.0005, 0.0002, 0.008),
    "S1": (0.1, 0.6, 0.27, 0.001, 0.0003, 0.03),
    "S2": (0.03, 0.015, 0.91, 0.03, 0.001, 0.013),
    "S3": (0.015, 0.003, 0.1, 0.83, 0.05, 0.002),
    "S4": (0.015, 0.002, 0.015, 0.08, 0.89, 0.0005),
    "R": (0.025, 0.015, 0.012, 0.0002, 0.0001, 0.95),
}
_CONTRADICTION = math.log(100)  # how much likelier another coding must be to refuse the usual one


def parse_codes(given: str | Mapping[Any, str]) -> dict[str, str]:
    """The user's mapping, as {label's key: stage}."""
    if isinstance(given, str) and plain(given) in PRESETS | _VARIANTS:
        given = dict.fromkeys(UNSCORED_CODES, UNKNOWN) | (PRESETS | _VARIANTS)[plain(given)]
    if isinstance(given, str):
        pairs = [pair.partition("=")[::2] for pair in re.split("[,;]", given.strip(",; "))]
    else:
        pairs = [(str(label), str(name)) for label, name in given.items()]
    codes: dict[str, str] = {}
    for label, name in pairs:
        stage = stage_named(name)
        if stage is None or codes.setdefault(key_of(label), stage) != stage:
            raise InputError(
                f"--stage-codes does not give {label!r} one known stage. Give pairs like "
                f"0=W,1=N1,2=N2,3=N3,5=R,9=? or one of {', '.join(PRESETS)}."
            )
    return codes


def key_of(label: str) -> str:
    """One spelling for a label: "2.0" is "2"."""
    code = code_of(label)
    return plain(label) if code is None else str(code)


def usual_preset(epochs: list[int]) -> tuple[str | None, str | None]:
    """The usual coding that fits codes 30 s apart (None if they contradict it), and the likeliest of all."""
    scored = {code for code in epochs if code not in UNSCORED_CODES}
    changes = Counter(pair for pair in pairwise(epochs) if scored.issuperset(pair))
    fit = {
        name: sum(n * math.log(_NEXT[preset[a]][_ORDER.index(preset[b])]) for (a, b), n in changes.items())
        for name, preset in PRESETS.items()
        if scored <= preset.keys()
    }
    if not fit or scored <= {0, 1}:  # 0 and 1 alone may be sleep and wake, either way round
        return None, None
    best = max(fit, key=fit.__getitem__)
    usual = next(name for name in _USUAL if name in fit)
    return usual if fit[best] - fit[usual] < _CONTRADICTION else None, best
