"""Which way the airflow goes in inspiration, and what the user is told of it."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from nightpulse.analyses.night import Night
from nightpulse.measures.breaths import timing
from nightpulse.measures.breaths.from_signal import BAND_HZ, rhythmic_stretches, sign_by_shape
from nightpulse.notes import Note, assumption, fact, warning

STATED = {"positive": 1, "negative": -1}
MOST_BELTS = 3
_WORDS = {sign: word for word, sign in STATED.items()}
_BELT = re.compile(r"(?<![a-z])(tho(r|\b)|chest|abd|rib ?cage)", re.IGNORECASE)
_NO_BELT = re.compile(r"flow|imp|emg|ecg|ekg|temp|phase|induct|acc|snor", re.IGNORECASE)
_REMEDY = "--flow-inspiration positive or negative states the direction."


class Pressure(NamedTuple):
    label: str
    sign: int
    sure: bool  # its own shape shows that sign


class Direction(NamedTuple):
    sign: int
    evidence: str  # "stated", "assumed", or those of "pes", "belts" and "shape" that agree, joined by +
    note: Note | None = None
    doubt: str = ""  # why flows are withheld


def of_flow(night: Night, label: str, by_shape: int, pressure: Pressure | None) -> Direction:
    """The pressure, the belts and the flow's shape each have a vote; a pressure sure of its sign has two."""
    channels = night.recording.channels
    votes = {"pes": 0, "belts": 0, "shape": by_shape}
    apart = unchecked = ""
    if pressure:
        step = timing.step(channels[label], channels[pressure.label], pressure.sign, timing.LEAD_OF_PRESSURE)
        votes["pes"] = step.sign * (2 if pressure.sure else 1)
        if not step.compared:
            unchecked = (
                f" Too little of {label!r} and {pressure.label!r} was recorded together, between gaps, "
                "to check that they keep step."
            )
        elif not step.sign:
            apart = f"{label!r} is not in step with {pressure.label!r}"
            apart += f" (they match best {abs(step.lag_s):.1f} s apart)" if step.lag_s else ""
    if abs(votes["pes"]) < 2 or votes["pes"] * by_shape < 0:
        votes["belts"] = _by_belts(night, label)
    stated = STATED.get(night.options["breaths"]["flow_inspiration"])
    sign = stated or int(np.sign(sum(votes.values())))
    agreeing, opposed = ([name for name, vote in votes.items() if vote * side > 0] for side in (sign, -sign))

    if stated:
        against = apart or (opposed and f"by {_named(opposed)} it is {_WORDS[-sign]}")
        text = f"Inspiration is {_WORDS[sign]} in {label!r}, as stated"
        if against:
            text += f", but {against}. Check the flows.{unchecked}"
            return Direction(sign, "stated", warning("flow_direction", text))
        return Direction(
            sign, "stated", assumption("flow_direction", f"{text}.{unchecked}") if unchecked else None
        )
    if apart or (not sign and any(votes.values())):
        voters = _named([name for name, vote in votes.items() if vote])
        doubt = apart or f"{voters} disagree on which way {label!r} goes in inspiration"
        remedy = "Align the two; stating --flow-inspiration uses them as they are." if apart else _REMEDY
        withheld = warning("flow_direction", f"Breaths have no flow or group: {doubt}. {remedy}")
        return Direction(sign or 1, "+".join(agreeing) or "assumed", withheld, doubt)
    if not sign:
        text = (
            f"Nothing shows which way {label!r} goes in inspiration, so that is taken to be positive. "
            f"If it is not, the breaths start at expiration and their flows are expiratory."
            f"{unchecked} {_REMEDY}"
        )
        return Direction(1, "assumed", assumption("flow_direction", text))
    text = f"Inspiration is {_WORDS[sign]} in {label!r}, by {_named(agreeing)}"
    text += ", so it is turned over." if sign < 0 else "."
    text += unchecked
    note = None
    if opposed:
        note = warning("flow_direction", f"{text} The opposite is suggested by {_named(opposed)}. {_REMEDY}")
    elif sign < 0 or unchecked:
        if pressure and not pressure.sure and agreeing == ["pes"]:
            text += f" That takes {pressure.label!r} to fall in inspiration, which its shape does not show."
        note = assumption("flow_direction", f"{text} {_REMEDY}")
    return Direction(sign, "+".join(agreeing), note)


def of_thermistor(night: Night, label: str) -> Direction:
    """Its lag bends both its shape and its timing, so neither is evidence."""
    stated = STATED.get(night.options["breaths"]["flow_inspiration"])
    text = f"The breaths come from the thermistor {label!r}, which lags the airflow and does not measure it."
    if stated:
        return Direction(stated, "stated", fact("flow_direction", text))
    text += f" Inspiration is taken to be positive. {_REMEDY}"
    return Direction(1, "assumed", assumption("flow_direction", text))


def of_pressure(label: str, by_shape: int) -> Direction:
    if by_shape <= 0:
        return Direction(-1, "shape" if by_shape else "assumed")
    text = f"By its shape {label!r} rises in inspiration, where a pressure should fall, so it is turned over."
    return Direction(1, "shape", assumption("pressure_direction", text))


def _by_belts(night: Night, label: str) -> int:
    """Belts widen in inspiration unless their shape says otherwise. Belts that disagree say nothing."""
    channels = night.recording.channels
    belts = [
        belt
        for name, belt in channels.items()
        if not belt.role and belt.fs > 2 * BAND_HZ[1] and _BELT.search(name) and not _NO_BELT.search(name)
    ]
    signs = set()
    for belt in belts[:MOST_BELTS]:
        own_sign = sign_by_shape(rhythmic_stretches(belt), is_flow=False) or 1
        signs.add(timing.step(channels[label], belt, own_sign, timing.LEAD_OF_VOLUME).sign)
    return sum(signs)


def _named(voters: list[str]) -> str:
    names = {"pes": "the oesophageal pressure", "belts": "the effort belts", "shape": "the flow's shape"}
    return " and ".join(names[voter] for voter in voters)
