"""Training a stager on scored nights, and testing it on people that it has not seen."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from nightpulse.errors import InputError
from nightpulse.hypnogram import STAGES
from nightpulse.measures.staging.features import Features, extra_columns
from nightpulse.measures.staging.model import Estimate, Fit, Layer, Network, Stager, standardised
from nightpulse.recording import Floats


class Example(NamedTuple):
    person: str
    features: Features
    stages: Sequence[str]
    extra: pd.DataFrame | None = None


def train(
    examples: Sequence[Example], seed: int = 0, use_extra: bool = False, transitions: Floats | None = None
) -> Stager:
    from sklearn.linear_model import LogisticRegression

    networks, fits = {}, []
    for extra in (False, True)[: 1 + use_extra]:
        chosen = [e for e in examples if not extra or e.extra is not None]
        if not chosen:
            continue
        table = pd.concat(
            [
                pd.concat([e.features.columns, extra_columns(e.extra, e.features.usable)], axis=1)
                if extra and e.extra is not None
                else e.features.columns
                for e in chosen
            ]
        )
        table = table[[c for c in table if not str(c).startswith("beat.")]]
        y = np.array(
            [
                STAGES.index(s) if s in STAGES and u else -1
                for e in chosen
                for s, u in zip(e.stages, e.features.usable, strict=True)
            ]
        )
        if len(set(y[y >= 0])) < 2:
            raise InputError("Training needs usable epochs of at least two stages. Add scored nights.")
        x = np.nan_to_num(table.to_numpy()[y >= 0])
        centre, scale = x.mean(axis=0), x.std(axis=0) + 1e-6
        fitted = LogisticRegression(C=0.002, class_weight="balanced", max_iter=500).fit(
            standardised(x, centre, scale), y[y >= 0]
        )
        weights, bias = np.zeros((x.shape[1], 5)), np.zeros(5)
        at = fitted.classes_[-len(fitted.coef_) :]
        weights[:, at], bias[at] = fitted.coef_.T, fitted.intercept_
        networks[str(extra)] = Network(list(table), centre, scale, [Layer(weights, bias)])
        fits.append(
            Fit(
                "heart_rate",
                extra,
                {str(extra): 1.0},
                np.isin(range(5), y),
                0.3,
                np.array([0.0, 1.0]),
                np.zeros(5),
                np.ones(5),
            )
        )
    return Stager(
        networks, fits, 0.02 + 0.9 * np.eye(5), {"name": "stager", "trained_on": [], "agreement": []}
    )


def leave_one_person_out(
    examples: Sequence[Example],
    seed: int = 0,
    use_extra: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> list[Estimate]:
    """`progress` is called with the people done and their number."""
    people = list(dict.fromkeys(e.person for e in examples))
    found = {}
    for done, person in enumerate(people, start=1):
        stager = train([e for e in examples if e.person != person], seed, use_extra)
        found |= {
            i: stager.predict(e.features, e.extra) for i, e in enumerate(examples) if e.person == person
        }
        if progress:
            progress(done, len(people))
    return [found[i] for i in range(len(examples))]
