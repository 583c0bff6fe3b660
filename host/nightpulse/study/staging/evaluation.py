"""Agreement in people whom the stager has not seen, with and without the blood-flow measures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

from nightpulse.hypnogram import STAGES
from nightpulse.measures.staging.agreement import CLASSES, kappa
from nightpulse.measures.staging.training import Example, leave_one_person_out
from nightpulse.stats.common import Undefined
from nightpulse.stats.repeated import signed_rank
from nightpulse.study.running.parallel import Progress
from nightpulse.study.staging.examples import learnable_stages, why_too_little

ALL, WITH_WAVEFORM = "own nights", "own nights with a waveform"
_Tested = list[tuple[Example, list[str]]]  # each night with its stages as estimated without its person


class Evaluation(NamedTuple):
    agreement: list[dict[str, Any]]  # as in `Stager.about`
    comparison: dict[str, Any]  # the `gain` by number of classes, or `why_no_comparison`
    people: pd.DataFrame

    @property
    def with_blood_flow(self) -> bool:
        """A fit that could not be tested is not saved either."""
        return not self.comparison["why_no_comparison"]


def evaluate(examples: Sequence[Example], seed: int, progress: Progress) -> Evaluation:
    """The two sides of the comparison learn from the same nights and are judged on the same epochs."""
    waveforms = [example for example in examples if example.extra is not None]
    why_not = _why_no_comparison(waveforms)
    own = ALL if len(waveforms) == len(examples) else WITH_WAVEFORM
    runs = {(ALL, False): examples}
    if not why_not:
        runs |= {(own, False): waveforms, (own, True): waveforms}
    tested = {}
    with progress("Testing on each person left out") as advance, threadpool_limits(1):
        for number, ((name, extra), nights) in enumerate(runs.items()):

            def advanced(done: int, people: int, before: int = number) -> None:
                advance((before + done / people) / len(runs))

            estimates = leave_one_person_out(nights, seed, extra, advanced)
            tested[name, extra] = list(zip(nights, (e.stages for e in estimates), strict=True))

    agreement = [
        {"set": name, "kind": kind, "extra": extra} | _figures(of_kind)
        for (name, extra), nights in tested.items()
        for kind in sorted({example.features.kind for example, _ in nights})
        for of_kind in [[night for night in nights if night[0].features.kind == kind]]
    ]
    people = pd.DataFrame(
        {"participant": person, "set": name, "extra": extra}
        | _figures([night for night in nights if night[0].person == person])
        for (name, extra), nights in tested.items()
        for person in dict.fromkeys(example.person for example, _ in nights)
    ).drop(columns="people")
    gains = [] if why_not else [_gain(people[people["set"] == own], classes) for classes in CLASSES]
    return Evaluation(agreement, {"why_no_comparison": why_not or None, "gain": gains}, people)


def _why_no_comparison(waveforms: Sequence[Example]) -> str:
    if not waveforms:
        return "No night has a usable PPG or laser Doppler waveform."
    why = why_too_little(learnable_stages(waveforms))
    return why and f"The nights with a waveform are too few: {why}."


def _figures(nights: _Tested) -> dict[str, Any]:
    scored = [stage for example, _ in nights for stage in example.stages]
    estimated = [stage for _, stages in nights for stage in stages]
    return {
        "people": len({example.person for example, _ in nights}),
        "nights": len(nights),
        "epochs": sum(stage in STAGES for stage in scored),
    } | {f"kappa_{classes}": kappa(scored, estimated, classes) for classes in CLASSES}


def _gain(people: pd.DataFrame, classes: int) -> dict[str, Any]:
    """Each person's kappa with blood flow minus that without. Sorted, so that none points to a row."""
    pairs = people.pivot(index="participant", columns="extra", values=f"kappa_{classes}").dropna()
    without, with_flow = (pairs[extra].to_numpy(float) for extra in (False, True))
    differences = np.sort(with_flow - without)
    count, half_width, p, note = len(differences), math.nan, math.nan, ""
    mean = float(differences.mean()) if count else math.nan
    try:
        p = signed_rank(with_flow, without).p
        half_width = stats.t.ppf(0.975, count - 1) * differences.std(ddof=1) / math.sqrt(count)
    except Undefined as reason:
        note = str(reason)
    return {
        "classes": classes,
        "people": count,
        "better": int((differences > 0).sum()),
        "worse": int((differences < 0).sum()),
        "mean": mean,
        "ci_low": mean - half_width,
        "ci_high": mean + half_width,
        "p": p,
        "note": note,
        "differences": differences.tolist(),
    }
