"""Whether a pulse ever settles as a sleeper's does."""

from __future__ import annotations

import numpy as np
import pandas as pd

from nightpulse.recording import Floats

# In epochs of 30 s. Means of 2 min are free of apnoea's cycles, and 30 min is a short bout of sleep.
MEAN_EPOCHS, WINDOW_EPOCHS = 4, 60
RESTLESS_PCT, AWAKE_PCT = 2.5, 4.0
EXERTION = 1.5  # times the median rate, for 2 min


def unrest_pct(log_rate: Floats) -> float:
    """The median change of rate from one 2 min to the next, in the calmest half hour; NaN if there is none.

    `log_rate` is the mean of each epoch, NaN where unknown.
    """
    means = pd.Series(log_rate).rolling(MEAN_EPOCHS, min_periods=MEAN_EPOCHS - 1).mean()
    steps = means.diff(MEAN_EPOCHS).abs().dropna()
    if len(steps) < WINDOW_EPOCHS // 2:
        return np.nan
    return 100 * float(steps.rolling(min(WINDOW_EPOCHS, len(steps))).median().min())


def is_awake(log_rate: Floats) -> bool:
    """Whether the evidence is clear: a pulse far from settling, or a restless one with exercise in it."""
    unrest, rates = unrest_pct(log_rate), pd.Series(log_rate)
    exerted = rates.rolling(MEAN_EPOCHS).mean().max() - rates.dropna().median() > np.log(EXERTION)
    return bool(unrest > (RESTLESS_PCT if exerted else AWAKE_PCT))
