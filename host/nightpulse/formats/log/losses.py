"""Counts what a log has lost, and says it in words."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nightpulse.formats.log.index import Damage
from nightpulse.formats.log.runs import Run
from nightpulse_dsp.packets import records
from nightpulse_dsp.packets.samples import LATE, MISSED


@dataclass(frozen=True)
class Losses:
    lost_ticks: int  # in no intact packet: damage, a card fault, or a restart
    lost_stretches: int
    missed_ticks: int  # the board was too busy to sample
    late_ticks: int  # sampled more than half a period late
    damaged_bytes: int
    damaged_stretches: int
    repeated_packets: int
    foreign_packets: int  # intact, but of another recording
    closed_cleanly: bool

    @classmethod
    def count(cls, night: list[Run], length: int, damage: Damage, foreign_packets: int) -> Losses:
        first = np.concatenate([run.blocks.packets.tick + run.shift for run in night])
        last = first + np.concatenate([run.blocks.count for run in night])
        order = np.argsort(first)
        reached = np.maximum.accumulate(np.append(0, last[order]))
        holes = np.maximum(np.append(first[order], length) - reached, 0)
        missed, late = (sum(len(run.blocks.ticks_flagged(flag)) for run in night) for flag in (MISSED, LATE))
        return cls(
            lost_ticks=int(holes.sum()),
            lost_stretches=int(np.count_nonzero(holes)),
            missed_ticks=missed,
            late_ticks=late,
            damaged_bytes=damage.bytes,
            damaged_stretches=damage.stretches,
            repeated_packets=damage.repeated_packets,
            foreign_packets=foreign_packets,
            closed_cleanly=any(code == records.STOPPED for _, code, _, _ in night[-1].events()),
        )

    def notes(self, fs: float) -> list[str]:
        told = {
            f"{self.lost_ticks} samples a channel ({self.lost_ticks / fs:.1f} s, in "
            f"{_places(self.lost_stretches)}) are not in the log; they are gaps.": self.lost_ticks,
            f"{self.damaged_bytes} damaged bytes in {_places(self.damaged_stretches)} were skipped.": (
                self.damaged_bytes
            ),
            f"The board missed {self.missed_ticks} ticks; they are gaps.": self.missed_ticks,
            f"{self.late_ticks} ticks were sampled more than half a period late.": self.late_ticks,
            f"{self.foreign_packets} packets belong to another recording, or to a part of this one whose "
            "description is lost, and were left out.": self.foreign_packets,
            "The log has no closing mark: the power was cut or the file is cut short, so it may end early.": (
                not self.closed_cleanly
            ),
        }
        return [note for note, applies in told.items() if applies]


def _places(count: int) -> str:
    return "1 place" if count == 1 else f"{count} places"
