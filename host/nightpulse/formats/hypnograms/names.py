"""What scorers call the stages, in the main European languages."""

from __future__ import annotations

import re
from functools import lru_cache

from nightpulse.formats.text.decoding import without_accents
from nightpulse.hypnogram import UNKNOWN

_FILLER = re.compile(
    r"sleep|stages?|(?:schlaf|slaap)?stadium|schlaf|slaap|stade|sommeil|stadio|sonno|fase|phase|etapa"
    r"|estadio|estagio|sueno|sono|somn|sovn|\b(?:de|del|di|du|do)\b|\bsen\b|\bsnu\b|faza|vaihe"
    r"|[\s_:.()/'\"-]"
)
_NAMES = {
    "W": "w|wk|wake|awake|waking|wakefulness|wach|eveil|eveille|veille|vigilia|despierto|veglia|sveglio"
    "|wakker|waak|acordado|vaken|vagen|vaaken|czuwanie|sveglia|desto|desperto|despierta|wachzustand|wachen|bdeni"
    "|ebren|valve|(?:s|n)?0",
    "N1": "(?:n|s|nrem|nonrem)?(?:1|i)",
    "N2": "(?:n|s|nrem|nonrem)?(?:2|ii)",
    "N3": r"(?:n|s|nrem|nonrem)?(?:3|4|iii|iv|3[+&]?s?4)|sws|slowwave|deep|tief|(?:lent)?prof[ou]nd[oa]?"
    "|diepe?|djup|dyb|dyp|gleboki|a?ondelente|ondaslentas",
    "R": "r|5|rem|paradoxal|paradoss(?:o|ale)|paradojico|sp|mor",
    UNKNOWN: r"\?+|u|uns|unscored|notscored|unstaged|nostage|unknown|undefined|indeterminate|mt|movementtime"
    "|nonscore|unbekannt|inconnu|sconosciuto|non(?:classificato|valutato|stadiato|definito)|indefini[td]o"
    "|desconocido|desconhecido|onbekend|okand|ukendt|ukjent|nieznany",
}
# These also name events, so they only fill time that has no stage.
_NOT_SLEEP = re.compile("|a|m|na|nan|mvt|art[ei]fa[ckt]to?|movement|bewegung|mouvement|movimi?ento|beweging")
_EVENT = re.compile(r"arousal|apn[eo]|[iy]popn|desat|snor|spindle|complex|\bm?cap\b|\bplm|microrisvegli")


def plain(text: str) -> str:
    """Lower case, without accents."""
    return without_accents(text.casefold().replace("ø", "o").replace("\u2212", "-")).strip()


@lru_cache(maxsize=4096)
def code_of(label: str) -> int | None:
    """The number, if the label is nothing else."""
    match = re.fullmatch(r"([+-]?\d{1,3})(?:[.,]0+)?", plain(label))
    return int(match[1]) if match else None


@lru_cache(maxsize=4096)
def stage_named(label: str) -> str | None:
    """The stage that a label names; None for other events and for bare numbers."""
    if code_of(label) is not None or re.fullmatch(r"[\d\s.,:+-]*", label):
        return None
    word = _FILLER.sub("", plain(label).split("|")[0])
    return next((stage for stage, names in _NAMES.items() if re.fullmatch(names, word)), None)


@lru_cache(maxsize=4096)
def is_event(label: str) -> bool:
    """Whether a label names something that happens within a stage."""
    return bool(_EVENT.search(plain(label))) and stage_named(label) is None


def is_stage(label: str) -> bool:
    """By name or by code."""
    return stage_named(label) is not None or code_of(label) is not None


def is_placeholder(label: str) -> bool:
    """Whether a label that is no stage is a usual stand-in for one."""
    return bool(_NOT_SLEEP.fullmatch(_FILLER.sub("", plain(label))))
