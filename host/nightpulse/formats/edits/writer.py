"""Changing an edits file by whole lines, so that its user's comments, notes and layout stay."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable

from nightpulse.edits import COLUMNS, Edit
from nightpulse.errors import InputError
from nightpulse.formats.edits.reader import Table, written_label
from nightpulse.formats.text.decoding import as_text

# Finer than any detector, and a fourth decimal shows that the mark groups no thousands.
DECIMALS = 4
EMPTY = f"{','.join(COLUMNS)}\r\n".encode()


def changed(content: bytes, table: Table, new: Iterable[Edit] = (), dropped: Iterable[Edit] = ()) -> bytes:
    """A file's content, of which `table` was read, with lines added at its end and others taken out."""
    content, added = content if content.strip() else EMPTY, io.StringIO()
    csv.writer(added, delimiter=table.separator, lineterminator="\n").writerows(_cells(e, table) for e in new)
    # A code page is only a guess, so the bytes stay unless a new label needs more. Latin-1 keeps them.
    keep_bytes = added.getvalue().isascii() and b"\0" not in content
    lines = io.StringIO(as_text(content.decode("latin-1").encode() if keep_bytes else content))
    gone = {number for edit in dropped for number in table.lines[edit.line]}
    kept = (line.removesuffix("\n") + "\n" for number, line in enumerate(lines, 1) if number not in gone)
    text = ("".join(kept) + added.getvalue()).replace("\n", "\r\n" if b"\r" in content else "\n")
    return text.encode("latin-1" if keep_bytes else "utf-8-sig")  # a spreadsheet needs the mark for accents


def _cells(edit: Edit, table: Table) -> list[str]:
    if not edit.of_a_beat and "end_s" not in table.columns:
        raise InputError(f"{table.edits.source} has no column end_s, which a stretch needs. Add it.")
    start, end = (f"{time_s:.{DECIMALS}f}".replace(".", table.decimal_mark) for time_s in edit[2:4])
    cells = (written_label(edit.channel), edit.action, start, "" if edit.of_a_beat else end)
    blank = "-" if table.separator == " " else ""  # spaces in a row are one separator
    named = dict(zip(COLUMNS, cells, strict=True))
    return [named.get(column) or blank for column in table.columns]
