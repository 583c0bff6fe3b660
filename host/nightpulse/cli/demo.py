"""`nightpulse demo`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from nightpulse.cli.analyze import analyze_into
from nightpulse.cli.simulate import DEFAULT_MINUTES, Profile, simulate_sleeper

SEED = 0


def demo(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the log and the results.")
    ] = Path("nightpulse-demo"),
) -> None:
    """Simulate 90 minutes of sleep and analyse them. Needs no board."""
    from nightpulse.formats import read
    from nightpulse.report.folder import check_folder

    check_folder(output, inputs=[])
    log = output / "demo.npl"
    hypnogram = simulate_sleeper(log, DEFAULT_MINUTES, SEED, Profile.WEARABLE)
    analyze_into(output, read(log), hypnogram, {"hypnogram": "the simulated sleeper's true stages"})
