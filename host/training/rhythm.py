"""Train the bundled rhythm model: `make rhythm`. The people set aside in `records` are never seen."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import planted
from numpy.random import Generator
from planted import ECTOPIC, IRREGULAR, NORMAL, Heart, log_uniform
from records import Record, records
from scipy.ndimage import maximum_filter1d, median_filter
from sklearn.neural_network import MLPClassifier

from nightpulse.measures.quality.patterns import patterns
from nightpulse.recording import Floats

CREDITS = [
    "MIT-BIH Arrhythmia Database (Moody and Mark 2001; PhysioNet doi:10.13026/C2F305), ODC-By 1.0",
    "MIT-BIH Atrial Fibrillation Database (Moody and Mark 1983; doi:10.13026/C2MW2D), ODC-By 1.0",
    "Holter beats (Stein 2003, doi:10.13026/C2S881, ODC-By 1.0; Irurzun et al. 2021, CC BY 4.0)",
    "Apnea-ECG (Penzel et al. 2000) and slpdb (Ichimaru and Moody 1999), PhysioNet, ODC-By 1.0",
    "HuGCDN2014-OXI (Julia-Serda et al. 2023; doi:10.17632/cdxs63gdzc.1), CC BY 4.0",
]
UNLABELLED = ("sinus", "apnea-ecg", "slpdb", "hugcdn")
# The share of the pieces from each kind of heart.
MIX = {"labelled": 0.14, "fibrillating": 0.08, "unlabelled": 0.54, "breathing": 0.2, "simulated af": 0.04}
PIECE_BEATS, PIECES, ROUNDS, AVERAGED_ROUNDS = 200, 1500, 80, 25
HIDDEN = (96, 32)


def suspect(logs: Floats) -> bool:
    """Whether an interval is halved, doubled without fading, or abruptly short and soon back."""
    over, steps = logs - median_filter(logs, 11, mode="mirror"), np.diff(logs)
    abrupt = max(0.11, 8 * np.quantile(np.abs(steps), 0.25))
    back = maximum_filter1d(steps, 5, origin=-2) > abrupt
    early = (steps < -abrupt) & (over[1:] < -0.11) & back
    doubled = (over[:-1] > np.log(1.7)) & ((over[1:] < 0.11) | (over[1:] > np.log(1.7)))
    return bool(early.any() or doubled.any() or over.min() < np.log(0.6))


def pieces(sets: dict[str, list[Record]], rng: Generator) -> Iterator[Heart]:
    fibrillating = [np.diff(r.times_s)[np.isin(r.rhythms[1:], ("AFIB", "AFL"))] for r in sets["afdb"]]

    def start_in(length: int) -> slice:
        first = int(rng.integers(max(length - PIECE_BEATS, 1)))
        return slice(first, first + PIECE_BEATS)

    def any_of(source: str) -> tuple[Record, slice]:
        record = sets[source][rng.integers(len(sets[source]))]
        return record, start_in(len(record.times_s))

    def sinus_logs() -> Floats:
        """Of a piece in which a plain rule sees nothing amiss, as nobody has marked its faults."""
        while True:
            record, part = any_of(rng.choice(UNLABELLED, p=(0.3, 0.4, 0.1, 0.2)))
            logs = np.log(np.diff(record.times_s[part]).clip(0.2, 3))
            if not suspect(logs):
                return np.asarray(logs)

    for kind in rng.choice(list(MIX), PIECES, p=list(MIX.values())):
        if kind == "labelled":
            record, part = any_of("mitdb")
            assert record.labels is not None
            classes = np.where(np.isin(record.labels[part], ("N", "L", "R")), NORMAL, ECTOPIC)
            classes[np.isin(record.rhythms[part], ("AFIB", "AFL"))] = IRREGULAR
            heart = Heart(record.times_s[part], classes)
        elif kind in ("fibrillating", "simulated af"):
            real = fibrillating[rng.integers(len(fibrillating))]
            intervals = (
                real[start_in(len(real))]
                if kind == "fibrillating"
                else planted.fibrillating_heart(rng, PIECE_BEATS)
            )
            heart = Heart(np.cumsum(intervals), np.full(len(intervals), IRREGULAR))
        else:
            if kind == "breathing":
                intervals = planted.breathing_heart(rng, PIECE_BEATS)
            else:
                # The liveliest of a few, as large swings are what a fault must be told from.
                logs = max(
                    (sinus_logs() for _ in range(rng.choice([1, 1, 8]))),
                    key=lambda own: np.quantile(abs(np.diff(own)), 0.4),
                )
                gain = min(log_uniform(rng, 0.6, 2.5), max(1, 0.12 / logs.std()))
                # Some as fast as a child's, or every fast and even heart would pass for flutter.
                fast = rng.random() < 0.2
                swings = (logs - logs.mean()) * (log_uniform(rng, 0.1, 1) if fast else gain)
                intervals = np.exp(swings) * (rng.uniform(0.36, 0.6) if fast else np.exp(logs.mean()))
            heart = Heart(np.cumsum(intervals), np.full(len(intervals), NORMAL))
            if rng.random() < (0.5 if np.diff(np.log(intervals)).std() < 0.1 else 0.25):
                heart = planted.with_ectopy(intervals, rng)
        if rng.random() < 0.25:
            heart = planted.misdetected(heart, rng)
        jitter_s = rng.normal(0, log_uniform(rng, 0.0005, 0.02) * (rng.random() < 0.6), len(heart.times_s))
        yield Heart(np.sort(heart.times_s * log_uniform(rng, 0.8, 1.25) + jitter_s), heart.classes)


def train(data: Path, seed: int) -> list[dict[str, object]]:
    rng = np.random.default_rng(seed)
    sets = {
        name: [r for r in records(data, name) if not r.set_aside] for name in ("mitdb", "afdb", *UNLABELLED)
    }
    learner = MLPClassifier(HIDDEN, alpha=0.003, batch_size=512, learning_rate_init=0.002, random_state=seed)
    history = []
    for _ in range(ROUNDS):  # each on fresh pieces
        hearts = list(pieces(sets, rng))
        rows = np.vstack([patterns(np.diff(heart.times_s, prepend=np.nan).clip(0.1)).T for heart in hearts])
        learner.partial_fit(rows, np.concatenate([heart.classes for heart in hearts]), classes=range(5))
        history.append([part.astype(float) for part in (*learner.coefs_, *learner.intercepts_)])
    # The mean of the last rounds has less of the optimiser's noise.
    parts = [
        np.mean(part, axis=0).round(4).tolist() for part in zip(*history[-AVERAGED_ROUNDS:], strict=True)
    ]
    layers = len(learner.coefs_)
    return [{"weights": w, "bias": b} for w, b in zip(parts[:layers], parts[layers:], strict=True)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("-o", "--output", type=Path, required=True)
    given = parser.parse_args()
    model = {"version": 1, "seed": given.seed, "trained_on": CREDITS, "layers": train(given.data, given.seed)}
    given.output.write_text(json.dumps(model, separators=(",", ":")) + "\n", encoding="utf-8")
