"""What an analysis hands back, and running several so that none can stop the others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nightpulse.errors import InputError
from nightpulse.notes import Note


class NotApplicable(Exception):
    """The recording lacks what an analysis needs. The message says what, and how to supply it."""


@dataclass
class Findings:
    """The outcome of one analysis, or of several together."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # each is saved as <name>.csv
    summary: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    plot_data: dict[str, pd.DataFrame] = field(default_factory=dict)  # tables that only the report needs


def run_into(results: Findings, name: str, run: Callable[[], Findings]) -> None:
    """Add its findings to `results`, whose summary lists it under `analyses`, `left_out` or `failed`."""
    try:
        findings = run()
    except (NotApplicable, InputError) as reason:
        results.summary["left_out"][name] = str(reason)
    except Exception as error:  # A fault in one analysis must not cost the others their results.
        results.summary["failed"][name] = f"{type(error).__name__}: {error}"
    else:
        results.tables |= findings.tables
        results.plot_data |= findings.plot_data
        results.notes += findings.notes
        results.summary["analyses"][name] = findings.summary
