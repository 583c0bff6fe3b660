"""The beat detectors on the BIDMC recordings, against their model-labelled R peaks."""

import numpy as np

from nightpulse import detect_beats
from nightpulse.measures.beats.detection import find_beats
from nightpulse.measures.beats.paper.steps import paper_beats, paper_epochs
from nightpulse.recording import Channel
from support.bidmc import bidmc_channels, bidmc_records
from support.shared_data import scoring
from validation.figures import Figure

# The least F1 in per cent and the largest interval error in ms. The paper's method is what it is.
TARGETS = {"board": (99.0, 5.7), "default": (99.2, 4.8), "paper": (None, None)}


def _figures(name, scores, least_f1=None, most_ms=None):
    overall = scoring().summarise(scores)
    return [
        Figure(f"{name}: mean F1 (%)", overall.f1, least=least_f1),
        Figure(f"{name}: lowest F1 (%)", min(score.f1 for score in scores), 1),
        Figure(f"{name}: median interval error (ms)", overall.interval_mae_ms, most=most_ms),
        Figure(f"{name}: median RMSSD error (ms)", overall.rmssd_error_ms),
    ]


def pulse_figures(method):
    scores = [
        scoring().score_beats(detect_beats(pulse, scoring().BOARD_HZ, method), *truth)
        for pulse, *truth in bidmc_records()
    ]
    return _figures(f"Pulse, {method}", scores, *TARGETS[method])


def _kept_by_paper(name, channels):
    kept = [not epoch.rejected for one in channels for epoch in paper_epochs(one, 90 * np.arange(5))]
    return Figure(f"{name}, paper: epochs kept (%)", 100 * np.mean(kept), 1)


def beats():
    ecgs = list(bidmc_channels("ECG II"))
    yield f"{len(ecgs)} BIDMC records of 8 min, against model-labelled R peaks. The pulse is at 39.0625 Hz."
    figures = [figure for method in TARGETS for figure in pulse_figures(method)]
    pulses = (Channel(pulse, scoring().BOARD_HZ) for pulse, *_ in bidmc_records())
    figures.append(_kept_by_paper("Pulse", pulses))
    for method, detect in {"default": find_beats, "paper": paper_beats}.items():
        scores = [scoring().score_beats(detect(ecg).times_s, *truth) for ecg, *truth in ecgs]
        figures += _figures(f"ECG, {method}", scores)
    yield [*figures, _kept_by_paper("ECG", (ecg for ecg, *_ in ecgs))]
