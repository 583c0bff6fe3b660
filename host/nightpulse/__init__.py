"""Study sleep through the pulse. Each public name loads on first use, so importing this is instant."""

from __future__ import annotations

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from nightpulse import moved
from nightpulse_dsp import VERSION

__version__ = VERSION
sys.meta_path.append(moved.Finder())

# Public name: the module that defines it.
_PUBLIC = {
    "Channel": "recording",
    "Hypnogram": "hypnogram",
    "InputError": "errors",
    "Recording": "recording",
    "analyze": "analyses",
    "carry_hypnogram": "analyses.merge.hypnogram",
    "approximate_entropy": "measures.series.entropy",
    "bayes_paired_t": "stats.bayes",
    "bayes_signed_rank": "stats.bayes",
    "detect_beats": "measures.beats.detection",
    "eemd": "measures.series.emd",
    "export": "formats",
    "false_neighbours": "measures.series.lyapunov",
    "largest_lyapunov": "measures.series.lyapunov",
    "merge": "analyses.merge",
    "read": "formats",
    "read_hypnogram": "formats.hypnograms",
    "read_stager": "measures.staging.model_file",
    "run_study": "study",
    "sample_entropy": "measures.series.entropy",
    "sleep_statistics": "measures.staging.sleep_statistics",
    "train_stager": "study.staging.training",
    "vigilance": "analyses.vigilance",
}
__all__ = list(_PUBLIC)

# Type checkers and editors cannot follow the table. A test holds these lines to it.
if TYPE_CHECKING:
    from nightpulse.analyses import analyze as analyze
    from nightpulse.analyses.merge import merge as merge
    from nightpulse.analyses.merge.hypnogram import carry_hypnogram as carry_hypnogram
    from nightpulse.analyses.vigilance import vigilance as vigilance
    from nightpulse.errors import InputError as InputError
    from nightpulse.formats import export as export
    from nightpulse.formats import read as read
    from nightpulse.formats.hypnograms import read_hypnogram as read_hypnogram
    from nightpulse.hypnogram import Hypnogram as Hypnogram
    from nightpulse.measures.beats.detection import detect_beats as detect_beats
    from nightpulse.measures.series.emd import eemd as eemd
    from nightpulse.measures.series.entropy import approximate_entropy as approximate_entropy
    from nightpulse.measures.series.entropy import sample_entropy as sample_entropy
    from nightpulse.measures.series.lyapunov import false_neighbours as false_neighbours
    from nightpulse.measures.series.lyapunov import largest_lyapunov as largest_lyapunov
    from nightpulse.measures.staging.model_file import read_stager as read_stager
    from nightpulse.measures.staging.sleep_statistics import sleep_statistics as sleep_statistics
    from nightpulse.recording import Channel as Channel
    from nightpulse.recording import Recording as Recording
    from nightpulse.stats.bayes import bayes_paired_t as bayes_paired_t
    from nightpulse.stats.bayes import bayes_signed_rank as bayes_signed_rank
    from nightpulse.study import run_study as run_study
    from nightpulse.study.staging.training import train_stager as train_stager
else:

    def __getattr__(name: str) -> Any:
        if name not in _PUBLIC:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
