"""Training a stager on scored nights, and testing it on people that it has not seen."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nightpulse.errors import InputError
from nightpulse.hypnogram import STAGES
from nightpulse.measures.staging.features import KINDS, Features, Kind, extra_columns
from nightpulse.measures.staging.model import Estimate, Fit, Network, Stager
from nightpulse.measures.staging.network_fitting import fit_network
from nightpulse.recording import Floats

# Stages are drawn in these shares from each kind of input, so that a network cannot learn which kind had
# more of a stage.
DRAWN_SHARES = np.array([0.23, 0.12, 0.30, 0.13, 0.22])
OWN_KIND_SHARE = {"beats": 0.67, "heart_rate": 0.8}
# Beats are judged by both networks. The one for heart rate has usually seen more people.
BEATS_NETWORK_WEIGHT = 0.55
# Among hundreds of heart features a few telling extra ones get lost, so they have a network of their own too.
EXTRA_NETWORK_WEIGHT = 1.0
CHAIN_WEIGHT = 0.2
# These two gave the best calibrated probabilities for people left out of the bundled model's data.
BLEND = np.array([0.34, 0.24])
BIAS = np.array([-0.9, -0.75, 0.0, -0.75, -0.65])
# The likeliest stage is too often N2. These bring the stages' shares nearer to those scored.
PREFERENCE = np.array([1.6, 2.0, 1.0, 1.5, 1.3])


class Example(NamedTuple):
    """One scored night: a stage, or "?", for each row of its features."""

    person: str
    features: Features
    stages: Sequence[str]
    extra: pd.DataFrame | None = None
    weight: float = 1.0  # of each of its epochs in training


def train(
    examples: Sequence[Example], seed: int = 0, use_extra: bool = False, transitions: Floats | None = None
) -> Stager:
    """Fit a stager. The stages' transitions are counted in the examples unless they are given."""
    from threadpoolctl import threadpool_limits

    if seed < 0:
        raise InputError(f"The seed must be a whole number from 0 upward, not {seed}.")
    examples = [example for example in examples if (_targets(example) >= 0).any() and example.weight > 0]
    seen = np.isin(range(len(STAGES)), [stage for example in examples for stage in set(_targets(example))])
    if seen.sum() < 2:
        raise InputError("Training needs usable epochs of at least two stages. Add scored nights.")
    wanted: list[tuple[Kind, bool]] = [("heart_rate", False)]
    if any(example.features.kind == "beats" for example in examples):
        wanted.append(("beats", False))
    if use_extra:
        with_extra = {example.features.kind for example in examples if _has_extra(example)}
        wanted += [(kind, True) for kind in KINDS if kind in with_extra]
    networks, fits = {}, []
    for kind, extra in wanted:
        name = f"{kind}+extra" if extra else kind
        with threadpool_limits(1):  # sums taken in another order would give another model
            networks[name] = _network(examples, kind, extra, seed)
        members = {name: 1.0}
        if kind == "beats":
            members = {name: BEATS_NETWORK_WEIGHT, "heart_rate": round(1 - BEATS_NETWORK_WEIGHT, 6)}
        if extra:
            members["extra"] = EXTRA_NETWORK_WEIGHT
        fits.append(Fit(kind, extra, members, seen, CHAIN_WEIGHT, BLEND, BIAS, PREFERENCE))
    if any(fit.extra for fit in fits):
        with threadpool_limits(1):
            networks["extra"] = _extra_network(examples, seed)
    if transitions is None:
        transitions = count_transitions(example.stages for example in examples)
    return Stager(networks, fits, transitions, {"name": "stager", "trained_on": [], "agreement": []})


def leave_one_person_out(
    examples: Sequence[Example],
    seed: int = 0,
    use_extra: bool = False,
    progress: Callable[[int, int], None] | None = None,
    transitions: Floats | None = None,
) -> list[Estimate]:
    """For each example, the estimate of a stager trained on everyone else.

    `progress` is called with the number of people done and of all.
    """
    people = list(dict.fromkeys(example.person for example in examples))
    if len(people) < 2:
        raise InputError("Leaving one person out needs scored nights of at least two people. Add some.")
    estimates = {}
    for done, person in enumerate(people, start=1):
        try:
            stager = train([e for e in examples if e.person != person], seed, use_extra, transitions)
        except InputError as error:
            raise InputError(f"With {person!r} left out: {error}") from None
        for number, example in enumerate(examples):
            if example.person == person:
                estimates[number] = stager.predict(example.features, example.extra)
        if progress:
            progress(done, len(people))
    return [estimates[number] for number in range(len(examples))]


def count_transitions(nights: Iterable[Sequence[str]]) -> Floats:
    """The chance of each stage following each. One is added to every count, so that none is impossible."""
    counts = np.ones((len(STAGES), len(STAGES)))
    for stages in nights:
        numbers = _numbered(stages)
        scored = (numbers[:-1] >= 0) & (numbers[1:] >= 0)
        np.add.at(counts, (numbers[:-1][scored], numbers[1:][scored]), 1)
    chances: Floats = counts / counts.sum(axis=1, keepdims=True)
    return chances


def _network(examples: Sequence[Example], kind: Kind, extra: bool, seed: int) -> Network:
    """Every example teaches every network; the columns that it lacks count as unknown."""
    tables = [_table(example, extra) for example in examples]
    names = dict.fromkeys(name for table in tables for name in table.columns.tolist())
    columns = [name for name in names if kind == "beats" or not name.startswith("beat.")]
    targets = [_targets(example) for example in examples]
    rows = np.concatenate(
        [
            table.reindex(columns=columns).to_numpy(np.float32)[target >= 0]
            for table, target in zip(tables, targets, strict=True)
        ]
    )
    stages = np.concatenate([target[target >= 0] for target in targets])
    counts = [np.count_nonzero(target >= 0) for target in targets]
    chance = np.repeat([float(example.weight) for example in examples], counts)
    own = np.repeat([example.features.kind == kind for example in examples], counts)
    for group, share in ((own, OWN_KIND_SHARE[kind]), (~own, 1 - OWN_KIND_SHARE[kind])):
        totals = np.bincount(stages[group], chance[group], len(STAGES))
        chance[group] *= share * DRAWN_SHARES[stages[group]] / totals[stages[group]]
    return fit_network(columns, rows, stages, chance / chance.sum(), seed)


def _extra_network(examples: Sequence[Example], seed: int) -> Network:
    alone = [
        e._replace(features=e.features._replace(kind="beats", columns=e.features.columns[[]]))
        for e in examples
        if _has_extra(e)
    ]
    return _network(alone, "beats", True, seed)


def _table(example: Example, extra: bool) -> pd.DataFrame:
    features = example.features
    if not extra or example.extra is None:
        return features.columns
    return pd.concat([features.columns, extra_columns(example.extra, features.usable)], axis=1)


def _has_extra(example: Example) -> bool:
    return example.extra is not None and bool(example.extra.notna().to_numpy().any())


def _targets(example: Example) -> NDArray[np.intp]:
    """The stages by number; -1 for an epoch that is not scored or not usable."""
    if len(example.stages) != len(example.features.usable):
        raise InputError(
            f"A night of {example.person!r} has {len(example.stages)} stages for "
            f"{len(example.features.usable)} epochs. Give one stage per epoch."
        )
    return np.where(example.features.usable, _numbered(example.stages), -1)


def _numbered(stages: Sequence[str]) -> NDArray[np.intp]:
    matches = np.asarray(stages, dtype=str)[:, None] == np.array(STAGES)
    return np.where(matches.any(axis=1), matches.argmax(axis=1), -1)
