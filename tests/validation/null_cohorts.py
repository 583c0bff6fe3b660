"""How often a study finds a difference in simulated cohorts that have none."""

import numpy as np
import pandas as pd

from nightpulse.analyses.breaths.groups import GROUPS
from nightpulse.study import variability
from nightpulse.study.breaths import ANALYSIS as BREATHS
from nightpulse.study.breaths import between, within
from nightpulse.study.vigilance import ANALYSIS
from support.cohorts import uneven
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


def _shares(p_values):
    return [_rate(f"{name}, {len(p)} tests", (p < 0.05).mean(), len(p)) for name, p in p_values.items()]


def _gathered(findings):
    found = [one.tables for one in findings]
    return lambda name: pd.concat([own[name].assign(cohort=number) for number, own in enumerate(found)])


def _least(table, column):
    return table.groupby(["cohort", "measure"])[column].min().dropna()


def uneven_stages(cohorts=150, people=24):
    yield f"{cohorts} cohorts of {people} people, four measures each. {NOMINAL}"
    rng, measures = np.random.default_rng(0), MEASURES[:4]
    table = _gathered(
        variability.ANALYSIS.run(uneven.stage_cohort(rng, people, measures, mixed_model=True))
        for _ in range(cohorts)
    )
    pairs, tests, mixed = (
        table("stage_pairs"),
        table("stage_tests").query("chosen"),
        table("stage_mixed_pairs"),
    )
    trend = tests["test"] == "linear trend"
    p_values = {"Pair": pairs["p"], "Any pair, Holm": _least(pairs, "p_holm")}
    p_values |= {
        "All five": tests["p"][~trend],
        "Trend": tests["p"][trend],
        "Airflow": table("stage_airflow")["p"],
    }
    p_values |= {"Mixed, pair": mixed["p"], "Mixed, any pair": _least(mixed, "p_holm")}
    p_values["Mixed, all"] = table("stage_mixed_tests")["p"]
    yield [
        *_shares({name: p.dropna() for name, p in p_values.items()}),
        Figure("BF10 > 3 (%)", 100 * (pairs["bf10"].dropna() > 3).mean(), 1),
    ]
    table = _gathered(
        variability.ANALYSIS.run(uneven.stage_cohort(rng, people, measures, [0, 0, 0, 1.5, 0], True))
        for _ in range(20)
    )
    yield [
        Figure(f"A planted rise in N3 found after Holm, in {name} (%)", 100 * (p < 0.05).mean(), 1, least=80)
        for name in ("stage_pairs", "stage_mixed_pairs")
        for p in [table(name).query("stage_a == 'N2' and stage_b == 'N3'")["p_holm"]]
    ]


def uneven_breaths(cohorts=200, people=24):
    yield f"{cohorts} cohorts of {people} people, three measures each. {NOMINAL}"
    rng, measures = np.random.default_rng(0), within.MEASURES[:3]
    table = _gathered(BREATHS.run(uneven.breath_cohort(rng, people, measures)) for _ in range(cohorts))
    pairs = table("breath_within_pairs").query("cases == 'complete'")
    p_values = {"Four groups": table("breath_within")["p"], "Any pair": _least(pairs, "p_adjusted")}
    yield _shares(p_values | {"Thirds": table("breath_parts")["p"]})
    table = _gathered(
        BREATHS.run(uneven.breath_cohort(rng, people, measures, [0, 0, 0, 1])) for _ in range(20)
    )
    yield [
        Figure(
            "A planted rise in FL(+) found (%)",
            100 * (table("breath_within")["p"] < 0.05).mean(),
            1,
            least=80,
        )
    ]


def uneven_vigilance(cohorts=120, people=200):
    yield f"{cohorts} cohorts of {people} people. {NOMINAL}"
    table = _gathered(ANALYSIS.run(uneven.vigilance_cohort(people, seed)) for seed in range(cohorts))
    tests, fixed = table("vigilance_tests"), table("vigilance_published").query("selection == 'fixed'")
    p_values = {
        "Time under 90 %": tests.query("variable == 't90_min'")["p"],
        "By sex": table("vigilance_by_sex")["p"],
    }
    p_values["Published regression"] = fixed.query("variable == sleep_variable")["p"]
    table = _gathered(ANALYSIS.run(uneven.vigilance_cohort(48, seed, images=True)) for seed in range(30))
    curves = table("vigilance_curve_ks")["p"].dropna()
    yield [
        *_shares({name: p.dropna() for name, p in p_values.items()}),
        Figure(
            f"The paper's test of median curves, {len(curves)} tests (%)", 100 * (curves < 0.05).mean(), 1
        ),
    ]
