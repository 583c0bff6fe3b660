"""What the lines above a table of stages say about it."""

from __future__ import annotations

import re

from nightpulse.formats.hypnograms.lengths import changes_briskly, inner_runs
from nightpulse.formats.hypnograms.names import code_of, plain
from nightpulse.formats.hypnograms.scoring import Scoring
from nightpulse.formats.text.cells import Row

DREAMS_ENTRY_S = 5.0
_TITLE_LINES = 40
_ENTRY = re.compile(
    r"\W*(?:(?:epo[ckq]\w*?|page|scoring)[ _-]?(?:len|dur|size|lange|dauer)\w*"
    r"|(?:dur|longueur|lunghezza)\w*[ a-z']{1,8}epo[ckq]\w*|(?:epoch|rate)(?= ?[:=]))"
    r"\W*(?:s|secs?|seconds)?\W*(\d{1,3}(?:[.,]\d+)?) ?(?:s|se[ck]\w*)?\W*"
    r"|\D*?\b(\d{1,3})[ -]?(?:s|secs?|seconds?)[ -](?:epochs?|per \w+)\b\D*"
)
_DREAMS = re.compile(r"\[hypnogram ?(aasm|r&k)?\]")


def without_titles(rows: list[Row], scoring: Scoring) -> tuple[list[Row], bool]:
    """The other rows, and whether their times are those at which the stages end, as in Visbrain."""
    kept, ends = [], False
    for place, row in enumerate(rows[:_TITLE_LINES]):
        line = plain(" ".join(row.cells))[:200]
        if (stated := _ENTRY.fullmatch(line)) and (
            entry_s := float((stated[1] or stated[2]).replace(",", "."))
        ) >= 1:
            scoring.entry_s = entry_s
        elif line.startswith(("*duration", "*datafile")):
            ends = True
        elif dreams := _DREAMS.fullmatch(line):
            codes = [code_of(below.cells[0]) for below in rows[place + 1 :]]
            if codes.count(None) < len(codes) / 10 and not changes_briskly(inner_runs(codes)):
                scoring.entry_s = scoring.entry_s or DREAMS_ENTRY_S
                scoring.preset = "dreams-aasm" if dreams[1] == "aasm" else "dreams"
        else:
            kept.append(row)
    rest = kept + rows[_TITLE_LINES:]
    return [row for row in rest if not row.cells[0].startswith("#") or len(row.cells) > 1], ends
