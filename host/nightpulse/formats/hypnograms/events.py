"""What scorers call apnoeas, hypopnoeas, arousals and body positions."""

from __future__ import annotations

import re
from functools import lru_cache

from nightpulse.formats.hypnograms.names import is_placeholder, plain, stage_named

APNOEAS = ("obstructive apnoea", "central apnoea", "mixed apnoea", "apnoea")
HYPOPNOEA, AROUSAL, RERA = "hypopnoea", "arousal", "rera"
BREATHING = (*APNOEAS, HYPOPNOEA)
OTHER = "other"  # understood, and in no index

_APNOEA = r"(?<!tachy)(?<!brady)apn[eo]|bezdech|atemstillstand|^a (?=obs|[cz]entr|mi[xs]|gemis)"
_HYPOPNOEA = r"[iy]popn|^h (?=obs|[cz]entr|mi[xs]|gemis)"
_AROUSAL = r"arousal|micro ?(?:r?eveil|risvegli|despert)|weckreaktion|mikro ?(?:erwach|oppvak|wzbudz)"
_RERA = r"\brera\b|effort related|\b(?:me|m e) ?(?:ler|lie a l effort)"
_TYPES = (
    r"[oa]b?str[ua]|obtur|\bobst?\b",
    r"[cz]entr|\bcent?\b|\bcnt\b",
    r"mix|mist[ao]|gemis|gemengd|miesz",
)
_SHORT_FORMS = {"oa": APNOEAS[0], "ca": APNOEAS[1], "ma": APNOEAS[2]}
_SHORT_FORMS |= dict.fromkeys(("oh", "ch", "mh", "hyp", "hypo"), HYPOPNOEA)
# A remark on events, or the mark of an end, is no event.
_REMARK = (
    r"^(?:no|non|not|kein\w*|pas)\b|\b(?:possibl[ey]|probabl[ey]|suspect\w*|test|hold|index|ahi|deleted"
    r"|rejected|excluded|art[ei]fact|alarm|monitor|study|patient|pt|end|ende|stop|fin|cpap"
    r"|apno?eas|hypopno?eas|arousals)\b"
)
_WITH_AROUSAL = rf"\b(?:with|w|and|avec|mit|con|met|com) (?:\w+ ){{0,2}}(?:{_AROUSAL})"
_NO_AROUSAL = rf"\b(?:without|w o|no|sans|ohne|sin|senza) (?:\w+ )?(?:{_AROUSAL})"
_NOT_CORTICAL = r"autonom|subcort|\b(?:pwa|ptt|pleth)\b"
_OTHER = (
    r"desat|entsatt|saturation|spo ?2|hypox|snor|ronfl|schnarch|russa|ronqui|spindle|complex|\bm?cap\b"
    r"|\b(?:p?lms?|leg|limb|jambe|bein\w*|lights?|licht|lumiere)\b|move|mouve|beweg|movim|art[ei]fa[ck]t"
    r"|cardi[ae]|flow lim|paradox|periodic br|cheyne|recording start|^(?:none|normal)$"
)
_HINTS = r"resp|atmung|unsure|\b(?:ob|obs\w*|hyp|hypo|apn?|[oc]sa|aro|central|mixed)\b"
_POSITIONS = {
    "supine": r"supin[eoa]|dos|dorsale?|rucken(?:lage)?|rug(?:ligging)?",
    "prone": r"pron[eoa]|ventr(?:e|ale?)|bauch(?:lage)?|buik(?:ligging)?",
    "left": r"left|gauche|link[se]|sinistr[ao]|izquierd[ao]",
    "right": r"right|droite?|recht[se]|destr[ao]|derech[ao]",
    "upright": r"upright|sitting|standing|debout|assis|aufrecht",
    "non-supine": r"no[nt]supine",
    "": r"unknown|inconnue?|unbekannt",
}
_POSITION_FILLER = r"body|position|\bpos\b|change[ds]?|\bto\b|side|seite\w*|lateral|cote|decubit(?:us|o)| "


def _words(label: str) -> str:
    """NSRR repeats a label after a bar, and EDF+ may name its channel after @@."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", re.split(r"\||@@", label[:200])[0])
    return " ".join(re.findall(r"[a-z]+|\d+", plain(spaced.replace("+", " with "))))


@lru_cache(maxsize=4096)
def kinds_of(label: str) -> tuple[str, ...]:
    """What a label marks, as "hypopnoea with arousal" does two things. Nothing if it is not understood."""
    words = re.sub(_NO_AROUSAL, "", _words(label))
    if stage_named(label) or position_named(label) is not None:
        return (OTHER,)
    if words in _SHORT_FORMS:
        return (_SHORT_FORMS[words],)
    breathing, aroused = _breathing(words), re.search(_AROUSAL, words)
    if (breathing or aroused) and (re.search(_REMARK, words) or "?" in label):
        return ()
    if re.search(_RERA, words):
        return (RERA,)
    if breathing and re.search(_WITH_AROUSAL, words):
        return breathing, AROUSAL
    # "AROUSAL-APNEA" only names a cause, which has its own mark. "Apnea arousal" may be either.
    if aroused and _breathing(words[: aroused.start()]):
        return ()
    if aroused:
        return (OTHER if re.search(_NOT_CORTICAL, words) else AROUSAL,)
    if breathing and not re.match(_OTHER, words):
        return (breathing,)
    return (OTHER,) if re.search(_OTHER, words) or is_placeholder(label) else ()


def _breathing(words: str) -> str:
    if re.search(_HYPOPNOEA, words):
        return HYPOPNOEA
    if not re.search(_APNOEA, words):
        return ""
    return next((kind for kind, own in zip(APNOEAS, _TYPES, strict=False) if re.search(own, words)), "apnoea")


def may_be_counted(label: str) -> bool:
    """Whether a label that is not understood speaks of what the indices count."""
    return bool(re.search(f"{_APNOEA}|{_HYPOPNOEA}|{_AROUSAL}|{_HINTS}", _words(label)))


@lru_cache(maxsize=4096)
def position_named(label: str) -> str | None:
    """The body position that a label names, "" for an unknown one, or None."""
    word = re.sub(_POSITION_FILLER, "", _words(label))
    unknown = "" if re.match(r"(?:body )?position\b", _words(label)) else None
    return next((position for position, names in _POSITIONS.items() if re.fullmatch(names, word)), unknown)
