"""Record a simulated or replayed night through the real firmware."""

from __future__ import annotations

import io
import math
import zlib
from collections.abc import Callable
from pathlib import Path

from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.simulator.hardware.board import OneFileCard, SimulatedBoard
from nightpulse.simulator.ideal_sensor import IdealSensor
from nightpulse.simulator.signals import Signals
from nightpulse_dsp import TICK_US
from nightpulse_fw.app import Application
from nightpulse_fw.channels import PROFILES, channel_info


class _MemoryFile(io.BytesIO):
    """The firmware rides out a failing card, but a failing disk must stop a simulation: write it last."""

    def close(self) -> None:
        """Keep the bytes when the firmware closes its log."""


def simulate(
    path: str | Path,
    signals: Signals,
    *,
    profile: str = "wearable",
    seed: int = 0,
    minutes: float | None = None,
    source: str = "",
    progress: Callable[[float], None] | None = None,
) -> None:
    """Write the log that a board would record from `signals`. The same arguments give the same bytes."""
    if profile not in PROFILES:
        raise InputError(f"There is no profile {profile!r}; choose one of {', '.join(PROFILES)}.")
    duration_s = signals.duration_s if minutes is None else min(signals.duration_s, minutes * 60)
    if not duration_s > 0:
        raise InputError("There is nothing to simulate: the length must be more than zero minutes.")
    ticks = math.ceil(round(duration_s * 1e6) / TICK_US)
    source = source or "simulated"
    show = progress or (lambda _: None)

    sensor = IdealSensor(
        signals, [channel_info(label) for label in PROFILES[profile]], seed, lambda s: show(s / duration_s)
    )
    run = zlib.crc32(f"{source} {profile} {seed} {ticks}".encode(errors="replace"))
    log = _MemoryFile()
    with atomic_write(Path(path)) as temporary:
        board = SimulatedBoard([sensor], OneFileCard(log), run, source.encode(errors="replace").decode())
        Application(board).run(ticks)
        temporary.write_bytes(log.getbuffer())
    show(1.0)
