"""`nightpulse pvt`"""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from nightpulse.cli.terminal import printable, tell
from nightpulse.errors import InputError

_FIGURES = (
    ("Valid trials", "trials", "{}"),
    ("False starts", "false_starts", "{}"),
    ("Median", "median_rt_ms", "{:.1f} ms"),
    ("Mean reciprocal", "mean_rrt", "{:.3f} /s"),
    ("Slowest 10 %", "slowest_10_ms", "{:.1f} ms"),
    ("Fastest 10 %", "fastest_10_ms", "{:.1f} ms"),
    ("Lapses", "lapses", "{}"),
    ("Sample entropy", "sample_entropy", "{:.3f}"),
)


def pvt(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="PEBL ppvt files or lists of reaction times, in s or ms.", readable=False
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list, an object a file.")] = False,
) -> None:
    """Score psychomotor vigilance tests.

    A lapse is 500 ms or more. A false start is under 100 ms or of PEBL's type 1, and is counted apart.
    10 % of the valid trials is rounded to the nearest count, halves up, and is at least one.
    """
    from nightpulse.analyses.vigilance import vigilance

    tests = []
    for path in files:
        try:
            tests.append(vigilance(path))
        except InputError as error:
            tell(f"Error: {error}")
            tests.append({"file": str(path), "error": str(error)})
    scored = [test for test in tests if "error" not in test]
    if as_json:
        print(json.dumps(tests, indent=2, allow_nan=False))
    elif scored:
        print("\n\n".join("\n".join(map(printable, _lines(test))) for test in scored))
    if len(scored) < len(tests):
        raise typer.Exit(2)


def _lines(test: dict[str, Any]) -> Iterator[str]:
    yield test["file"]
    for label, key, form in _FIGURES:
        empty = f"empty. {test.get(f'{key}_reason', '')}".rstrip()
        yield f"  {label:<17}{empty if test[key] is None else form.format(test[key])}"
    for note in test["notes"]:
        yield f"  Note: {note}"
