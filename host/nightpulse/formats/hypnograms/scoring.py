"""From a file's labelled spans to one stage for every 30 s, and its events."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, time
from itertools import pairwise

import numpy as np

from nightpulse.formats.hypnograms.codes import PRESETS, UNSCORED_CODES, key_of, parse_codes, usual_preset
from nightpulse.formats.hypnograms.lengths import inner_runs, page_of
from nightpulse.formats.hypnograms.names import code_of, is_event, is_placeholder, stage_named
from nightpulse.hypnogram import DAY_S, EPOCH_S, STAGES, UNKNOWN, Hypnogram
from nightpulse.notes import Note, assumption, fact, warning
from nightpulse.recording import Event

MAX_DAYS = 14
_REM_EXPECTED_S = 3 * 3600
_SLACK_S = 1.0  # times are often rounded to a second
_ROUNDING_S = 0.01
_GIVE_CODES = f"Give --stage-codes with pairs like 0=W,1=N1,2=N2,3=N3,5=R or one of {', '.join(PRESETS)}."


class Unreadable(Exception):
    """The cause and the remedy; the file's name is added in one place."""


@dataclass
class Scoring:
    """A file's labels. One without a duration lasts until the next stage."""

    spans: list[Event]
    start: datetime | None = None
    clock: time | None = None
    notes: list[Note] = field(default_factory=list)
    preset: str | None = None  # the codes that the format itself defines
    estimated: bool = False
    exported: bool = False  # by nightpulse, which cuts the first and last epoch to the recording
    untimed: bool = False  # the spans only count entries, each as 30 s
    entry_s: float | None = None  # how long the file or its format says that an entry lasts
    events: list[Event] = field(default_factory=list)  # that the file keeps apart from its stages


def to_hypnogram(scoring: Scoring, codes: dict[str, str] | None) -> Hypnogram:
    notes = scoring.notes
    meaning = _meanings(scoring, codes)
    if scoring.exported and _is_row_per_epoch(scoring.spans, meaning):
        first = scoring.spans[0]
        offset_s = round(first.time_s + first.duration_s - EPOCH_S, 6)
        stages = [meaning[span.text] for span in scoring.spans]
        return _hypnogram(scoring, meaning, stages, offset_s)
    spans = _with_durations([span for span in scoring.spans if span.text in meaning])
    spans = [span._replace(text=meaning[span.text]) for span in spans]
    if all(span.text == UNKNOWN for span in spans):
        raise Unreadable(
            "it holds no sleep stages such as W, N1 or REM. "
            "Give the scoring file, or name its labels with --stage-codes LABEL=STAGE,..."
        )
    if others := Counter(span.text for span in scoring.spans if span.text not in meaning):
        listed = ", ".join(f"{label[:40]!r} ({count})" for label, count in others.most_common(8))
        text = f"{others.total()} entries of the hypnogram are no stage, and count only as events: {listed}."
        notes.append(fact("left_out", text))
    stages, offset_s = _epochs(spans, notes)
    _warn_of_unknown_names(scoring, meaning, Hypnogram(stages, offset_s=offset_s))
    return _hypnogram(scoring, meaning, stages, offset_s)


def _hypnogram(scoring: Scoring, meaning: dict[str, str], stages: list[str], offset_s: float) -> Hypnogram:
    events = sorted(span for span in (*scoring.spans, *scoring.events) if span.text not in meaning)
    timing = (scoring.start, scoring.clock, offset_s)
    return Hypnogram(stages, *timing, scoring.notes, estimated=scoring.estimated, events=events)


def _warn_of_unknown_names(scoring: Scoring, meaning: dict[str, str], read: Hypnogram) -> None:
    """A label that keeps standing where no stage does may be a stage under a name that we do not know."""
    others = [span for span in scoring.spans if span.text not in meaning and not is_event(span.text)]
    stages = read.stage_at([span.time_s + _SLACK_S / 2 for span in others])
    filled_s: Counter[str] = Counter()
    for span, stage in zip(others, stages, strict=True):
        if stage == UNKNOWN and not is_placeholder(span.text) and round(span.duration_s) % 5 == 0:
            filled_s[span.text] += round(span.duration_s or EPOCH_S)
    if names := [name[:40] for name, s in filled_s.most_common(4) if s > max(read.duration_s / 20, 60)]:
        text = (
            f"The hypnogram has no stage where it says {', '.join(map(repr, names))}. "
            "If that is one, name it with --stage-codes LABEL=STAGE."
        )
        scoring.notes.append(warning("left_out", text))


