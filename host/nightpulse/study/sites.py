"""Where on the body a sensor sits, as far as its label says."""

from __future__ import annotations

import re

_SITES = {
    "finger": r"finger\w*|digit|doigt",
    "ear": r"ear|earlobe|earclip|concha|ohr|oreille",
    "toe": r"toe",
    "wrist": r"wrist",
    "forehead": r"forehead",
    "forearm": r"forearm",
}
_SENSOR = r"(?:ldf|ppg|bf|pleth)?"  # may be written in one word with the site


def sites_in(label: str) -> list[str]:
    words = words_of(label)
    return [
        site
        for site, names in _SITES.items()
        if any(re.fullmatch(f"{_SENSOR}(?:{names}){_SENSOR}", word) for word in words)
    ]


def kind_of(role: str, label: str) -> str:
    """Such as `ldf_finger`."""
    return "_".join([role, *sites_in(label)])


def words_of(label: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", label)
    return re.findall(r"[a-z]+|[0-9]+", spaced.lower())
