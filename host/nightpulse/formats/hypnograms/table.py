"""Stages in text and spreadsheets: a table with times, or nothing but one stage after another."""

from __future__ import annotations

import re
from itertools import accumulate, pairwise
from pathlib import Path

from nightpulse.formats.hypnograms.names import code_of, is_placeholder, plain, stage_named
from nightpulse.formats.hypnograms.scoring import Scoring, Unreadable
from nightpulse.formats.hypnograms.times import DATE, clock_onsets, time_of_day_s
from nightpulse.formats.text.cells import Row, parse_number, read_timed_rows
from nightpulse.hypnogram import DAY_S, EPOCH_S, ESTIMATED
from nightpulse.notes import Note, assumption
from nightpulse.recording import Event

# The first that matches names a column.
_HEADINGS = {
    "other": r"sample|position|offset|prob|confid",
    "duration": r"dura|duree|dauer|duur|length",
    "end": r"\b(end|stop|fine?|ende|einde?|fim)(time|zeit|tijd)?\b",
    "onset": r"onset|start|begin|debut|anfang|ini[cz]io|time|zeit|heure|temps|\b[h]?ora|tijd|tiempo|clock"
    r"|^sec|^t$",
    "stage": r"stag|stad|fase|phase|etapa|hypno|scor|sleep|schlaf",
    "label": r"even|ereignis|annot|label|descr|trial type|value|code",
    "epoch": r"epo[ckq]",
}
_UNITS_S = {r"\b(ms|msec|millis\w*)\b": 1e-3, r"\bmin(s|ut\w+)?\b": 60.0, r"\b(h|hours?)\b": 3600.0}
_SOURCE_HEADING = "stage source"
_PACKED = re.compile(r"[WR?M0-9]{10,}")


def read_table_stages(path: Path) -> Scoring:
    scoring = Scoring([])
    rows = read_timed_rows(path, scoring.notes)
    rows = [row for row in rows if not row.cells[0].startswith("#") or len(row.cells) > 1]
    if rows and all(len(row.cells) == 1 and _PACKED.fullmatch(row.cells[0]) for row in rows):
        if len(rows) > 1:
            raise Unreadable(
                f"it seems to hold {len(rows)} nights, one a line. Save one line as its own file."
            )
        rows = [Row(rows[0].number, [letter]) for letter in rows[0].cells[0]]
    elif len(rows) == 1 and all(_is_stage(cell) for cell in rows[0].cells) and len(rows[0].cells) > 3:
        rows = [Row(rows[0].number, [cell]) for cell in rows[0].cells]
    rows, headings = _split_header(rows)
    kinds = [next((kind for kind, words in _HEADINGS.items() if re.search(words, h)), "") for h in headings]
    columns = [[row.cells[i] if i < len(row.cells) else "" for row in rows] for i in range(len(headings))]
    if _SOURCE_HEADING in headings:
        source = headings.index(_SOURCE_HEADING)
        kinds[source] = "other"
        scoring.exported, scoring.estimated = True, ESTIMATED in map(plain, columns[source])
    staged = _stage_column(columns, kinds, headings, scoring.notes)
    kinds[staged] = "stage"
    _name_by_content(columns, kinds, headings)
    labels = columns[staged]

    def numbers(kind: str) -> list[float]:
        """Seconds, or seconds of the day, for the rows that are kept."""
        index = kinds.index(kind)
        unit_s = next((s for unit, s in _UNITS_S.items() if re.search(unit, headings[index])), 1.0)
        values = []
        for i in kept:
            cell = columns[index][i]
            value = parse_number(cell.removesuffix("s").strip())
            value = time_of_day_s(cell) if value is None else value * unit_s
            if value is None and not (kind == "duration" and is_placeholder(cell)):
                raise Unreadable(f"line {rows[i].number} has {cell[:40]!r} as its {kind}. Correct that line.")
            values.append(value or 0.0)
        return values

    timing = next((kind for kind in ("onset", "epoch") if kind in kinds), None)
    # Rows with neither a time nor a stage are remarks.
    timed = columns[kinds.index(timing)] if timing else labels
    kept = [i for i, label in enumerate(labels) if not timing or _is_stage(label) or _is_time(timed[i])]
    durations_s = numbers("duration") if "duration" in kinds else [0.0] * len(kept)
    if timing == "onset":
        onsets_s = numbers("onset")
        on_clock = time_of_day_s(timed[kept[0]]) is not None
        if "end" in kinds and "duration" not in kinds:
            lengths_s = [end_s - onset_s for onset_s, end_s in zip(onsets_s, numbers("end"), strict=True)]
            durations_s = [length_s % DAY_S if on_clock else length_s for length_s in lengths_s]
        if on_clock:
            dated = [timed, *(column for column, kind in zip(columns, kinds, strict=True) if kind != "end")]
            dates = next((column for column in dated if DATE.search(column[kept[0]])), timed)
            is_stage = [_is_stage(labels[i]) for i in kept]
            onsets_s = clock_onsets([dates[i] for i in kept], onsets_s, is_stage, scoring)
    elif timing == "epoch":
        counted = numbers("epoch")
        first_number = min(1.0, *counted)
        onsets_s = [(number - first_number) * (durations_s[0] or EPOCH_S) for number in counted]
    else:
        durations_s = [duration_s or EPOCH_S for duration_s in durations_s]
        onsets_s = list(accumulate(durations_s[:-1], initial=0.0))
    if timing != "onset" and "duration" not in kinds:
        durations_s = [EPOCH_S] * len(kept)
        text = "The hypnogram has no times; each entry was taken to last 30 s."
        scoring.notes.append(assumption("epoch_length", text))
        if not timing and 0 < (blank := rows[-1].number - rows[0].number + 1 - len(rows)) < len(rows) - 1:
            text = f"{blank} blank lines were not counted as epochs; write ? for an unscored one."
            scoring.notes.append(assumption("blank_lines", text))
    scoring.spans = [Event(t, labels[i], d) for i, t, d in zip(kept, onsets_s, durations_s, strict=True)]
    return scoring


