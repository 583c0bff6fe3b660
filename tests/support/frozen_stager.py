"""The inputs on which a frozen version-1 stager must always give the same output. Never change them."""

import numpy as np
import pandas as pd

from nightpulse.measures.staging.features import heart_features
from nightpulse.recording import Beats, Channel

EPOCHS = 1500


def estimates(stager):
    """By formula alone: over 10 h in one piece, a long gap, a short one, doubtful beats and a stuck rate."""
    n = np.arange(50_000.0)
    slow = 0.08 * np.sin(n / 900) + 0.04 * np.sin(n / 9 + 40 * np.sin(n / 700)) * np.sin(n / 333)
    surges = 0.25 * np.sin(n / 97 + np.sin(n / 1000)) ** 200
    intervals_s = 0.9 + slow - surges + 0.03 * np.sin(1.5 * n + 30 * np.sin(n / 150))
    times_s = np.cumsum(intervals_s)
    lost = ((times_s > 38_000) & (times_s < 40_500)) | ((times_s > 5000) & (times_s < 5200))
    beats = Beats(times_s, ~lost & (n % 211 > 0), n % 1009 == 0)
    bpm = np.where(lost, np.nan, np.where((n > 9000) & (n < 10_000), 61, 60 / (0.9 + slow - surges)))
    starts_s = 30.0 * np.arange(EPOCHS)
    from_beats = heart_features(beats, starts_s)
    return {
        "beats": stager.predict(from_beats),
        "extra": stager.predict(from_beats, pd.DataFrame({"flow": np.sin(starts_s / 777) + starts_s / 1e5})),
        "heart_rate": stager.predict(heart_features(Channel(bpm[::5], 1 / 4.5), starts_s)),
    }
