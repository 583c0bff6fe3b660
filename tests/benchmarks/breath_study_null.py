"""False positives of the breath study's tests, over cohorts without any effect."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))

from nightpulse.analyses.breaths.groups import GROUPS
from nightpulse.study.breaths import between, within
from support.breath_cohorts import draw

COHORTS, PATIENTS, CONTROLS = 2000, 49, 9

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for skewed in (False, True):
        p_values = []
        for _ in range(COHORTS):
            values = draw(rng, PATIENTS + CONTROLS, skewed=skewed)
            overall, pairs = within.compare(pd.DataFrame(values[:PATIENTS], columns=GROUPS))
            means = values.mean(axis=1)
            (apart,) = between.compare({"patient": means[:PATIENTS], "control": means[PATIENTS:]})
            p_values.append([overall["p"], min(pair["p_adjusted"] for pair in pairs), apart["p"]])
        rates = 100 * np.mean(np.array(p_values) < 0.05, axis=0)
        kind = "log-normal" if skewed else "normal"
        print(kind, "four groups {:.1f} %, any pair {:.1f} %, between {:.1f} %".format(*rates))