def _is_row_per_epoch(spans: list[Event], meaning: dict[str, str]) -> bool:
    """Whether stages follow each other without a break, all 30 s long but for a shorter first and last."""
    return (
        len(spans) > 1
        and all(span.text in meaning and 0 < span.duration_s < EPOCH_S + _ROUNDING_S for span in spans)
        and any(meaning[span.text] != UNKNOWN for span in spans)
        and all(span.duration_s > EPOCH_S - _ROUNDING_S for span in spans[1:-1])
        and all(abs(a.time_s + a.duration_s - b.time_s) < _ROUNDING_S for a, b in pairwise(spans))
    )


def _meanings(scoring: Scoring, codes: dict[str, str] | None) -> dict[str, str]:
    """The stage of every label that has one."""
    counts = Counter(span.text for span in scoring.spans)
    meaning = {label: stage for label in counts if (stage := stage_named(label))}
    numbers = {label: code for label in counts if (code := code_of(label)) is not None}
    named = set(meaning.values()) - {UNKNOWN}
    basis, weigh = "as given", fact
    if codes is None and numbers:
        if scoring.preset:
            codes, basis = parse_codes(scoring.preset), "as the format defines"
        elif named & {"N1", "N2", "N3"} and sum(map(counts.__getitem__, numbers)) < counts.total() / 2:
            numbers = {}  # numbered markers among named stages
        elif named and set(numbers.values()) <= {1, 2, 3, 4}:
            codes, basis, weigh = parse_codes("rk"), "as R&K stages", assumption
        else:
            codes = _assumed(scoring, numbers)
            basis, weigh = "assumed; --stage-codes changes this", assumption
    if codes is not None:
        if missing := sorted({code for code in numbers.values() if str(code) not in codes}):
            raise Unreadable(f"the codes {missing[:10]} have no stage. {_GIVE_CODES}")
        used = {label: codes[key_of(label)] for label in sorted(counts) if key_of(label) in codes}
        meaning |= used
        if used:
            pairs = ",".join(f"{label}={stage}" for label, stage in used.items())
            text = f"The hypnogram's codes were read as {pairs} ({basis})."
            scoring.notes.append(weigh("stage_codes", text))
    # A placeholder holds the place of an epoch only where no stage does.
    staged = [span for span in scoring.spans if span.text in meaning]
    if staged and len({round(span.time_s % EPOCH_S) for span in scoring.spans}) == 1:
        onsets = {span.time_s for span in staged}
        events = {span.text for span in scoring.spans if span.time_s in onsets}
        meaning |= {label: UNKNOWN for label in counts.keys() - events if is_placeholder(label)} | meaning
    return meaning


def _assumed(scoring: Scoring, numbers: dict[str, int]) -> dict[str, str]:
    runs = _with_durations([span for span in scoring.spans if span.text in numbers])
    onsets_s = [run.time_s for run in runs]
    times_s = np.arange(onsets_s[0] + EPOCH_S / 2, onsets_s[-1] + runs[-1].duration_s + 1, EPOCH_S)
    epochs = [numbers[runs[i - 1].text] for i in np.searchsorted(onsets_s, times_s, side="right")]
    if scoring.untimed:  # entries may be far shorter than the epochs that were scored
        epochs = epochs[:: page_of(inner_runs(epochs))]
    usual, best = usual_preset(epochs)
    scored = [i for i, code in enumerate(epochs) if code not in UNSCORED_CODES]
    found = sorted(set(numbers.values()))[:12]
    if best is None or not scored or len(scored) < (scored[-1] - scored[0]) * 0.6:
        raise Unreadable(f"it is not known what its codes {found} mean. {_GIVE_CODES}")
    if usual is None:
        pairs = ",".join(f"{code}={stage}" for code, stage in PRESETS[best].items())
        raise Unreadable(
            f"the order of its codes {found} contradicts the usual 0=W,1=N1,2=N2,3=N3 with REM highest; "
            f"it is more like {best} ({pairs}). Check the laboratory's coding. {_GIVE_CODES}"
        )
    codes = parse_codes(usual)
    # Without deep sleep, a night in UCDDB's codes passes for the usual ones, but for its lack of REM.
    if len(scored) * EPOCH_S >= _REM_EXPECTED_S and all(codes.get(str(code)) != "R" for code in found):
        raise Unreadable(f"read the usual way, its codes {found} give a night without REM. {_GIVE_CODES}")
    return codes


