"""Train the bundled stager and measure it on people left out: `make stager`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from degrade import ScoredNight, excerpt, rough, sampled, with_waking
from nights import CREDITS, SUFFIXES, boas_transitions, scored_nights

from nightpulse.hypnogram import STAGES, UNKNOWN
from nightpulse.measures.staging.agreement import confusion, kappa
from nightpulse.measures.staging.features import heart_features
from nightpulse.measures.staging.model import Estimate
from nightpulse.measures.staging.model_file import write_stager
from nightpulse.measures.staging.training import Example, leave_one_person_out, train

AS_RECORDED = "as recorded"
# Each form of a night, with its weight in training. Those of weight 0 are only tests.
FORMS: dict[str, tuple[float, Callable[[ScoredNight, np.random.Generator], ScoredNight]]] = {
    AS_RECORDED: (3, lambda night, rng: night),
    "10 % lost, 8 ms jitter": (1, rough),
    "2 to 4 h excerpt": (1, excerpt),
    "waking hours added": (1, lambda night, rng: with_waking(night, rng, rng.uniform(0.5, 3), rng.random())),
    "rate every 5 s": (0.7, lambda night, rng: sampled(night, 5)),
    "rate every 60 s": (0.5, lambda night, rng: sampled(night, 60)),
    "rate every 1 s": (0, lambda night, rng: sampled(night, 1)),
    "rate every 30 s": (0, lambda night, rng: sampled(night, 30)),
    "4 ms jitter": (0, lambda night, rng: rough(night, rng, jitter_s=0.004, lost=0)),
    "30 % lost, 15 ms jitter": (0, lambda night, rng: rough(night, rng, jitter_s=0.015, lost=0.3)),
}


class Tested(NamedTuple):
    night: ScoredNight
    example: Example
    estimate: Estimate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds slpdb, sleep-accel and boas")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    for folder in (*SUFFIXES, "boas"):
        if not (given.data / folder).is_dir():
            parser.error(f"{given.data} has no folder {folder}. Give the folder that holds the data sets.")
    groups, examples = left_out(given.data, given.seed)
    stager = train(examples, given.seed, transitions=boas_transitions(given.data))
    stager.about = {
        "name": "the bundled stager",
        "trained_on": CREDITS,
        "agreement": [_agreement(source, groups[source, AS_RECORDED]) for source in SUFFIXES],
        "training": {"seed": given.seed},
    }
    write_stager(stager, given.output)
    for row in stager.about["agreement"]:
        print(f"\n{row}")
        _describe(groups[row["set"], AS_RECORDED])
        for form in FORMS:
            scored, estimated = pooled(groups[row["set"], form])
            staged = estimated != UNKNOWN
            print(
                f"{form:24} kappa_3 {kappa(scored, estimated, 3):.2f}, "
                f"{kappa(scored[staged], estimated[staged], 3):.2f} in the {staged.mean():.0%} staged"
            )


def left_out(data: Path, seed: int) -> tuple[dict[tuple[str, str], list[Tested]], list[Example]]:
    """By data set and form, each night as staged without its person; and all the examples."""
    recorded, rng = scored_nights(data), np.random.default_rng(seed)
    nights = [(form, change(night, rng)) for form, (_, change) in FORMS.items() for night in recorded]
    examples = [
        Example(n.person, heart_features(n.heart, n.starts_s), n.stages.tolist(), weight=FORMS[form][0])
        for form, n in nights
    ]
    estimates = leave_one_person_out(examples, seed, progress=_count, transitions=boas_transitions(data))
    groups: dict[tuple[str, str], list[Tested]] = {}
    for (form, night), example, estimate in zip(nights, examples, estimates, strict=True):
        groups.setdefault((night.source, form), []).append(Tested(night, example, estimate))
    return groups, examples


def _count(done: int, people: int) -> None:
    print(f"\rLeft out {done} of {people} people", end="\n" * (done == people), file=sys.stderr)


def pooled(tested: list[Tested]) -> tuple[Any, Any]:
    """The scored epochs' stages, and their estimates."""
    scored = np.concatenate([[*t.night.stages, *t.night.unreached] for t in tested])
    estimated = np.concatenate([t.estimate.stages + [UNKNOWN] * len(t.night.unreached) for t in tested])
    return scored[scored != UNKNOWN], estimated[scored != UNKNOWN]


def _agreement(source: str, tested: list[Tested]) -> dict[str, Any]:
    scored, estimated = pooled(tested)
    return {
        "set": source,
        "kind": tested[0].example.features.kind,
        "extra": False,
        "people": len({t.night.person for t in tested}),
        "nights": len(tested),
        "epochs": len(scored),
        **{f"kappa_{classes}": round(kappa(scored, estimated, classes), 3) for classes in (3, 4, 5)},
    }


def _describe(tested: list[Tested]) -> None:
    print(confusion(*pooled(tested)))
    people = [[t for t in tested if t.night.person == p] for p in sorted({t.night.person for t in tested})]
    each = [kappa(*pooled(own), 3) for own in people]
    print("kappa_3 per person, least, median and most:", np.percentile(each, [0, 50, 100]).round(2))
    draws = np.random.default_rng(0).integers(len(people), size=(300, len(people)))
    resampled = [kappa(*pooled([t for person in draw for t in people[person]]), 3) for draw in draws]
    print("95 % interval, people resampled:", np.percentile(resampled, [2.5, 97.5]).round(2))
    chances = np.concatenate([t.estimate.probabilities for t in tested])
    truth = np.concatenate([t.night.stages for t in tested])[:, None] == np.array(STAGES)
    known = truth.any(axis=1) & np.isfinite(chances[:, 0])
    chances, truth = chances[known], truth[known]
    fifth = np.minimum(5 * chances, 4).astype(int)
    pairs = [f"{chances[fifth == n].mean():.2f}: {truth[fifth == n].mean():.2f}" for n in np.unique(fifth)]
    print("probability given: share that was so |", " | ".join(pairs))


if __name__ == "__main__":
    main()
