"""Counts what a log has lost, and says it in words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from nightpulse.formats.log.index import Damage
from nightpulse.formats.log.runs import Run
from nightpulse.notes import Note, fact, warning
from nightpulse_dsp.packets import records
from nightpulse_dsp.packets.samples import LATE, MISSED


def count_losses(night: list[Run], length: int, damage: Damage, foreign_packets: int) -> dict[str, int]:
    first = np.concatenate([run.blocks.packets.tick + run.shift for run in night])
    last = first + np.concatenate([run.blocks.count for run in night])
    order = np.argsort(first)
    reached = np.maximum.accumulate(np.append(0, last[order]))
    holes = np.maximum(np.append(first[order], length) - reached, 0)
    missed, late = (sum(len(run.blocks.ticks_flagged(flag)) for run in night) for flag in (MISSED, LATE))
    return {
        "lost_ticks": int(holes.sum()),  # in no intact packet: damage, a card fault, or a restart
        "lost_stretches": int(np.count_nonzero(holes)),
        "missed_ticks": missed,  # the board was too busy to sample
        "late_ticks": late,
        **damage._asdict(),
        "foreign_packets": foreign_packets,
        "closed_cleanly": any(code == records.STOPPED for _, code, _, _ in night[-1].events()),
    }


def loss_notes(losses: dict[str, int], fs: float) -> Iterator[Note]:
    if lost := losses["lost_ticks"]:
        where = f"{lost / fs:.1f} s, in {_places(losses['lost_stretches'])}"
        yield warning("gap", f"{lost} samples a channel ({where}) are not in the log; they are gaps.")
    if damaged := losses["damaged_bytes"]:
        where = _places(losses["damaged_stretches"])
        yield warning("left_out", f"{damaged} damaged bytes in {where} were skipped.")
    if missed := losses["missed_ticks"]:
        yield warning("gap", f"The board missed {missed} ticks; they are gaps.")
    if late := losses["late_ticks"]:
        yield fact("timing", f"{late} ticks were sampled more than half a period late.")
    if foreign := losses["foreign_packets"]:
        whose = "another recording, or to a part of this one whose description is lost"
        yield warning("left_out", f"{foreign} packets belong to {whose}, and were left out.")
    if not losses["closed_cleanly"]:  # pulling the plug is an ordinary way to end a night
        cause = "the power was cut or the file is cut short"
        yield fact("not_closed", f"The log has no closing mark: {cause}, so it may end early.")


def _places(count: int) -> str:
    return "1 place" if count == 1 else f"{count} places"
