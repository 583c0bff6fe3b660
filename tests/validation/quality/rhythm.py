"""Variability on real hearts with ectopic beats and fibrillation, and on a pulse wave with movement."""

from dataclasses import astuple

import numpy as np
import pandas as pd

import nightpulse
from support.shared_data import DATA, scoring
from support.signals.hearts import as_list, breathing_heart, rmssd_ms
from support.signals.real_rhythms import SHAPES, pulse_of, with_movement
from validation import people
from validation.figures import Figure

PARTS = {"tuned on": False, "set aside": True}
# Clean epochs kept by release 0dcac5c, in per cent, of the people tuned on and of those set aside.
KEPT_BEFORE = {"sinus": (100.0, 100.0), "apnea-ecg": (99.19, 93.24)}


def records(source, set_aside):
    return [record for record in people.records(source) if record.set_aside == set_aside]


def epochs_of(recording):
    return nightpulse.analyze(recording, only="variability").tables["epochs"]


def listed(source, record):
    return epochs_of(nightpulse.read(DATA / source / f"{record.name}.beats.csv"))


def scored(pairs):
    scores = [
        scoring().score_rhythm(epochs.start_s, epochs.rmssd_ms, record.times_s, record.labels, record.rhythms)
        for record, epochs in pairs
    ]
    return scoring().RhythmScore(*np.sum([astuple(score) for score in scores], axis=0))


def ectopy(set_aside):
    own, rng = records("mitdb", set_aside), np.random.default_rng(0)

    def as_wave(record, shape):
        weak = ~np.isin(record.labels, scoring().NORMAL_BEATS)
        return record, epochs_of(pulse_of(record.times_s, rng, shape, weak))

    for form, most, pairs in (
        ("beat lists", 5, [(record, listed("mitdb", record)) for record in own]),
        ("pulse waves", 8, [as_wave(record, shape) for record in own for shape in SHAPES]),
    ):
        score = scored(pairs)
        yield Figure(
            f"mitdb as {form}: mislead (% of {score.kept} kept)",
            100 * score.misleading / score.kept,
            1,
            most=most,
        )
        yield Figure(
            f"mitdb as {form}: kept (% of {score.clean} clean)",
            100 * score.clean_kept / score.clean,
            1,
            least=95,
        )


def fibrillation(set_aside):
    score = scored([(record, listed("afdb", record)) for record in records("afdb", set_aside)])
    share = 100 * score.fibrillating_kept / score.fibrillating
    yield Figure(f"afdb: get an RMSSD (% of {score.fibrillating} fibrillating)", share, 1, most=3)
    yield Figure(f"afdb: kept (% of {score.clean} others)", 100 * score.clean_kept / score.clean, 1, least=85)


def sinus_rhythm(set_aside):
    for source, before in KEPT_BEFORE.items():
        score = scored([(record, listed(source, record)) for record in records(source, set_aside)])
        share = 100 * score.clean_kept / score.clean
        yield Figure(f"{source}: kept (% of {score.clean})", share, 1, least=before[set_aside] - 1)


def movement(set_aside):
    """Two hours of each record, in each shape of pulse; the truth is what its beat list gives."""
    rng, pairs = np.random.default_rng(1), []
    for record in (*records("sinus", set_aside), *records("slpdb", set_aside)):
        times_s = record.times_s[record.times_s < 7200]
        true_ms = epochs_of(as_list(times_s)).rmssd_ms
        for shape in SHAPES:
            found_ms = epochs_of(with_movement(pulse_of(times_s, rng, shape), rng)).rmssd_ms
            pairs.append(pd.DataFrame({"true": true_ms, "found": found_ms}).dropna(subset="true"))
    true_ms, found_ms = pd.concat(pairs).to_numpy().T
    kept = np.isfinite(found_ms)
    off = np.abs(found_ms - true_ms)[kept] > np.maximum(10, true_ms[kept] / 4)
    yield Figure(
        f"Movement: off by over 25 % and 10 ms (% of {kept.sum()} kept)", 100 * off.mean(), 1, most=2
    )
    yield Figure("Movement: kept (%)", 100 * kept.mean(), 1, least=90)


def young_hearts():
    errors, kept = [], []
    for depth in (0.15, 0.3):  # 30 % from trough to crest, and either way
        for per_minute in (10, 12, 15, 17):
            for interval_s in (0.8, 1.0):
                times_s = breathing_heart(900, depth, per_minute, interval_s)
                found_ms = epochs_of(as_list(times_s)).rmssd_ms
                kept.append(found_ms.notna().mean())
                errors.append(abs(found_ms.mean() / rmssd_ms(times_s) - 1))
    yield Figure(
        f"Simulated young hearts: fewest epochs kept, of {len(kept)} (%)", 100 * min(kept), 1, least=100
    )
    yield Figure("Simulated young hearts: largest error of RMSSD (%)", 100 * np.max(errors), 1, most=6)


def rhythm(parts=PARTS):
    for part in parts:
        yield f"The people {part}. Their beats are real; waves and movement are synthetic."
        rows = (ectopy, fibrillation, sinus_rhythm, movement)
        yield [figure for row in rows for figure in row(PARTS[part])]
    yield list(young_hearts())
