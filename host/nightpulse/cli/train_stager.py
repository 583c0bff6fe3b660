"""`nightpulse train-stager`"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nightpulse.cli.options import EpochLength, Jobs, Method, Offset, Rate, Roles, StageCodes, role_pairs
from nightpulse.cli.terminal import aligned, printable, progress, tell

if TYPE_CHECKING:
    from nightpulse.study.staging.training import Trained

_KAPPAS = ("kappa_3", "kappa_4", "kappa_5")
_HEADINGS = ("3 classes", "4 classes", "5 classes")


def train_stager(
    manifest: Annotated[
        Path, typer.Argument(metavar="MANIFEST", help="As for study: participant, recording and hypnogram.")
    ],
    output: Annotated[
        str, typer.Option("-o", "--output", metavar="MODEL", help="The model's file, such as lab.json.")
    ],
    jobs: Jobs = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the training.")] = 0,
    fs: Rate = None,
    roles: Roles = None,
    stage_codes: StageCodes = None,
    offset: Offset = None,
    method: Method = "default",
    epoch_length: EpochLength = None,
) -> None:
    """Train a sleep stager on your own scored nights, and test it."""
    from nightpulse.study.staging import training as stager

    trained = stager.train_stager(
        manifest,
        output,
        method,
        jobs=jobs,
        seed=seed,
        fs=fs,
        channels=role_pairs(roles),
        stage_codes=stage_codes,
        offset=offset,
        epoch_length=epoch_length,
        tell=tell,
        progress=progress,
    )
    for line in (*_results(trained), "", f"Model: {Path(output).absolute()}"):
        print(printable(line))


def _results(trained: Trained) -> Iterator[str]:
    about = trained.stager.about
    yield f"Trained on {about['trained_on'][0]}. Rows skipped: {len(trained.skipped)}."
    yield from ("", "Cohen's kappa with each person left out in turn, pooled over the scored epochs:")
    yield from _table(
        ("set", "from", "people", "nights", "epochs", *_HEADINGS),
        [
            [row["set"], row["kind"].replace("_", " ") + " + blood flow" * row["extra"]]
            + [str(row[name]) for name in ("people", "nights", "epochs")]
            + [_number(row[name]) for name in _KAPPAS]
            for row in about["agreement"]
        ],
        text_columns=2,
    )
    if why := about["blood_flow"]["why_no_comparison"]:
        yield from ("", "Each person's kappa:")
        rows = trained.people.to_dict("records")
        yield from _table(
            ("participant", *_HEADINGS), [[r["participant"], *(_number(r[k]) for k in _KAPPAS)] for r in rows]
        )
        yield from ("", f"There is no comparison with blood flow, and the model does not use it. {why}")
    else:
        yield from ("", "Each person's kappa without and with blood flow, and the difference:")
        yield from _pairs(trained)
        yield from ("", "Gain in a person's kappa from blood flow, on the same nights and epochs:")
        yield from _gains(about["blood_flow"]["gain"])


def _pairs(trained: Trained) -> Iterator[str]:
    people = trained.people
    compared = people[people["set"].isin(people.loc[people["extra"], "set"])]
    rows = []
    for person, own in compared.groupby("participant", sort=False):
        pairs = own.sort_values("extra")[list(_KAPPAS)].to_numpy().T
        cells = (f"{_number(a):>6} {_number(b):>6} {_number(b - a, '+.3f'):>6}" for a, b in pairs)
        rows.append([str(person), *cells])
    return _table(("participant", *_HEADINGS), rows)


def _gains(gains: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    yield from _table(
        ("classes", "people", "better", "worse", "mean", "95 % CI from", "to", "Wilcoxon p"),
        [
            [str(gain[name]) for name in ("classes", "people", "better", "worse")]
            + [_number(gain[name], "+.3f") for name in ("mean", "ci_low", "ci_high")]
            + [_number(gain["p"], ".2g")]
            for gain in gains
        ],
    )
    yield from (f"No test for {gain['classes']} classes: {gain['note']}." for gain in gains if gain["note"])


def _number(value: float | None, form: str = ".3f") -> str:
    return "-" if value is None or math.isnan(value) else format(value, form)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> Iterator[str]:
    return (f"  {line}" for line in aligned([header, *rows], text_columns, gap=3))
