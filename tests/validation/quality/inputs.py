"""Hypnograms against hearts, waking hours against nights, and what an unsure epoch is worth."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import nightpulse
from nightpulse.analyses.staging import PROBABILITIES, UNSURE_BELOW
from nightpulse.hypnogram import UNKNOWN
from nightpulse.measures.staging.agreement import CLASSES, confidence
from nightpulse.measures.staging.fit import hypnogram_fit
from support.shared_data import DATA
from validation.figures import Figure

HOUR = 120
SCORED = {"slpdb": "*.beats.csv", "sleep-accel": "*.heart_rate.csv"}
NIGHTS = SCORED | dict.fromkeys(("apnea-ecg", "hugcdn", "sinus"), "*.beats.csv")


class Pair(NamedTuple):
    person: str
    scored: np.ndarray
    estimated: list
    probabilities: np.ndarray


def inputs():
    yield "With the bundled stager, which was trained on these nights. `stager` has the same for new people."
    rows = []
    for source, pattern in NIGHTS.items():
        staged = {path.name.split(".")[0]: _staged(path) for path in sorted((DATA / source).glob(pattern))}
        if source in SCORED:
            yield pair_figures(source, [_pair(name, results) for name, results in staged.items()])
        rows.append(_sleep_row(source, staged.values()))
    rows.append(_sleep_row("wrist", map(_staged, sorted(DATA.glob("wrist/*.[rp][rp]*.csv")))))
    yield pd.DataFrame(rows)
    *nights, awake = rows
    yield [
        Figure("Nights said not to look like sleep", sum(row["flagged"] for row in nights), 0, most=0),
        Figure("Waking hours said not to look like sleep, of 4", awake["flagged"], 0, least=4),
    ]


def pair_figures(source, pairs):
    """Every third person, from the second, was set aside from the choice of the limits."""
    aside = sorted({pair.person for pair in pairs})[1::3]
    figures = []
    for part, own in (("all", pairs), ("set aside", [pair for pair in pairs if pair.person in aside])):
        name, least = f"{source}, {part}", 75 if source == "slpdb" else None
        right = [hypnogram_fit(pair.scored, pair.probabilities).doubtful for pair in own]
        wrong = [hypnogram_fit(b.scored, a.probabilities).doubtful for a in own for b in pairs if a is not b]
        moved = [(by, hypnogram_fit(a.scored, a.probabilities, by)) for a in own for by in (-HOUR, HOUR)]
        undone = [fit.shift is not None and abs(fit.shift + by) <= 4 for by, fit in moved]
        figures += [
            Figure(f"{name}: right pairs warned of, of {len(right)}", sum(right), 0, most=0),
            Figure(f"{name}: mismatched pairs warned of (%)", 100 * np.mean(wrong), 0, least),
            Figure(f"{name}: an hour off, warned of (%)", 100 * np.mean([f.doubtful for _, f in moved]), 0),
            Figure(f"{name}: an hour off, shift found to 2 min (%)", 100 * np.mean(undone), 0),
            *_unsure_figures(name, own),
        ]
    return figures


def _unsure_figures(name, pairs):
    scored, estimated = (np.concatenate([pair[part] for pair in pairs]) for part in (1, 2))
    unsure = confidence(estimated, np.concatenate([pair.probabilities for pair in pairs])) < UNSURE_BELOW
    known = (scored != UNKNOWN) & (estimated != UNKNOWN)
    wrong = np.array([CLASSES[3].get(a) != CLASSES[3].get(b) for a, b in zip(scored, estimated, strict=True)])
    yield Figure(f"{name}: epochs unsure (%)", 100 * unsure[known].mean(), 0)
    yield Figure(f"{name}: wrong class among those (%)", 100 * wrong[known & unsure].mean(), 0)
    yield Figure(f"{name}: wrong class among the others (%)", 100 * wrong[known & ~unsure].mean(), 0)


def _staged(path):
    scoring = path.with_name(f"{path.name.split('.')[0]}.stages.csv")
    hypnogram = nightpulse.read_hypnogram(scoring) if scoring.exists() else None
    return nightpulse.analyze(nightpulse.read(path), hypnogram, "staging")


def _pair(name, results):
    table = results.tables["staging"]
    chances = table[list(PROBABILITIES.values())].to_numpy()
    return Pair(name.rstrip("abx"), table["scored_stage"].to_numpy(str), list(table["stage"]), chances)


def _sleep_row(source, staged):
    found = [(own.summary["analyses"]["staging"], own.tables["sleep"].iloc[-1]) for own in staged]
    unrest = pd.Series([facts["unrest_pct"] for facts, _ in found], dtype=float)
    return {
        "set": source,
        "recordings": len(found),
        "flagged": sum(bool(facts["not_sleep"]) for facts, _ in found),
        "withheld": sum(pd.notna(row["withheld"]) for _, row in found),
        "least_unrest_pct": unrest.min(),
        "most_unrest_pct": unrest.max(),
    }
