"""Changing an edits file by whole lines, so that its user's comments, notes and layout stay."""

from __future__ import annotations

import codecs
import csv
import io
from collections.abc import Iterable
from itertools import pairwise

from nightpulse.edits import COLUMNS, Edit
from nightpulse.errors import InputError
from nightpulse.formats.csv_export import as_text
from nightpulse.formats.edits.reader import Table
from nightpulse.formats.text import decoding

# Finer than any detector, and a fourth decimal shows that the mark groups no thousands.
DECIMALS = 4
EMPTY = f"{','.join(COLUMNS)}\r\n".encode()


def changed(content: bytes, table: Table, new: Iterable[Edit] = (), dropped: Iterable[Edit] = ()) -> bytes:
    """A file's content, of which `table` was read, with lines added at its end and others taken out."""
    lines = io.StringIO(decoding.as_text(content if content.strip() else EMPTY)).readlines()
    gone = {edit.line for edit in dropped}
    reader = csv.reader(lines, delimiter=table.separator, skipinitialspace=True)
    ends = [0, *(reader.line_num for _ in reader)]  # a quoted note may take several lines
    rows = ["".join(lines[first:end]) for first, end in pairwise(ends) if first + 1 not in gone]
    text = io.StringIO()
    text.writelines(row.removesuffix("\n") + "\n" for row in rows)
    csv.writer(text, delimiter=table.separator, lineterminator="\n").writerows(_cells(e, table) for e in new)
    whole = text.getvalue() if b"\r" not in content else text.getvalue().replace("\n", "\r\n")
    # Without the mark, a spreadsheet would misread accents.
    marked = content.startswith(codecs.BOM_UTF8) or not whole.isascii()
    return whole.encode("utf-8-sig" if marked else "utf-8")


def _cells(edit: Edit, table: Table) -> list[object]:
    if not edit.of_a_beat and "end_s" not in table.columns:
        raise InputError(f"{table.edits.source} has no column end_s, which a stretch needs. Add it.")
    start, end = (f"{time_s:.{DECIMALS}f}".replace(".", table.decimal_mark) for time_s in edit[2:4])
    cells = (as_text(edit.channel), edit.action, start, "" if edit.of_a_beat else end)
    blank = "-" if table.separator == " " else ""  # spaces in a row are one separator
    named = dict(zip(COLUMNS, cells, strict=True))
    return [named.get(column) or blank for column in table.columns]
