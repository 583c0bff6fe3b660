"""`nightpulse flash`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from nightpulse.cli.options import DEFAULT_TIMEOUT_S, Port, Profile, Timeout
from nightpulse.cli.terminal import progress, tell


def flash(
    port: Port = None,
    uf2: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Install this MicroPython image first.")
    ] = None,
    profile: Annotated[
        Profile | None, typer.Option(help="Which sensors the board has. Default: as before, or wearable.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Settings and calibration, as JSON. Default: keep the board's."),
    ] = None,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
) -> None:
    """Put the firmware on a board and start it. This ends a running recording."""
    from nightpulse.device.flashing import flash as flashing

    with progress("Copying the firmware") as advance:
        running = flashing.flash(
            port,
            image_path=uf2,
            profile=profile.value if profile else None,
            config_path=config,
            timeout_s=timeout,
            say=tell,
            advance=advance,
        )
    print(f"Flashed and verified: {', '.join(running.labels)}. Check the board with: nightpulse doctor")
