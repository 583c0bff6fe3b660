"""The median pulsation frequency of the BIDMC records, against the ECG's median rate."""

import numpy as np

from nightpulse.measures.pulsation import spectrogram as measure
from support.bidmc import bidmc_channels
from validation.figures import Figure


def pulsation():
    errors = np.abs(
        [
            np.nanmedian(measure.pulsation(pulse).apf_bpm) - np.median(60 / np.diff(peaks_s))
            for pulse, peaks_s, _ in bidmc_channels("Pleth")
        ]
    )
    yield [
        Figure(f"Within 2 bpm of the ECG, of {len(errors)} BIDMC records", np.sum(errors <= 2), 0, least=25),
        Figure("Median error (bpm)", np.median(errors)),
        Figure("Largest error (bpm); the limit rules out a harmonic", errors.max(), most=10),
    ]
