"""`nightpulse simulate`"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nightpulse.cli.options import Profile, Rate, Roles, check_new_log, read_recording
from nightpulse.cli.terminal import printable, progress, tell_notes
from nightpulse.errors import InputError

if TYPE_CHECKING:
    from nightpulse.hypnogram import Hypnogram
    from nightpulse.simulator.body.spans import Spans

DEFAULT_MINUTES = 90.0
MAX_MINUTES = 24 * 60


def _minutes_option(text: str) -> Any:
    return typer.Option(metavar="FROM-TO", help=text)


def simulate(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE.npl", help="The log to write.")],
    minutes: Annotated[
        float | None, typer.Option(metavar="N", help="How long. Default: 90, or the whole of --input.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same night.")] = 0,
    profile: Annotated[Profile, typer.Option(help="Which sensors the board has.")] = Profile.WEARABLE,
    source: Annotated[
        Path | None,
        typer.Option(
            "--input", metavar="RECORDING", help="Play this recording's pulse instead of a sleeper's."
        ),
    ] = None,
    fs: Rate = None,
    roles: Roles = None,
    vibration: Annotated[
        float, typer.Option(metavar="X", help="Shake the seat as a vehicle does: 0 is still, 1 a drive.")
    ] = 0.0,
    empty_seat: Annotated[bool, typer.Option("--empty-seat", help="Nobody sits in the seat.")] = False,
    ectopy: Annotated[list[str] | None, _minutes_option("Single premature beats in these minutes.")] = None,
    ectopic_pairs: Annotated[list[str] | None, _minutes_option("Premature beats in pairs.")] = None,
    bigeminy: Annotated[list[str] | None, _minutes_option("Every other beat is premature.")] = None,
    fibrillation: Annotated[list[str] | None, _minutes_option("A fast, irregular rhythm.")] = None,
    movement: Annotated[list[str] | None, _minutes_option("Movement on every channel.")] = None,
    slipping: Annotated[list[str] | None, _minutes_option("The finger's sensors slip off.")] = None,
    apnoea: Annotated[list[str] | None, _minutes_option("Obstructive apnoeas, while asleep.")] = None,
) -> None:
    """Run the firmware on simulated sensors and write its log.

    FROM-TO is in minutes, such as 10-25.5. Such a flag may be given several times.
    """
    check_new_log(output, minutes, MAX_MINUTES)
    asked = {"ectopy": ectopy, "ectopic_pairs": ectopic_pairs, "bigeminy": bigeminy}
    asked |= {"fibrillation": fibrillation, "movement": movement, "slipping": slipping, "apnoea": apnoea}
    troubles = {name: [_span_s(name, text) for text in own] for name, own in asked.items() if own}
    if troubles and source is not None:
        raise InputError(
            f"{_flag(next(iter(troubles)))} changes the simulated sleeper, so it cannot go with --input."
        )
    if (vibration or empty_seat) and (source is not None or profile not in (Profile.SEAT, Profile.FULL)):
        raise InputError("--vibration and --empty-seat need --profile seat or full, and no --input.")
    if source is not None:
        _replay(output, source, fs, roles, minutes, seed, profile)
    elif fs is not None or roles:
        raise InputError("--fs and --channel describe the recording to play; name it with --input.")
    else:
        simulate_sleeper(output, minutes or DEFAULT_MINUTES, seed, profile, vibration, empty_seat, troubles)
    print(printable(f"Wrote {output}"))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _span_s(name: str, text: str) -> tuple[float, float]:
    if not (found := re.fullmatch(r"\s*(\d*\.?\d+)\s*-\s*(\d*\.?\d+)\s*", text)):
        raise InputError(f"{_flag(name)} takes minutes as FROM-TO, such as 10-25.5, not {text!r}.")
    return 60 * float(found[1]), 60 * float(found[2])


def simulate_sleeper(
    output: Path,
    minutes: float,
    seed: int,
    profile: Profile,
    vibration: float = 0.0,
    empty_seat: bool = False,
    troubles: Mapping[str, Spans] | None = None,
) -> Hypnogram:
    """Write the log of a simulated sleeper, and return the true stages."""
    from nightpulse.simulator import run
    from nightpulse.simulator.body.sleeper import Sleeper
    from nightpulse.simulator.body.vehicle import VehicleSeat

    sleeper = Sleeper(minutes, seed, **(troubles or {}))
    _make_way(output)
    seat = VehicleSeat(sleeper, vibration, (0, math.inf if empty_seat else 0), seed)
    signals = seat if vibration or empty_seat else sleeper
    with progress(f"Simulating {minutes:g} min") as advance:
        source = f"simulated sleeper, seed {seed}"
        if troubles:
            source += f", with {', '.join(troubles).replace('_', ' ')}"
        run.simulate(output, signals, profile=profile.value, seed=seed, source=source, progress=advance)
    return sleeper.hypnogram


def _replay(
    output: Path,
    source: Path,
    fs: float | None,
    roles: list[str] | None,
    minutes: float | None,
    seed: int,
    profile: Profile,
) -> None:
    from nightpulse.simulator import run
    from nightpulse.simulator.replay import Replay

    recording = read_recording(source, fs, roles)
    if output.exists() and any(output.samefile(path) for path in recording.sources):
        raise InputError(f"{output} is the input, which is never written to; give -o another name.")
    replay = Replay(recording)
    _make_way(output)
    tell_notes(recording.notes + replay.notes)
    if minutes is not None and 60 * minutes > math.ceil(recording.duration_s):
        tell_notes([f"{recording.name} ends after {recording.duration_s / 60:.1f} min, and so does the log."])
    with progress(f"Playing {replay.source_label} of {recording.name}") as advance:
        run.simulate(
            output,
            replay,
            profile=profile.value,
            seed=seed,
            minutes=minutes,
            source=f"replay of {recording.name}",
            progress=advance,
        )


def _make_way(output: Path) -> None:
    """Only a log known to be simulated may be replaced: a night cannot be recorded again."""
    from nightpulse.formats import read

    if output.is_dir():
        raise InputError(f"{output} is a folder; give -o the name of the log to write.")
    if output.exists() and output.stat().st_size:
        try:
            simulated = bool(read(output).details.get("source"))
        except InputError:
            simulated = False
        if not simulated:
            raise InputError(f"{output} exists and is no simulated log, so it is kept; give -o another name.")
    output.parent.mkdir(parents=True, exist_ok=True)
