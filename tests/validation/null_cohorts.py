"""How often a study finds a difference in simulated cohorts that have none."""

import numpy as np
import pandas as pd

from nightpulse.analyses.breaths.groups import GROUPS
from nightpulse.study.breaths import between, within
from nightpulse.study.vigilance import ANALYSIS
from support.cohorts.breaths import draw
from support.cohorts.variability import MEASURES, false_positives
from support.cohorts.vigilance import cohort, people
from validation.figures import Figure

NOMINAL = "The target is the nominal 5 % plus three standard errors of that many samples."


def _rate(name, share, samples):
    most = round(5 + 300 * np.sqrt(0.05 * 0.95 / samples), 1)
    return Figure(f"{name}: p < 0.05 (%)", 100 * share, 1, most=most)


def stages(rounds=40):
    samples = rounds * len(MEASURES)
    yield f"{samples} independent samples of each kind. {NOMINAL}"
    figures = []
    for seed, (kind, size) in enumerate([("normal", 40), ("unequal", 20), ("gaps", 12), ("skewed", 20)]):
        for name, share in false_positives(rounds, size, kind, seed).items():
            words, is_p = f"{kind}, {size} people, {name}", name not in ("BF10 > 3", "ranked")
            figures.append(_rate(words, share, samples) if is_p else Figure(f"{words} (%)", 100 * share, 1))
    yield figures


def breaths(cohorts=2000, patients=49, controls=9):
    yield f"{cohorts} cohorts of {patients} patients and {controls} controls. {NOMINAL}"
    rng, figures = np.random.default_rng(0), []
    for kind in ("normal", "log-normal"):
        p_values = []
        for _ in range(cohorts):
            values = draw(rng, patients + controls, skewed=kind != "normal")
            overall, pairs = within.compare(pd.DataFrame(values[:patients], columns=GROUPS))
            means = values.mean(axis=1)
            (apart,) = between.compare({"patient": means[:patients], "control": means[patients:]})
            p_values.append([overall["p"], min(pair["p_adjusted"] for pair in pairs), apart["p"]])
        shares = np.mean(np.array(p_values) < 0.05, axis=0)
        for name, share in zip(("four groups", "any pair", "between"), shares, strict=True):
            figures.append(_rate(f"{kind}, {name}", share, cohorts))
    yield figures


def vigilance(cohorts=100):
    yield f"{cohorts} cohorts of 300 people. {NOMINAL}"
    found = [ANALYSIS.run(cohort(people(300, seed))).tables for seed in range(cohorts)]

    def together(name):
        return pd.concat(tables[f"vigilance_{name}"] for tables in found)

    tests = pd.concat([together("ks"), together("tests")]).groupby("test")["p"]
    yield [
        *(_rate(f"{test}, {len(p)} tests", (p < 0.05).mean(), len(p)) for test, p in tests),
        Figure("Candidates selected (%)", 100 * together("candidates")["selected"].mean(), 1),
    ]
    areas = together("auc").query("model == 'stepwise model'")[["auc_in_sample", "auc_cross_validated"]]
    yield areas.agg(["count", "mean", "sem"]).T.astype({"count": int}).reset_index(names="stepwise model")