def _is_stage(cell: str) -> bool:
    return stage_named(cell) is not None or code_of(cell) is not None


def _is_time(cell: str) -> bool:
    return parse_number(cell) is not None or time_of_day_s(cell) is not None


def _split_header(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """The rows of data, and each column's heading with its unit."""
    widths = sorted(sum(map(bool, row.cells)) for row in rows)
    usual = widths[len(widths) // 2] if rows else 0

    def is_data(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        known = [_is_stage(cell) or _is_time(cell) for cell in filled]
        if len(filled) == 1:
            return usual == 1 and (_is_stage(filled[0]) or filled[0] in ("A", "M"))
        titled = re.search("|".join(_HEADINGS.values()) + "|:$", plain(filled[0])) and not known[0]
        return any(known) and not titled and (sum(known) > 1 or known[0] or len(filled) >= usual > 2)

    first = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        raise Unreadable("it holds no sleep stages such as W, N1 or REM. Give the scoring file.")
    headings = [""] * max(len(row.cells) for row in rows[first:])
    for row in reversed(rows[max(first - 2, 0) : first]):
        if sum(map(bool, row.cells)) >= min(usual, 2) and len(row.cells) >= usual - 1:
            cells = [plain(cell).replace("_", " ") for cell in row.cells] + [""] * len(headings)
            headings = [f"{cell} {below}".strip() for cell, below in zip(cells, headings, strict=False)]
            if any(re.search(words, cell) for words in _HEADINGS.values() for cell in cells):
                break
    return rows[first:], headings


def _stage_column(columns: list[list[str]], kinds: list[str], headings: list[str], notes: list[Note]) -> int:
    free = [i for i, kind in enumerate(kinds) if kind in ("stage", "label", "") and any(columns[i])]
    named = {i: sum(stage_named(cell) not in (None, "?") for cell in columns[i]) for i in free}
    choices = [i for i in free if named[i] > max(named.values()) / 2]
    if not choices:
        coded = [i for i in free if sum(map(_is_stage, columns[i])) > len(columns[i]) / 2]
        choices = [i for i in coded if kinds[i] == "stage"] or [i for i in coded if kinds[i] == "label"]
        choices = choices or [i for i in free if kinds[i]][:1] or free[-1:]
    if not choices and len(columns) > 1:
        raise Unreadable("no column holds sleep stages. Head the right one 'stage'.")
    choices = sorted(choices, key=lambda i: kinds[i] != "stage") or [0]
    if len(choices) > 1:
        name = headings[choices[0]] or choices[0] + 1
        text = f"Several columns of the hypnogram hold stages; column {name!r} was used."
        notes.append(assumption("column", text))
    return choices[0]


def _name_by_content(columns: list[list[str]], kinds: list[str], headings: list[str]) -> None:
    """Find the times in columns whose headings do not tell."""
    for i, column in enumerate(columns):
        if kinds[i] == "onset" and not _is_time(column[0]) and DATE.search(column[0]):
            kinds[i] = "other"  # "Start date"
        elif kinds[i] in ("", "epoch") and time_of_day_s(column[0]) is not None:
            kinds[i] = "end" if "onset" in kinds else "onset"
    for i, column in enumerate(columns):
        values = [value for cell in column if (value := parse_number(cell)) is not None]
        if kinds[i] or len(values) < len(column) * 0.9 or (headings[i] and "onset" in kinds):
            continue
        steps = [after - before for before, after in pairwise(values)]
        rises = bool(steps) and min(steps) >= 0 and max(steps) > 0
        if rises and values[0] in (0, 1) and steps.count(1) > len(steps) / 2:
            kinds[i] = "epoch"
        elif rises and "onset" not in kinds:
            kinds[i] = "onset"
        elif not headings[i] and "onset" in kinds[:i] and not {"duration", "end"} & set(kinds):
            onsets = [parse_number(cell) for cell in columns[kinds.index("onset")]]
            if len(values) > 1 and values[0] == onsets[1] and values[-2] == onsets[-1] and rises:
                kinds[i] = "end"
            elif min(values) > 0:
                kinds[i] = "duration"