def _with_durations(spans: list[Event]) -> list[Event]:
    spans = sorted(spans, key=lambda span: span.time_s)
    steps = [round(after.time_s - span.time_s, 3) for span, after in pairwise(spans)]
    # Where a stage is repeated, the file lists epochs and a missing one is a gap; otherwise it lists changes.
    repeats = Counter(
        step for step, (a, b) in zip(steps, pairwise(spans), strict=True) if a.text == b.text and step > 0
    )
    lists_epochs = repeats.total() > len(spans) / 4
    epoch_s = repeats.most_common(1)[0][0] if lists_epochs else EPOCH_S
    limit_s = MAX_DAYS * DAY_S + EPOCH_S * len(spans)  # untimed entries may turn out shorter
    filled = []
    for span, step in zip(spans, [*steps, epoch_s], strict=False):
        implied_s = epoch_s if lists_epochs and step > 1.5 * epoch_s else step
        span = span._replace(duration_s=span.duration_s or implied_s)
        if not (span.duration_s >= 0 and abs(span.time_s) + span.duration_s <= limit_s):
            raise Unreadable(
                f"the stage at {span.time_s:g} s lasting {span.duration_s:g} s is not within {MAX_DAYS} days "
                "of the start. Give onsets and durations in seconds from the start."
            )
        filled.append(span)
    return filled


def _epochs(spans: list[Event], notes: list[Note]) -> tuple[list[str], float]:
    """The stage that fills most of each epoch, on the scorer's own grid; and that grid's offset."""
    half_s = EPOCH_S / 2
    phases = [round(half_s - (half_s - s.time_s) % EPOCH_S, 3) for s in spans if s.text != UNKNOWN]
    commonest, count = Counter(phases).most_common(1)[0]
    offset_s = commonest if count > len(phases) / 2 else phases[0]
    changes_s = [b.time_s for a, b in pairwise(spans) if a.text != b.text != UNKNOWN]
    if any(_SLACK_S < (change_s - offset_s) % EPOCH_S < EPOCH_S - _SLACK_S for change_s in changes_s):
        text = "The hypnogram is not scored in 30 s epochs; each takes the stage that fills most of it."
        notes.append(assumption("epoch_length", text))
    if any(span.time_s < -half_s and span.text != UNKNOWN for span in spans):
        notes.append(warning("left_out", "Stages before the hypnogram's time zero were left out."))
    end_s = max(span.time_s + span.duration_s for span in spans)
    length = int((end_s - offset_s + half_s) // EPOCH_S)
    if length < 1:
        raise Unreadable("its stages do not fill one 30 s epoch. Give onsets and durations in seconds.")
    edges_s = offset_s + EPOCH_S * np.arange(length + 1)
    filled_s = np.zeros((len(STAGES), length))
    for row, stage in enumerate(STAGES):
        bounds: list[float] = []
        for span in (span for span in spans if span.text == stage):
            if bounds and span.time_s <= bounds[-1]:
                bounds[-1] = max(bounds[-1], span.time_s + span.duration_s)
            else:
                bounds += [span.time_s, span.time_s + span.duration_s]
        if bounds:
            so_far_s = np.cumsum(np.diff(bounds, prepend=bounds[0]) * (np.arange(len(bounds)) % 2))
            filled_s[row] = np.diff(np.interp(edges_s, bounds, so_far_s)).round(3)
    total_s = filled_s.sum(axis=0)
    disputed = total_s > EPOCH_S + half_s
    if disputed.any():
        text = f"{disputed.sum()} epochs of the hypnogram have two stages at once and count as unknown."
        notes.append(warning("disputed_stages", text))
    chosen = np.where((total_s >= half_s) & ~disputed, filled_s.argmax(axis=0), -1)
    return [(*STAGES, UNKNOWN)[row] for row in chosen], offset_s
