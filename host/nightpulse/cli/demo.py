"""`nightpulse demo`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from nightpulse.cli.analyze import Figures, analyze_into
from nightpulse.cli.options import Profile
from nightpulse.cli.simulate import DEFAULT_MINUTES, simulate_sleeper
from nightpulse.cli.terminal import progress

SEED = 0
PEOPLE = 48
DEFAULT_FOLDER = Path("nightpulse-demo")


def demo(
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="DIR",
            help="The folder for the data and the results: nightpulse-demo, or nightpulse-demo-study.",
        ),
    ] = None,
    study: Annotated[
        bool, typer.Option("--study", help=f"Simulate {PEOPLE} people instead, and run them as a study.")
    ] = False,
    figures: Figures = False,
) -> None:
    """Simulate 90 minutes of sleep and analyse them. Needs no board."""
    if study:
        _study(output or Path(f"{DEFAULT_FOLDER}-study"), figures)
    else:
        _night(output or DEFAULT_FOLDER, figures)


def _night(output: Path, figures: bool) -> None:
    from nightpulse.formats import read
    from nightpulse.report.folder import check_folder

    check_folder(output, inputs=[], figures=figures)
    log = output / "demo.npl"
    hypnogram = simulate_sleeper(log, DEFAULT_MINUTES, SEED, Profile.WEARABLE)
    settings = {"hypnogram": "the simulated sleeper's true stages"}
    analyze_into(output, read(log), hypnogram, settings, figures=figures)


def _study(output: Path, figures: bool) -> None:
    from nightpulse.cli.study import study_into
    from nightpulse.report.folder import check_folder
    from nightpulse.simulator.cohort import write_cohort

    data = output / "simulated-cohort"
    check_folder(data, inputs=[])
    with progress(f"Simulating {PEOPLE} people") as advance:
        manifest = write_cohort(data, PEOPLE, SEED, advance)
    study_into(manifest, output, figures=figures)
