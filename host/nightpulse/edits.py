"""A user's corrections of one recording. They are times, so they outlive a change of detector."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from nightpulse.notes import Note

ADD, REMOVE, EXCLUDE, ACCEPT = ACTIONS = ("add", "remove", "exclude", "accept")
COLUMNS = ("channel", "action", "start_s", "end_s")
EVERY_CHANNEL = "*"


class Edit(NamedTuple):
    channel: str  # as written
    action: str
    start_s: float
    end_s: float  # for a beat, the same as the start
    line: int = 0

    @property
    def of_a_beat(self) -> bool:
        return self.action in (ADD, REMOVE)


class Edits(NamedTuple):
    rows: tuple[Edit, ...]
    source: Path | None = None
    notes: tuple[Note, ...] = ()  # of what was assumed in reading

    def where(self, line: int) -> str:
        return f"{self.source.name}, line {line}" if self.source else f"Edit {line}"
