"""What a user must be told: a sentence, with a kind for programs and a weight for ordering."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

FACT, ASSUMPTION, WARNING = "fact", "assumption", "warning"
WEIGHTS = (WARNING, ASSUMPTION, FACT)  # heaviest first


class Note(str):
    """A string, so that `notes` stays a list of strings. Match on `kind`: the wording may change."""

    kind: str
    weight: str

    def __new__(cls, text: str, kind: str = "other", weight: str = FACT) -> Note:
        note = super().__new__(cls, text)
        note.kind, note.weight = getattr(text, "kind", kind), getattr(text, "weight", weight)
        return note

    def within(self, where: str) -> Note:
        """The same note, told of one file, night or person among several."""
        return Note(f"{where}: {self}", self.kind, self.weight)


def _note(weight: str, kind: str, text: str) -> Note:
    return Note(str(text), kind, weight)


fact = partial(_note, FACT)  # it happened, and the results allow for it
assumption = partial(_note, ASSUMPTION)  # a choice made for the user, who can check it
warning = partial(_note, WARNING)  # results may be wrong, or are withheld


def heaviest_first(notes: Iterable[str]) -> list[Note]:
    return sorted(map(Note, notes), key=lambda note: WEIGHTS.index(note.weight))


def summarised(notes: Iterable[str]) -> dict[str, list[object]]:
    """The two entries of a summary.json: the sentences in their order, and again with kind and weight."""
    own = list(map(Note, notes))
    details = [{"text": str(note), "kind": note.kind, "weight": note.weight} for note in own]
    return {"notes": [str(note) for note in own], "note_details": [*details]}
