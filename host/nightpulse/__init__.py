"""Study sleep through the pulse. Each public name loads on first use, so importing this is instant."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from nightpulse_dsp import VERSION

__version__ = VERSION

# Public name: the module that defines it.
_PUBLIC = {
    "Channel": "recording",
    "Hypnogram": "hypnogram",
    "InputError": "errors",
    "Recording": "recording",
    "analyze": "analyses",
    "carry_hypnogram": "analyses.carried_hypnogram",
    "approximate_entropy": "measures.entropy",
    "bayes_paired_t": "stats.bayes",
    "bayes_signed_rank": "stats.bayes",
    "detect_beats": "measures.beats",
    "eemd": "measures.emd",
    "export": "formats",
    "false_neighbours": "measures.lyapunov",
    "largest_lyapunov": "measures.lyapunov",
    "merge": "analyses.merge",
    "read": "formats",
    "read_hypnogram": "formats.hypnograms",
    "read_stager": "measures.staging.model_file",
    "run_study": "study",
    "sample_entropy": "measures.entropy",
    "sleep_statistics": "measures.sleep_statistics",
    "train_stager": "study.stager",
    "vigilance": "analyses.vigilance",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_PUBLIC})
