"""Training a stager on a laboratory's own scored nights."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from nightpulse.analyses.overview import json_fit
from nightpulse.errors import InputError
from nightpulse.files import atomic_write
from nightpulse.measures.beats.detection import checked_method
from nightpulse.measures.staging.model import Stager
from nightpulse.measures.staging.model_file import write_stager
from nightpulse.measures.staging.training import train
from nightpulse.study.inputs import Reading
from nightpulse.study.manifest import read_manifest
from nightpulse.study.running.parallel import Progress, checked_jobs
from nightpulse.study.staging.evaluation import evaluate
from nightpulse.study.staging.examples import scored_nights
from nightpulse_dsp import VERSION

_SEEDS = 2**31


class Trained(NamedTuple):
    stager: Stager  # `about` holds the agreement and the comparison, as saved
    people: pd.DataFrame  # a row per participant and test, with its kappas; not saved
    skipped: dict[int, str]  # the reason, by row of the manifest


def train_stager(
    manifest: str | os.PathLike[str],
    output: str | os.PathLike[str],
    method: str = "default",
    *,
    jobs: int | None = None,
    seed: int = 0,
    fs: float | None = None,
    channels: Mapping[str, str] | Sequence[tuple[str, str]] | None = None,
    stage_codes: str | Mapping[Any, str] | None = None,
    offset: float | None = None,
    tell: Callable[[str], None] = lambda message: None,
    progress: Progress = lambda title: nullcontext(lambda fraction: None),
    epoch_length: float | None = None,
) -> Trained:
    """Do what `nightpulse train-stager` does: test on people left out, train on all, and save the model.

    The arguments but for `output` and `seed` are those of `run_study`.
    """
    method, jobs = checked_method(method), checked_jobs(jobs)
    if isinstance(seed, bool) or not isinstance(seed, int) or not 0 <= seed < _SEEDS:
        raise InputError(f"--seed must be a whole number from 0 to {_SEEDS - 1}, not {seed!r}.")
    listed = read_manifest(manifest, Reading.given(fs, channels, stage_codes, offset, epoch_length))
    inputs = [file for entry in listed.entries for file in (*entry.inputs.files(), entry.pvt) if file]
    _check_output(output, [listed.path, *inputs])

    examples, skipped = scored_nights(listed, method, jobs, tell, progress)
    tested = evaluate(examples, seed, progress)
    stager = train(examples, seed, use_extra=tested.with_blood_flow)
    people = len({example.person for example in examples})
    stager.about |= json_fit(
        {
            "name": "a laboratory's own stager",
            "trained_on": [f"{len(examples)} scored nights of {people} people, the laboratory's own"],
            "agreement": tested.agreement,
            "blood_flow": tested.comparison,
            "training": {"version": VERSION, "seed": seed, "method": method},
        }
    )
    write_stager(stager, output)
    return Trained(stager, tested.people, skipped)


class _Writable(Exception):
    """Ends a trial write before it replaces anything."""


def _check_output(output: str | os.PathLike[str], inputs: Iterable[Path]) -> None:
    if os.fspath(output).endswith(("/", os.sep)):
        raise InputError(f"Cannot write {output}: it is a folder. Give the name of a file.")
    for source in inputs if os.path.exists(output) else ():
        if source.exists() and source.samefile(output):
            raise InputError(f"The model would overwrite the input {source}; give -o another name.")
    with suppress(_Writable), atomic_write(output):
        raise _Writable
