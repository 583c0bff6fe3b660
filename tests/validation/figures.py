"""A measured figure beside its target, and tables as Markdown."""

import math
from typing import NamedTuple

import pandas as pd


class Figure(NamedTuple):
    name: str
    value: float
    digits: int = 2
    least: float | None = None
    most: float | None = None

    @property
    def target(self):
        limits = {"at least": self.least, "at most": self.most}
        return ", ".join(f"{word} {limit:g}" for word, limit in limits.items() if limit is not None)

    @property
    def missed(self):
        """Judged before rounding. A figure that could not be computed misses its target."""
        low = -math.inf if self.least is None else self.least
        high = math.inf if self.most is None else self.most
        return bool(self.target) and not low <= self.value <= high


def assert_met(figures):
    """For the tests, which hold the product to the same targets."""
    figures = list(figures)
    assert any(figure.target for figure in figures), "there is no target to meet"
    missed = [figure for figure in figures if figure.missed]
    assert not missed, missed


def markdown(part):
    """A sentence, a DataFrame or a list of figures."""
    if isinstance(part, str):
        return part
    if isinstance(part, list):
        rows = [
            (
                f.name,
                _cell(float(f.value), f.digits),
                f.target,
                "**missed**" if f.missed else f.target and "met",
            )
            for f in part
        ]
        part = pd.DataFrame(rows, columns=["Figure", "Measured", "Target", "Result"])
    rows = [part.columns, ["---"] * part.shape[1], *part.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(_cell, row))} |" for row in rows)


def _cell(value, digits=3):
    if pd.isna(value):
        return ""
    return f"{value:.{digits}f}" if isinstance(value, float) else str(value)
