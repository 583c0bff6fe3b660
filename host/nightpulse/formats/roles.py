"""What a channel measures, judged by its label, unit and rate."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable

from nightpulse.errors import InputError
from nightpulse.formats.text.decoding import without_accents
from nightpulse.notes import Note, assumption, fact
from nightpulse.recording import ROLES, Recording

_THERMAL_SENSOR = r"th?ermist\w*|th?ermo ?(couple|coppia|par|element|sensor|flow)|therm ?flow"
_OF_BREATH = r"(air ?)?flow|flw|(oro ?)?nasal|naso\w*|nose|resp\w*|breath\w*"
# Patterns are matched against whole words of `_words(label)`. The first role that fits wins.
_LABELS = {
    "thermistor": rf"{_THERMAL_SENSOR}|therm|thrm|^(thermo|thermal)( \d+)?$|th? ?flow|(air ?)?flow ?th?"
    r"|(flux|debit) (th|thermique)"
    # Warmth alone may be the body's, so these words need one for the breath beside them.
    rf"|^(?=.*\b({_OF_BREATH})\b).*\b(thermal|thermo|thermique|temp|temperature)",
    "ldf": r"ldf|ld flux|laser doppler|flux|perfusion|bpu|(skin )?blood ?flow|skbf",
    "ppg_red": r"(ppg|pleth) red|red (ppg|pleth|counts?|led|raw)|(raw|led) red|^red$",
    "ppg": r"ppg|(photo)?pleth\w*|plth|bvp|puls(e)? ?(wave(form)?|kurve|welle)|onde de pouls"
    r"|(ir|infrared) (counts?|led|raw)|(raw|led) ir|^(ir|infrared|green)$|^(finger )?puls(e)?$",
    "spo2": r"s[ap] ?(o ?2|02)|osat|sat|saturation|sattigung|(oxygen|o 2) level|blood oxygen",
    "ecg": r"e[ck]g\w{0,3}|^(lead |ml ?)?(i|ii|iii)$|^av[rlf]$|^v [1-6]$",
    "pes": r"p ?o?es|p ?o?eso\w*|o?esophag\w*|o?eso pres\w*",
    "flow": r"(air ?|[pcn] ?)?flow|nasal|nas ?pres\w*|cannula|canule|ptaf|pneumotach\w*",
    "airpack": r"air ?pack",
    "magnetic": r"magnetic",
}
# Numbers derived from a signal, or facts about its sensor, carry its name too.
_DERIVED = (
    r"rate|hr|bpm|rr|rri|ibi|imp|impedan\w*|index|quality|status|stat|lim|limit\w*|amp|amplitude|events?|off"
    r"|alarm|reminder"
)
_LOOKALIKES = {
    "thermistor": r"skin|body|core|rect\w*|axill\w*|tympan\w*|o?esoph\w*|finger|ear|hand|wrist|foot|toe"
    r"|distal|proximal|haut|peau|cutan\w*|ambient|room|board|cpu|batt\w*|heat\w*|humid\w*|tube|hose|blood"
    r"|^therm\w* temp\w*$",
    "ldf": r"nasal|air|aerien|debit|thermique|resp\w*"  # "flux" is French for airflow
    r"|mag|magn\w*|local|heat|lumin\w*",
    "ppg": r"resp\w*|thor\w*|chest|abd\w*|rip|inductance",  # belts are plethysmographs too
    "flow": r"rip|x ?flow|therm\w*|temp\w*|leak|snor\w*|co 2|blood",  # no measure of the breath's shape
}
_PERFUSION_UNITS = ("pu", "bpu", "p.u.")
# An oximeter's perfusion index, airflow, or a magnetometer.
_NOT_LDF_UNITS = ("%", "cmh2o", "mbar", "l/s", "l/min", "ut", "µt", "μt", "mt", "gauss", "local_flux")
_DEGREES = ("°c", "°f", "c", "degc", "degf", "deg c", "celsius")
_RATE_UNITS = ("bpm", "/min", "1/min", "beats/min")
# Below these rates a channel is a trend, whatever it is called.
_MIN_RATE_HZ = {"ppg": 10.0, "ppg_red": 10.0, "ecg": 30.0, "flow": 4.0, "thermistor": 4.0, "pes": 4.0}
_SITES = ("finger", "ear")


def guess_role(label: str, fs: float, unit: str = "") -> str | None:
    """The role that a label suggests, or None."""
    name = label.strip().lower()
    stem, _, site = name.rpartition("_")
    if name in ROLES:
        return name
    if stem in ROLES and site in _SITES:
        return stem
    words = _words(label)
    if _has(_DERIVED, words) or unit.strip().lower() in _RATE_UNITS:
        return None
    for role, pattern in _LABELS.items():
        if _has(pattern, words) and not (role in _LOOKALIKES and _has(_LOOKALIKES[role], words)):
            if role == "ldf" and unit.strip().lower() in _NOT_LDF_UNITS:
                return None
            if role == "thermistor" and unit.strip().lower() in _DEGREES and not _has(_OF_BREATH, words):
                return None  # a calibrated thermometer
            if fs >= _MIN_RATE_HZ.get(role, 0.0):
                return role
    return "ldf" if unit.strip().lower() in _PERFUSION_UNITS else None


def role_choice(recording: Recording) -> Note | None:
    """What to tell the user about the roles; nothing where each label is its role's own name."""
    roles = {label: channel.role for label, channel in recording.channels.items() if channel.role}
    offer = _heart_rate_offer(recording)
    if recording.channels and not roles:
        return fact(
            "no_roles", f"No channel's role is clear from its label. {how_to_choose(recording)}{offer}"
        )
    if not offer and all(label.startswith(role) for label, role in roles.items()):
        return None
    chosen = ", ".join(f"{role}={label}" for label, role in roles.items())
    return assumption("roles", f"Channel roles: {chosen}. --channel ROLE=LABEL overrides them.{offer}")


