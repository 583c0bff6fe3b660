"""Each night's results: from the cache where they are there, else from a worker."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nightpulse.analyses.findings import NotApplicable
from nightpulse.analyses.overview import fingerprint
from nightpulse.errors import InputError
from nightpulse.study.cohort import Digest
from nightpulse.study.groups import building_on
from nightpulse.study.inputs import Inputs
from nightpulse.study.manifest import Entry
from nightpulse.study.running.cache import Stored, key_of, packed
from nightpulse.study.running.parallel import Failure
from nightpulse.study.running.version import code_version
from nightpulse.study.staging.estimates import Settings, analysed

_HASHING_THREADS = 4


class Task(NamedTuple):
    inputs: Inputs
    settings: Settings
    fingerprints: list[dict[str, Any]]


Mapper = Callable[[Callable[[Task], Any], Sequence[Task]], Generator[tuple[int, Any], None, None]]


@dataclass
class Outcome:
    entry: Entry
    files: list[Path]
    fingerprints: list[dict[str, Any]] = field(default_factory=list)
    stored: Stored | None = None  # None if the night failed
    reason: str = ""
    reused: bool = False


def look_up(outcomes: list[Outcome], settings: Settings, cache: Path) -> None:
    """Hash each night's files, and find what the cache holds for them."""

    def look(outcome: Outcome) -> None:
        try:
            outcome.fingerprints = [fingerprint(path) for path in outcome.files]
        except OSError as error:
            outcome.reason = Failure.of_reading(error).reason
            return
        inputs = outcome.entry.inputs
        named = [path and path.name for path in (inputs.recording, inputs.hypnogram, inputs.edits)]
        key = key_of([code_version(), settings.description, inputs.reading, named, outcome.fingerprints])
        outcome.stored = Stored(cache, key)
        outcome.reused = outcome.stored.is_reusable()

    threads = ThreadPoolExecutor(_HASHING_THREADS)
    try:
        list(threads.map(look, outcomes))
    finally:
        threads.shutdown(cancel_futures=True)


def compute(outcomes: list[Outcome], settings: Settings, mapper: Mapper) -> Generator[Outcome, None, None]:
    """Analyse and store the nights, and yield each when it is safe on disk. A failure is never stored."""
    tasks = [Task(outcome.entry.inputs, settings, outcome.fingerprints) for outcome in outcomes]
    with closing(mapper(analyse_night, tasks)) as results:
        for index, result in results:
            outcome = outcomes[index]
            if isinstance(result, Failure):
                outcome.stored, outcome.reason = None, result.reason
            elif outcome.stored:
                outcome.stored.write(result)
            yield outcome


def analyse_night(task: Task) -> bytes | Failure:
    """The work of one worker on one night: from its files to its cache entry."""
    try:
        findings = analysed(*task.inputs.load(), task.settings, task.inputs.load_edits())
    except InputError as error:
        return Failure(str(error))
    except OSError as error:
        return Failure.of_reading(error)
    summary = findings.summary
    if summary["failed"] and not summary["analyses"].keys() - {"quality"}:
        return Failure.of_fault("; ".join(dict.fromkeys(summary["failed"].values())))
    if changed := [read["name"] for read in summary["inputs"] if read not in task.fingerprints]:
        return Failure(f"{changed[0]} changed during the study, or differs on the worker. Run again.")
    summary["settings"] |= task.inputs.reading._asdict()
    if model := task.settings.estimates.stager_sha256:
        summary["settings"]["stager"] = {"sha256": model}
    kept = Digest()
    for name, group in building_on(summary["analyses"]).items():
        try:
            digest = group.digest(findings)
        except (NotApplicable, InputError) as reason:
            summary["left_out"][f"group {name}"] = str(reason)
        except Exception as error:
            summary["failed"][f"group {name}"] = f"{type(error).__name__}: {error}"
        else:
            kept.tables |= digest.tables
            kept.arrays |= digest.arrays
    return packed(findings, kept)
