"""From a manifest's rows to the nights that a stager can learn from."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from nightpulse.analyses.edits import account
from nightpulse.analyses.findings import NotApplicable
from nightpulse.analyses.staging import night_features
from nightpulse.analyses.steps import judged_night
from nightpulse.errors import InputError, Mistakes, first_few
from nightpulse.formats.hypnograms import read_hypnogram
from nightpulse.hypnogram import EPOCH_S, STAGES
from nightpulse.measures.staging.training import Example
from nightpulse.notes import Note, fact
from nightpulse.report.wording import counted
from nightpulse.study.inputs import Inputs
from nightpulse.study.manifest import Entry, Manifest
from nightpulse.study.running.parallel import Failure, Progress, parallel_map

MIN_PEOPLE = 2
# Of the epochs to learn from. With less, the comparison would mostly be of nights without blood flow.
MIN_WAVEFORM_SHARE = 0.5
_REASONS_SHOWN = 10


class _Measured(NamedTuple):
    example: Example
    notes: list[Note]


def scored_nights(
    listed: Manifest, method: str, jobs: int, tell: Callable[[str], None], progress: Progress
) -> tuple[list[Example], dict[int, str]]:
    """The nights in the manifest's order, and why each other row was skipped."""
    skipped: dict[int, str] = {}
    scored = _labels(listed, skipped)
    _require_enough(listed, scored, skipped)
    entries = [entry for entry in listed.entries if entry.night in scored]
    tasks = [(entry.participant, entry.inputs, method) for entry in entries]
    measured: dict[int, _Measured] = {}
    with progress("Measuring nights") as advance, closing(parallel_map(measure, tasks, jobs)) as results:
        for done, (index, result) in enumerate(results, 1):
            if isinstance(result, Failure):
                skipped[entries[index].night] = result.reason
            else:
                measured[entries[index].night] = result
            advance(done / len(tasks))
    examples = _without_copies({row: measured[row].example for row in sorted(measured)}, skipped)
    _require_enough(listed, {row: _learnable(example) for row, example in examples.items()}, skipped)
    for entry in listed.entries:
        if entry.night in skipped:
            tell(f"Skipped. {_named(entry)}: {skipped[entry.night]}")
        for note in measured[entry.night].notes if entry.night in examples else ():
            tell(f"Note: {_named(entry)}: {note}")
    return list(examples.values()), dict(sorted(skipped.items()))


def measure(task: tuple[str, Inputs, str]) -> _Measured | Failure:
    """The work of one worker on one night."""
    person, inputs, method = task
    try:
        night = judged_night(*inputs.load(), method, inputs.load_edits())
        starts_s, features, extra = night_features(night)
    except (InputError, NotApplicable) as reason:
        return Failure(str(reason))
    except OSError as error:
        return Failure.of_reading(error)
    stages = night.stage_at(starts_s + EPOCH_S / 2)
    learnable = np.isin(stages, STAGES) & features.usable
    if not learnable.any():
        return Failure("No scored epoch has a usable pulse. Check the channel and the hypnogram's offset.")
    # Every night has a note on where its hypnogram lies; a study's night_notes.csv lists those.
    notes = [*night.recording.notes, *account.notes(night)]
    if extra is not None and extra[learnable].notna().any(axis=1).mean() < MIN_WAVEFORM_SHARE:
        extra = None
        notes.append(
            fact(
                "waveform_lost",
                "Its waveform is lost in most scored epochs, so the night counts as one without.",
            )
        )
    return _Measured(Example(person, features, stages.tolist(), extra), notes)


def why_too_little(labels: Iterable[tuple[str, Iterable[str]]]) -> str:
    """Why these people's stages allow no leave-one-person-out test, or "" if they do."""
    stages: dict[str, set[str]] = {}
    for person, own in labels:
        stages.setdefault(person, set()).update(set(own) & set(STAGES))
    if len(stages) < MIN_PEOPLE:
        return f"they are of {counted(len(stages), 'participant')}, and it takes {MIN_PEOPLE}"
    if len(everyone := set().union(*stages.values())) < 2:
        return f"they hold only the stage {''.join(everyone)}, and it takes two"
    for person in stages:
        if len(set().union(*(own for other, own in stages.items() if other != person))) < 2:
            return "with one participant left out they hold only one stage, and it takes two"
    return ""


def learnable_stages(examples: Sequence[Example]) -> list[tuple[str, list[str]]]:
    return [(example.person, _learnable(example)) for example in examples]


def _learnable(example: Example) -> list[str]:
    return [stage for stage, usable in zip(example.stages, example.features.usable, strict=True) if usable]


def _labels(listed: Manifest, skipped: dict[int, str]) -> dict[int, list[str]]:
    """Hypnograms are read in a moment, so what is wrong with them is said before any recording is opened."""
    scored, estimated = {}, []
    for entry in listed.entries:
        if entry.inputs.hypnogram is None:
            skipped[entry.night] = "It has no hypnogram."
            continue
        try:
            reading = entry.inputs.reading
            hypnogram = read_hypnogram(entry.inputs.hypnogram, reading.stage_codes, reading.epoch_length)
        except InputError as error:
            skipped[entry.night] = str(error)
        except OSError as error:
            skipped[entry.night] = Failure.of_reading(error).reason
        else:
            if hypnogram.estimated:
                estimated.append(f"{_named(entry)}: {entry.cells['hypnogram']}")
            elif set(hypnogram.stages) & set(STAGES):
                scored[entry.night] = hypnogram.stages
            else:
                skipped[entry.night] = "Its hypnogram has no scored epoch."
    if estimated:
        raise Mistakes(
            f"{listed.path} names estimated hypnograms, and a stager must learn from scored ones. "
            "Give the laboratory's scoring in these rows, or empty their hypnogram cells.",
            *first_few(estimated, _REASONS_SHOWN),
        )
    return scored


def _require_enough(listed: Manifest, stages: Mapping[int, list[str]], skipped: Mapping[int, str]) -> None:
    if why := why_too_little((e.participant, stages[e.night]) for e in listed.entries if e.night in stages):
        reasons = [f"{_named(e)}: {skipped[e.night]}" for e in listed.entries if e.night in skipped]
        raise Mistakes(
            f"The usable scored nights of {listed.path} are too few to train and test a stager: {why}. "
            "Add nights of other participants, with their stages in the column hypnogram.",
            *first_few(reasons, _REASONS_SHOWN),
        )


def _without_copies(examples: Mapping[int, Example], skipped: dict[int, str]) -> dict[int, Example]:
    """A recording copied under another participant's name would be tested on itself."""
    first_row: dict[bytes, int] = {}
    for row, example in examples.items():
        tables = (table for table in (example.features.columns, example.extra) if table is not None)
        key = hashlib.sha256(b"".join(table.to_numpy(float).tobytes() for table in tables)).digest()
        if first_row.setdefault(key, row) != row:
            skipped[row] = f"Its recording is a copy of that in row {first_row[key]}."
    return {row: examples[row] for row in first_row.values()}


def _named(entry: Entry) -> str:
    return f"Row {entry.night} ({entry.participant})"
