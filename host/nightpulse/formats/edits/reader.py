"""Reading an edits file, however it was saved."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from nightpulse.edits import ACTIONS, COLUMNS, EVERY_CHANNEL, Edit, Edits
from nightpulse.errors import InputError, Mistakes, first_few
from nightpulse.formats.csv_export import as_text
from nightpulse.formats.text.cells import Row, parse_number, read_delimited, split_rows
from nightpulse.formats.text.decoding import without_invisible
from nightpulse.formats.text.numbers import decimal_marks, table_marks, thousands_note, ungrouped
from nightpulse.notes import Note, fact

_HEADINGS = {
    "channel": r"channel|label|signal",
    "action": r"action|edit",
    "start_s": r"(start|starttime|time|onset|from)(in)?(s|secs?|seconds)?",
    "end_s": r"(end|endtime|stop|to)(in)?(s|secs?|seconds)?",
}
_OTHER_WORDS = {"added": "add", "insert": "add", "removed": "remove", "delete": "remove"}
_OTHER_WORDS |= {"excluded": "exclude", "reject": "exclude", "accepted": "accept"}
_BLANK = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014")
_SECONDS = re.compile(r"(?<=\d)\s*(s|secs?|seconds)$", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?(s|secs?|seconds|-)?[)\]]?", re.IGNORECASE)  # in a row of units
_REMARK = re.compile(r"\s+#.*|^# .*")  # after a time
_LAST_MARK = re.compile(r"([.,])\d+\D*$")
_LIKE_AN_EDIT = re.compile(rf"""\b({"|".join(ACTIONS)})["']? *[,;|\t] *"?-?\d""", re.IGNORECASE)
_END = "end_of_the_file"
_MISTAKES_SHOWN = 20


class Table(NamedTuple):
    """The edits, and how their file is written, so that a new line can be like the others."""

    edits: Edits
    separator: str
    columns: list[str]  # each is one of `COLUMNS`, or blank for one of the user's own
    decimal_mark: str
    lines: dict[int, range]  # all of a row's, by its first: a quoted note may take several


BLANK = Table(Edits(()), ",", [*COLUMNS], ".", {})


def read_table(path: Path) -> Table:
    notes: list[Note] = []
    text, likeliest, _ = read_delimited(path, notes=notes, headings=COLUMNS[:2])
    separator, columns, rows = _layout(_without_comments(text, path, notes), likeliest, path)
    places = [columns.index(name) if name in columns else None for name in COLUMNS]
    ordered, lines = [], {}
    for number, cells in rows:
        own = [cells[at] if at is not None and at < len(cells) else "" for at in places]
        own[2:] = (_REMARK.sub("", cell) for cell in own[2:])
        lines[number] = range(number, number + 1 + "".join(cells).count("\n"))
        says_nothing = all(map(_UNIT.fullmatch, own))
        if _action(own[1]) or not (says_nothing or _is_comment(cells) or _columns(cells) == columns):
            ordered.append(Row(number, own + cells[len(columns) :]))
    _drop_thousands_marks(ordered, separator, path, notes)
    edits = checked(ordered, Edits((), path, tuple(notes)))
    marks = {found[1] for row in ordered for cell in row.cells[2:4] if (found := _LAST_MARK.search(cell))}
    return Table(edits, separator, columns, "," if marks == {","} else ".", lines)


def written_label(label: str) -> str:
    """Neither a spreadsheet's formula nor a comment."""
    return f"'{label}" if label.startswith("#") else str(as_text(label))


def _without_comments(text: str, path: Path, notes: list[Note]) -> str:
    """Their lines stay, blank. They go before the cells are split, as they may hold any quotation mark."""
    lines = without_invisible(text).split("\n")
    comments = {at for at, line in enumerate(lines) if line.lstrip().startswith(("#", "```"))}
    if unused := [str(at + 1) for at in sorted(comments) if _LIKE_AN_EDIT.search(lines[at])]:
        told = (
            f"{path.name}: the edits that begin with # are comments, and not used (line {', '.join(unused)})."
        )
        notes.append(fact("edit_commented", told))
    return "\n".join("" if at in comments else line for at, line in enumerate(lines))


def _rows(text: str, separator: str, path: Path) -> list[Row]:
    """The last is `_END`, unless a quotation mark left open has swallowed it."""
    return [row for row in split_rows(f"{text}\n{_END}", separator, path) if any(row.cells)]


def _closed(rows: list[Row], path: Path) -> list[Row]:
    for row in rows:
        further = [cell.partition("\n")[2] for cell in row.cells]
        if any(map(_LIKE_AN_EDIT.search, further)) or (row is rows[-1] and row.cells != [_END]):
            raise InputError(f"{path}, line {row.number}: a quotation mark is left open. Close or remove it.")
    return rows[:-1]


def checked(rows: list[Row], empty: Edits) -> Edits:
    """`empty` with these rows, whose cells are in the order of `COLUMNS`. All mistakes come in one error."""
    edits, mistakes = [], []
    for row in rows:
        try:
            edits.append(_edit(row))
        except InputError as mistake:
            mistakes.append(f"{empty.where(row.number)}: {mistake}")
    if mistakes:
        raise Mistakes(*first_few(mistakes, _MISTAKES_SHOWN))
    return empty._replace(rows=tuple(edits))


def _layout(text: str, likeliest: str, path: Path) -> tuple[str, list[str], list[Row]]:
    """The separator, the columns and the rows under them. The header settles it, as notes may hold any."""
    split = {}
    for separator in dict.fromkeys([",", ";", "\t", "|", " ", likeliest]):
        rows = split[separator] = _rows(text, separator, path)
        for index, row in enumerate(rows[:50]):
            if set(columns := _columns(row.cells)) >= set(COLUMNS[:3]):
                if twice := [name for name in COLUMNS if columns.count(name) > 1]:
                    raise InputError(f"{path}, line {row.number}: two columns mean {twice[0]}. Rename one.")
                return separator, columns, _closed(rows, path)[index + 1 :]
            if any(map(_action, row.cells[:4])) and not _is_comment(row.cells):
                break
    for separator, rows in split.items():  # without a header
        first = next((row.cells for row in rows if not _is_comment(row.cells)), [_END])
        if first == [_END] or (len(first) > 2 and _action(first[1])):
            return separator, [*COLUMNS], _closed(rows, path)
    raise InputError(f"{path} is no edits file: it lacks the header {','.join(COLUMNS)} (times in seconds).")


def _is_comment(cells: list[str]) -> bool:
    """One that a spreadsheet has put in quotation marks, or in a later column."""
    return next(filter(None, cells)).startswith("#")


def _columns(cells: list[str]) -> list[str]:
    keys = [re.sub("[^a-z]", "", cell.casefold()) for cell in cells]
    # A column with the very name leaves one with a like name, such as `label`, to the user.
    exact = {name for name in COLUMNS if name.replace("_", "") in keys}
    patterns = _HEADINGS | {name: name.replace("_", "") for name in exact}
    return [next((name for name in COLUMNS if re.fullmatch(patterns[name], key)), "") for key in keys]


def _drop_thousands_marks(rows: list[Row], separator: str, path: Path, notes: list[Note]) -> None:
    """No beat is timed to whole seconds, so its mark is a decimal one."""
    of_beats = [row.cells[2] for row in rows if _action(row.cells[1]) in ACTIONS[:2]]
    stretches = [row.cells for row in rows if _action(row.cells[1]) in ACTIONS[2:]]
    times = [cell for cells in stretches for cell in cells[2:4]]
    marks = decimal_marks([*times, *of_beats, *(f"{cell}0" for cell in of_beats)])
    if plain := ungrouped(times, marks or table_marks([times], separator), path):
        notes.append(thousands_note(plain).within(path.name))
        for cells in stretches:
            cells[2:4] = [plain.get(cell, cell) for cell in cells[2:4]]


def _action(cell: str) -> str | None:
    word = cell.casefold().strip(" '")
    return word if word in ACTIONS else _OTHER_WORDS.get(word)


def _edit(row: Row) -> Edit:
    channel, word, start, end, *others = [*row.cells, *[""] * (len(COLUMNS) - len(row.cells))]
    action = _action(word)
    if action is None:
        raise InputError(f"{word[:40]!r} is no action. Use one of: {', '.join(ACTIONS)}.")
    if any(parse_number(cell) is not None for cell in others):
        raise InputError("it has more numbers than columns. Check the separator and the decimal mark.")
    start_s = _seconds(start, "start_s")
    if written_label(channel[1:]) == channel:
        channel = channel[1:]
    edit = Edit(channel or EVERY_CHANNEL, action, start_s, start_s, row.number)
    if edit.of_a_beat:
        if end.casefold() not in _BLANK and _seconds(end, "end_s") not in (0, start_s):
            raise InputError(
                f"{action} takes one beat's time. Leave end_s empty, and check the decimal mark; "
                "exclude leaves out a stretch."
            )
        return edit
    if (end_s := _seconds(end, "end_s")) <= start_s:
        raise InputError(f"the stretch ends at {end}, which is not after its start at {start}.")
    return edit._replace(end_s=end_s)


def _seconds(cell: str, column: str) -> float:
    if (number := parse_number(_SECONDS.sub("", cell))) is None:
        what = f"is {cell[:40]!r}" if cell else "is empty"
        raise InputError(f"{column} {what}. Give the seconds from the recording's start, as in beats.csv.")
    return number
