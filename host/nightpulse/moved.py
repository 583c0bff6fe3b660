"""Modules that a release's manual named, and that have moved since, stay importable by their old names."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Below `nightpulse`: the new package, and in it "old" or "old:new" for each module.
_MOVES = {
    "measures.series": "emd entropy fluctuation hilbert lyapunov",
    "measures.beats": "intervals",
    "measures.beats.paper": "paper:steps paper_filters:filters paper_rules:rules",
    "measures.quality": "screening",
    "measures.variability": "epoch_measures:epochs spectra",
    "measures.breaths": "breathing:from_signal even_series respiratory_modes:modes",
    "measures.drowsiness": "predictor predictor_rule:rule",
    "measures.pulsation": "pulsation_peak:peak",
    "measures.seat": "seat_vibration:vibration",
    "simulator.body": "sleeper",
    "study": "stages:variability",
}
MOVED = {
    f"nightpulse.{package.split('.')[0]}.{names[0]}": f"nightpulse.{package}.{names[-1]}"
    for package, modules in _MOVES.items()
    for names in (module.split(":") for module in modules.split())
}


def forwarding(module: str, *names: str) -> Callable[[str], Any]:
    """The `__getattr__` of a package that took a module's place: these `names` are now in `module`."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(name)
        return getattr(import_module(module), name)

    return find


class Finder:
    """Last in `sys.meta_path`, so that it is asked only for what does not exist."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
