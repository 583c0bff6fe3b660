"""The beat detectors on intensive-care recordings, against their model-labelled R peaks."""

from functools import partial

import numpy as np

from nightpulse import Recording, analyze, detect_beats
from nightpulse.measures.beats.detection import find_beats
from nightpulse.recording import Channel
from support.bidmc import bidmc_channels, bidmc_records
from support.shared_data import scoring
from validation.figures import Figure

# The least F1 in per cent and the largest interval error in ms. The paper's method is what it is.
TARGETS = {"board": (99.15, 5.7), "default": (99.23, 4.2), "paper": (None, None)}
PEER = "NeuroKit2"
LEADS = {"board": 0, "default": 1}  # over the peer's F1 on the hard records, in points
SET_ASIDE = slice(1, None, 3)  # of the hard records, in the order of their names


def _figures(name, scores, least_f1=None, most_ms=None):
    overall = scoring().summarise(scores)
    return [
        Figure(f"{name}: mean F1 (%)", overall.f1, least=least_f1),
        Figure(f"{name}: lowest F1 (%)", min(score.f1 for score in scores), 1),
        Figure(f"{name}: median interval error (ms)", overall.interval_mae_ms, most=most_ms),
        Figure(f"{name}: median RMSSD error (ms)", overall.rmssd_error_ms),
    ]


def _scores(method, folder="bidmc"):
    detect = _neurokit if method == PEER else partial(detect_beats, method=method)
    return [
        scoring().score_beats(detect(pulse, scoring().BOARD_HZ), *truth)
        for pulse, *truth in bidmc_records(folder)
    ]


def _neurokit(pulse, fs):
    import neurokit2 as nk

    return nk.ppg_findpeaks(nk.ppg_clean(pulse, sampling_rate=fs), sampling_rate=fs)["PPG_Peaks"] / fs


def pulse_figures(method):
    return _figures(f"Pulse, {method}", _scores(method), *TARGETS[method])


def hard_beats():
    scores = {method: _scores(method, "icu") for method in (PEER, *LEADS)}
    for name, part in {"All": slice(None), "Set aside": SET_ASIDE}.items():
        yield f"{name}: {len(scores[PEER][part])} records at 39.0625 Hz, with model-labelled R peaks."
        figures = _figures(PEER, scores[PEER][part])
        for method, lead in LEADS.items():
            figures += _figures(method, scores[method][part], round(figures[0].value + lead, 3))
        yield figures


def _kept_by_paper(name, channels):
    results = (analyze(Recording({"heart": one}), only="variability", method="paper") for one in channels)
    kept = [not why for own in results for why in own.tables["epochs"]["rejected"]]
    return Figure(f"{name}, paper: epochs kept (%)", 100 * np.mean(kept), 1)


def beats():
    ecgs = list(bidmc_channels("ECG II"))
    yield f"{len(ecgs)} BIDMC records of 8 min, against model-labelled R peaks. The pulse is at 39.0625 Hz."
    figures = [figure for method in TARGETS for figure in pulse_figures(method)]
    pulses = (Channel(pulse, scoring().BOARD_HZ, role="ppg") for pulse, *_ in bidmc_records())
    figures.append(_kept_by_paper("Pulse", pulses))
    for method in ("default", "paper"):
        scores = [scoring().score_beats(find_beats(ecg, method).times_s, *truth) for ecg, *truth in ecgs]
        figures += _figures(f"ECG, {method}", scores)
    yield [*figures, _kept_by_paper("ECG", (ecg for ecg, *_ in ecgs))]