def _heart_rate_offer(recording: Recording) -> str:
    """A recorder's rate is smoothed and has codes for a loose probe, so the user decides on its use."""
    if recording.beats or recording.with_role("ppg", "ldf", "ecg", "heart_rate"):
        return ""
    for label, channel in recording.channels.items():
        if not channel.role and re.fullmatch(r"hr|pr|(heart|pulse) ?rate|pulse?", _words(label)):
            return f" To estimate stages from {label!r}, add --channel heart_rate={shlex.quote(label)}."
    return ""


def how_to_choose(recording: Recording) -> str:
    labels = list(recording.channels)
    label = shlex.quote(labels[0]) if len(labels) == 1 else "LABEL"
    return (
        f"Name the pulse with --channel ppg={label}, or ldf={label} for laser Doppler; "
        f"the labels are {', '.join(map(repr, labels))}."
    )


def override_roles(recording: Recording, choices: Iterable[tuple[str, str]]) -> None:
    """Apply (role, label) pairs. A role that is named is taken from every other channel."""
    chosen: dict[str, str] = {}
    for given_role, given_label in choices:
        role = given_role.strip().lower()
        if role not in ROLES:
            raise InputError(f"{given_role!r} is not a channel role. Use one of: {', '.join(ROLES)}.")
        label = find_label(recording, given_label)
        if chosen.setdefault(label, role) != role:
            raise InputError(
                f"Channel {label!r} of {recording.name} cannot be both {chosen[label]} and {role}. "
                "Choose one."
            )
    for label, channel in recording.channels.items():
        if label in chosen or channel.role in chosen.values():
            channel.role = chosen.get(label)


def find_label(recording: Recording, wanted: str) -> str:
    if wanted in recording.channels:
        return wanted
    matches = [label for label in recording.channels if folded(label) == folded(wanted)]
    if not matches:  # a table's heart rate has a fixed label, and answers to its heading too
        renamed = recording.details.get("renamed", {})
        matches = [label for heading, label in renamed.items() if folded(heading) == folded(wanted)]
    if len(matches) != 1:
        labels = ", ".join(map(repr, recording.channels)) or "(it has none)"
        raise InputError(f"{recording.name} has no channel {wanted!r}. Use one of its labels: {labels}.")
    return matches[0]


def folded(text: str) -> str:
    """Lower case, without accents or outer spaces."""
    return without_accents(text.strip().casefold())


def _words(label: str) -> str:
    """'NasalPressure2' becomes 'nasal pressure 2'."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label)
    return " ".join(re.findall(r"[a-z]+|\d+", folded(spaced)))


def _has(pattern: str, words: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", words) is not None
