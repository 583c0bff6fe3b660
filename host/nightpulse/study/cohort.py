"""What every group analysis is given, and how one is declared."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
from numpy.typing import NDArray

from nightpulse.analyses.findings import Findings
from nightpulse.options import Options


@dataclass
class Digest:
    """The little that is kept of one night. Tables hold only numbers, truth values and text."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)


@dataclass
class Cohort:
    """The nights that could be analysed. A person may have several."""

    # `night` (its row in the manifest), `participant`, `recording`, `group` (or ""), then the covariates.
    # The manifest sees to it that all of a person's nights have the same group.
    nights: pd.DataFrame
    covariates: tuple[str, ...] = ()  # each a column of floats or of text, with NaN where it is missing
    # Each digest table of all nights together, with `night` and `participant` in front.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    # From a night and a name to that array of its digest, or None. Read on demand, to bound memory.
    array: Callable[[int, str], NDArray[Any] | None] = lambda night, name: None
    options: Options = field(default_factory=dict)  # of the analyses and the group analyses, complete


class GroupAnalysis(NamedTuple):
    needs: str  # the analysis of a night that it builds on
    digest: Callable[[Findings], Digest]  # runs beside the recording, on the findings of its night
    run: Callable[[Cohort], Findings]  # raises NotApplicable if the cohort lacks what it needs
    tables: tuple[str, ...]  # all that it can write, so that an earlier run's can be cleared
    settings: Mapping[str, Any]
