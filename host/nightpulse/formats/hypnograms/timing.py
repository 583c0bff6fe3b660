"""When each row of a table of stages begins, and how long it lasts."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import accumulate, compress, pairwise
from statistics import median, median_low

from nightpulse.formats.hypnograms import units
from nightpulse.formats.hypnograms.names import is_placeholder
from nightpulse.formats.hypnograms.scoring import MAX_DAYS, Scoring, Unreadable
from nightpulse.formats.hypnograms.times import DATE, clock_onsets, time_of_day_s
from nightpulse.formats.text.cells import numbers_among, parse_number
from nightpulse.formats.text.numbers import could_be_grouped, thousands_note
from nightpulse.hypnogram import DAY_S, EPOCH_S
from nightpulse.notes import assumption

_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)


@dataclass
class Timing:
    """The rows that are stages or events, by column."""

    columns: list[list[str]]
    kinds: list[str]
    headings: list[str]
    lines: list[int]
    is_stage: list[bool]
    scoring: Scoring

    def spans(self) -> tuple[list[float], list[float]]:
        """Onsets and durations in seconds; a duration is 0 where the table gives none."""
        self._ungroup()
        self._refuse_counts()
        self._read_minutes_and_seconds()
        stated = "duration" in self.kinds
        durations_s = self._numbers("duration") if stated else [0.0] * len(self.lines)
        if "onset" in self.kinds or "end" in self.kinds:
            onsets_s, durations_s = self._timed(durations_s)
        else:
            if stated and self._is_bare("duration"):
                unit_s = units.unit_of_lengths(self._of_stages(durations_s))
                durations_s = self._scaled(durations_s, unit_s, "durations")
            self.scoring.untimed = not stated
            durations_s = [duration_s or EPOCH_S for duration_s in durations_s]
            if "epoch" in self.kinds:
                counted = self._numbers("epoch")
                first_number = min(1.0, *counted)
                onsets_s = [(number - first_number) * durations_s[0] for number in counted]
            else:
                onsets_s = list(accumulate(durations_s[:-1], initial=0.0))
        self._check_span(onsets_s, durations_s)
        return onsets_s, durations_s

    def _refuse_counts(self) -> None:
        """Runs of stages that begin at an epoch's or a sample's number would pass for seconds or epochs."""
        timed = bool({"onset", "end", "epoch"} & set(self.kinds))
        for i, (heading, column) in enumerate(zip(self.headings, self.columns, strict=True)):
            values = numbers_among(column)
            steps = {after - before for before, after in pairwise(values)}
            used = self.kinds[i] == "onset" and "onset" not in self.kinds[:i]
            in_epochs = used and re.fullmatch(r"(start|onset|begin) ?epoch", heading)
            in_samples = not timed and re.search(r"(onset|start|begin).*sample", heading)
            if (in_epochs and any(step % 10 for step in steps)) or (in_samples and len(steps) > 1):
                counts = "epochs" if in_epochs else "samples"
                raise Unreadable(f"its column {heading!r} counts {counts}. Give the onsets in seconds.")

    def _read_minutes_and_seconds(self) -> None:
        """Times that all end in :00 or :30 are mm:ss, as no night changes stage only on the half hour."""
        timed = [self._cells(kind) for kind in ("onset", "end") if kind in self.kinds]
        cells = [cell for column in timed for cell in column]
        if len(set(cells)) > 5 and all(re.fullmatch(r"\d+:[03]0", cell) for cell in cells):
            text = "The hypnogram's times were read as minutes and seconds from the start."
            self.scoring.notes.append(assumption("time_unit", text))
            for column in timed:
                column[:] = [f"{int(cell[:-3]) * 60 + int(cell[-2:])} s" for cell in column]

    def _ungroup(self) -> None:
        """Read 1.290 as 1290 where only that keeps the times in order, or a stage lasting until the next."""
        timed = [self._cells(kind) for kind in ("onset", "end", "epoch", "duration") if kind in self.kinds]
        marked = {cell for column in timed for cell in column if could_be_grouped(cell)}
        plain = {cell: cell.replace(cell[-4], "") for cell in sorted(marked)}

        def faults(spelt: dict[str, str]) -> int:
            times, *lengths = (
                [parse_number(spelt.get(cell, cell)) or 0.0 for cell in compress(column, self.is_stage)]
                for column in timed
            )
            steps = [after - before for before, after in pairwise(times)]
            pairs = zip(steps, lengths[-1], strict=False) if lengths and "duration" in self.kinds else ()
            return sum(step < 0 for step in steps) + sum(abs(step - own) > 0.5 for step, own in pairs)

        if plain and (len(timed) > 1 or "duration" not in self.kinds) and faults(plain) < faults({}):
            self.scoring.notes.append(thousands_note(plain))
            for column in timed:
                column[:] = [plain.get(cell, cell) for cell in column]

    def _timed(self, durations_s: list[float]) -> tuple[list[float], list[float]]:
        kind = "onset" if "onset" in self.kinds else "end"
        cells, times_s = self._cells(kind), self._numbers(kind)
        on_clock = time_of_day_s(cells[0]) is not None
        unit_s = units.unit_of_times(self._of_stages(times_s)) if self._is_bare(kind) else 1.0
        times_s = self._scaled(times_s, unit_s, "times")
        if unit_s == DAY_S:
            on_clock, times_s = True, [round(time_s, 0) for time_s in times_s]
            if min(times_s) > 2 * DAY_S and max(times_s) < 80_000 * DAY_S:
                cells = [str((_SPREADSHEET_DAY_ZERO + timedelta(seconds=s)).date()) for s in times_s]
            times_s = [time_s % DAY_S for time_s in times_s]
        if kind == "onset" and "end" in self.kinds and "duration" not in self.kinds:
            lengths_s = [end * unit_s - s for s, end in zip(times_s, self._numbers("end"), strict=True)]
            durations_s = [round(s, 3) % DAY_S if on_clock else s for s in lengths_s]
        if on_clock:
            pairs = zip(self.columns, self.kinds, strict=True)
            dated = [cells, *(column for column, own in pairs if own != "end")]
            dates = next((column for column in dated if DATE.search(column[0])), cells)
            times_s = clock_onsets(dates, times_s, self.is_stage, self.scoring)
        staged_s = self._of_stages(times_s)
        steps_s = [abs(after - before) for before, after in pairwise(staged_s) if after != before]
        if steps_s and median(steps_s) < 0.9:
            raise Unreadable(
                f"its stages follow each other by {median(steps_s):.3g} s. Name the unit of its times in the "
                "heading, such as time_min or time_h."
            )
        if "duration" in self.kinds and not units.unit_in(self.headings[self.kinds.index("duration")]):
            stated = self._of_stages(durations_s)[kind == "end" :]
            durations_s = self._scaled(durations_s, units.unit_of_durations(stated, staged_s), "durations")
        if kind == "end":
            return self._from_ends(times_s, durations_s, on_clock, min(steps_s, default=EPOCH_S))
        return times_s, durations_s

    def _from_ends(
        self, ends_s: list[float], durations_s: list[float], on_clock: bool, shortest_s: float
    ) -> tuple[list[float], list[float]]:
        """Each stage begins where the one before it ended."""
        text = "The hypnogram's times were read as those at which its stages end."
        self.scoring.notes.append(assumption("end_times", text))
        elapsed = not (self.scoring.start or self.scoring.clock)
        last_s = -min(shortest_s, EPOCH_S) if on_clock else 0.0
        onsets_s = []
        for end_s, duration_s, is_stage in zip(ends_s, durations_s, self.is_stage, strict=True):
            onsets_s.append(end_s - duration_s if duration_s else min(last_s, end_s))
            last_s = end_s if is_stage else last_s
        durations_s = [end_s - onset_s for onset_s, end_s in zip(onsets_s, ends_s, strict=True)]
        early_s = 0.0 if elapsed else min(self._of_stages(onsets_s), default=0.0)
        shift = timedelta(seconds=max(early_s, -MAX_DAYS * DAY_S))
        if self.scoring.start and self.scoring.start.year > 1:
            self.scoring.start += shift
        elif self.scoring.clock:
            self.scoring.clock = (datetime.combine(_SPREADSHEET_DAY_ZERO, self.scoring.clock) + shift).time()
        return [onset_s - early_s for onset_s in onsets_s], durations_s

    def _check_span(self, onsets_s: list[float], durations_s: list[float]) -> None:
        limit_s = MAX_DAYS * DAY_S + self.scoring.untimed * EPOCH_S * len(onsets_s)
        rows = list(compress(zip(self.lines, onsets_s, durations_s, strict=True), self.is_stage))
        beyond = [line for line, onset_s, length_s in rows if not abs(onset_s) + length_s <= limit_s]
        if beyond:
            # A date that is years early becomes time zero, and it is the other rows that look late.
            middle_s = median_low(onset_s for _, onset_s, _ in rows)
            line = next((line for line, onset_s, _ in rows if abs(onset_s - middle_s) > limit_s), beyond[0])
            raise Unreadable(
                f"line {line} makes it span more than {MAX_DAYS} days, which is the limit. Correct that "
                "line; give clock times, or onsets and durations in seconds from the start."
            )

    def _cells(self, kind: str) -> list[str]:
        return self.columns[self.kinds.index(kind)]

    def _of_stages(self, values: list[float]) -> list[float]:
        return list(compress(values, self.is_stage))

    def _is_bare(self, kind: str) -> bool:
        """Whether neither heading nor cells name a unit."""
        heading = self.headings[self.kinds.index(kind)]
        return units.unit_in(heading) is None and parse_number(self._cells(kind)[0]) is not None

    def _scaled(self, values: list[float], unit_s: float, what: str) -> list[float]:
        if unit_s == 1:
            return values
        text = f"The hypnogram's {what} name no unit; by their size they were read as {units.NAMES[unit_s]}."
        self.scoring.notes.append(assumption("time_unit", text))
        return [round(value * unit_s, 1 if unit_s == DAY_S else 6) for value in values]

    def _numbers(self, kind: str) -> list[float]:
        """Seconds, or seconds of the day."""
        unit_s = None if kind == "epoch" else units.unit_in(self.headings[self.kinds.index(kind)])
        values = []
        for line, cell, is_stage in zip(self.lines, self._cells(kind), self.is_stage, strict=True):
            value = units.seconds_in(cell, unit_s)
            value = time_of_day_s(cell) if value is None else value
            optional = kind == "duration" or (kind == "end" and not is_stage)
            if value is None and not (optional and is_placeholder(cell)):
                raise Unreadable(f"line {line} has {cell[:40]!r} as its {kind}. Correct that line.")
            values.append(value or 0.0)
        return values
