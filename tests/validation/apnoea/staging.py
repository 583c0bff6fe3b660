"""Whether the stager gains from the apnoea estimate as one more measure."""

from importlib import import_module

import numpy as np

from nightpulse.measures.apnoea.model import bundled_model
from nightpulse.measures.staging.context import smooth
from nightpulse.measures.staging.features import heart_features
from nightpulse.measures.staging.training import Example, train
from support.shared_data import DATA, scoring
from validation import people
from validation.figures import Figure

SEEDS = range(3)


def example(night, with_apnoea):
    features = heart_features(night.heart, night.starts_s)
    if with_apnoea and features.kind == "beats":
        minutes = bundled_model().estimate(night.heart, None, night.starts_s[::2]).probability
        chances = np.repeat(minutes, 2)[: len(night.starts_s)]
        more = {"beat.apnoea": chances, "beat.apnoea.5min": smooth(chances, 5)}
        more["beat.apnoea.step"] = smooth(chances, 2) - smooth(chances, 20)
        features = features._replace(columns=features.columns.assign(**more))
    return Example(night.person, features, night.stages.tolist())


def kappa(nights, examples, seed):
    scored, estimated = [], []
    for person in sorted({night.person for night in nights if night.source == "slpdb"}):
        stager = train([own for own in examples if own.person != person], seed)
        for own in (own for own in examples if own.person == person):
            scored += own.stages
            estimated += stager.predict(own.features).stages
    return scoring().kappa(scored, estimated, scoring().THREE_CLASSES)


def stager_with_apnoea():
    yield "Kappa for W, NREM and R in slpdb, leaving one person out, trained on the nights as recorded."
    people.reach_training()
    nights = import_module("nights").scored_nights(DATA)
    for with_apnoea, name in ((False, "Without"), (True, "With")):
        examples = [example(night, with_apnoea) for night in nights]
        yield [
            Figure(f"{name} the estimate, seed {seed}", kappa(nights, examples, seed), 3) for seed in SEEDS
        ]
