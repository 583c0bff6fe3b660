"""A stager as a JSON file of plain numbers. docs/reference/stager.md describes it."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.hypnogram import STAGES
from nightpulse.measures.staging.features import KINDS, column_names
from nightpulse.measures.staging.model import Fit, Layer, Network, Stager
from nightpulse.recording import Floats

FORMAT = "nightpulse-stager"
VERSION = 1
BUNDLED = "stager.json"
_REMEDY = "Give a file written by `nightpulse train-stager`, or leave the stager out to use the bundled one."
_MAX_BYTES = 50_000_000
_MAX_NUMBER = 1e9  # far above any trained weight, and far below an overflow
_AGREEMENT = {"set": str, "kind": str, "extra": bool, "people": int, "nights": int, "epochs": int}


class _Damaged(Exception):
    pass


def bundled_stager() -> Stager:
    return read_stager(Path(__file__).with_name(BUNDLED))


def write_stager(stager: Stager, path: str | os.PathLike[str]) -> None:
    """Write a model that reads back exactly. An agreement that could not be computed is stored as null."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "about": stager.about,
        "stages": STAGES,
        "transitions": stager.transitions,
        "fits": stager.fits,
        "networks": stager.networks,
    }
    plain = _plain(document)
    try:
        _stager(plain)
    except _Damaged as error:
        raise InputError(f"Cannot write {path}: the stager is not whole ({error}). Train it again.") from None
    lines = [f'"{key}":{json.dumps(value, separators=(",", ":"))}' for key, value in plain.items()]
    with atomic_write(path) as temporary:
        temporary.write_bytes(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_stager(path: str | os.PathLike[str]) -> Stager:
    """Read a model and check all of it, so that a fault shows here and not as wrong stages."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MAX_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. {_REMEDY}") from None
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        cause = "is cut short or damaged" if FORMAT.encode() in content[:200] else "is not a stager model"
        raise InputError(f"{path} {cause}. {_REMEDY}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a stager model. {_REMEDY}")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{path} is a stager model of version {version}, and this nightpulse reads up to {VERSION}. "
            "Upgrade nightpulse."
        )
    try:
        return _stager(document)
    except _Damaged as error:
        raise InputError(f"{path} is a damaged stager model: {error}. {_REMEDY}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Fit | Network | Layer):
        return _plain(value._asdict())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _stager(document: dict[str, Any]) -> Stager:
    _require(_part(document, "version", int) == VERSION, "its version is unknown")
    _require(document.get("stages") == list(STAGES), f"its stages are not {', '.join(STAGES)}")
    transitions = _numbers(document, "transitions", len(STAGES), len(STAGES))
    whole = (transitions > 1e-12).all() and np.allclose(transitions.sum(axis=1), 1, atol=1e-3)
    _require(whole, "its transitions are not probabilities above zero")
    networks = {name: _network(part) for name, part in _part(document, "networks", dict).items()}
    fits = [_fit(part, networks) for part in _part(document, "fits", list)]
    _require(any(not fit.extra for fit in fits), "it has no fit for the heart alone")
    return Stager(networks, fits, transitions, _about(_part(document, "about", dict)))


def _network(part: Any) -> Network:
    columns = _part(part, "columns", list)
    known = set(column_names("beats"))
    for name in columns:
        fits = isinstance(name, str) and (name in known or name.startswith("extra."))
        _require(fits, f"it asks for the unknown feature {str(name)[:60]!r}")
    width, layers = len(columns), []
    centre, scale = _numbers(part, "centre", width), _numbers(part, "scale", width)
    _require((scale > 1 / _MAX_NUMBER).all(), "a scale is not above zero")
    for layer in _part(part, "layers", list):
        outputs = len(_part(layer, "bias", list))
        layers.append(Layer(_numbers(layer, "weights", width, outputs), _numbers(layer, "bias", outputs)))
        width = outputs
    _require(layers and width == len(STAGES), "a network does not end in one score per stage")
    return Network(columns, centre, scale, layers)


def _fit(part: Any, networks: dict[str, Network]) -> Fit:
    kind, extra, members = _part(part, "kind", str), _part(part, "extra", bool), _part(part, "networks", dict)
    _require(kind in KINDS, "a fit is for an unknown kind of input")
    _require(members and members.keys() <= networks.keys(), "a fit names a network that is missing")
    absent = ("beat.",) * (kind != "beats") + ("extra.",) * (not extra)
    asked = (column for name in members for column in networks[name].columns)
    _require(
        not any(column.startswith(absent) for column in asked), "a fit asks for features it is not given"
    )
    seen, preference = _numbers(part, "seen", len(STAGES)) > 0, _numbers(part, "preference", len(STAGES))
    _require(seen.any() and (preference > 0).all(), "a fit can choose no stage")
    return Fit(
        kind,
        extra,
        {name: float(_numbers(members, name)) for name in members},
        seen,
        float(_numbers(part, "chain_weight")),
        _numbers(part, "blend", 2),
        _numbers(part, "bias", len(STAGES)),
        preference,
    )


def _about(about: dict[str, Any]) -> dict[str, Any]:
    _part(about, "name", str)
    _require(all(isinstance(line, str) for line in _part(about, "trained_on", list)), "a credit is not text")
    for row in _part(about, "agreement", list):
        for key, kind in _AGREEMENT.items():
            _part(row, key, kind)
        for key in ("kappa_3", "kappa_4", "kappa_5"):
            _require(row.get(key, 0) is None or abs(_numbers(row, key)) <= 1, f"{key!r} is beyond -1 to 1")
    _require(_plain(about) == about, "its description holds a number that is not finite")
    return about


def _part(whole: Any, key: str, kind: type) -> Any:
    _require(
        isinstance(whole, dict) and type(whole.get(key)) is kind, f"{key!r} is missing or of the wrong type"
    )
    return whole[key]


def _numbers(whole: dict[str, Any], key: str, *shape: int) -> Floats:
    try:
        values = np.array(whole[key])
    except (KeyError, ValueError):
        raise _Damaged(f"{key!r} is missing or has rows of unequal length") from None
    _require(values.shape == shape, f"{key!r} has the shape {values.shape} where {shape} is needed")
    sound = values.dtype.kind in "bif" and (np.abs(values.astype(np.float64)) < _MAX_NUMBER).all()
    _require(sound, f"{key!r} holds something that is not a usable number")
    return values.astype(np.float64)


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise _Damaged(fault)
