"""False and missing beats planted in real lists: does the editor lead to them, and do edits undo them?"""

import numpy as np

from nightpulse import analyze
from nightpulse.analyses.steps import judged_night
from nightpulse.review.places import doubtful_places
from support.shared_data import DATA
from support.signals.hearts import as_list
from validation.figures import Figure

SETS = {"mitdb": "designed on", "sinus": "set aside", "slpdb": "set aside"}
FAULTS, FIRST_S = 10, 1800  # of each kind, in each record's first half hour


def _counts(times_s, seed):
    rng = np.random.default_rng(seed)
    times_s = times_s[times_s < times_s[0] + FIRST_S]
    false, missing = rng.choice(np.arange(20, len(times_s) - 20, 15), (2, FAULTS), replace=False)
    false_s = times_s[false] + rng.uniform(0.35, 0.65, FAULTS) * np.diff(times_s)[false]
    faulty = as_list(np.sort(np.append(np.delete(times_s, missing), false_s)))
    edits = [("", "remove", own) for own in false_s] + [("", "add", own) for own in times_s[missing]]
    clean, *others = (
        analyze(recording, only="variability", edits=own).tables["epochs"]["rmssd_ms"]
        for recording, own in ((as_list(times_s), None), (faulty, None), (faulty, edits))
    )
    spans_s = np.array([(place.start_s, place.end_s) for place in doubtful_places(judged_night(faulty))])
    met = [np.any((spans_s[:, 0] - 2 < own[2]) & (own[2] < spans_s[:, 1] + 2)) for own in edits]
    same = [np.isclose(own, clean, rtol=0.01, equal_nan=True).sum() for own in others]
    return [len(met), sum(met), len(clean), *same]


def edits():
    for name, use in SETS.items():
        paths = sorted(DATA.glob(f"{name}/*.beats.csv"))
        counts = [_counts(np.loadtxt(path, skiprows=1), seed) for seed, path in enumerate(paths)]
        faults, met, epochs, unedited, edited = np.sum(counts, axis=0)
        yield f"{name}, {use}: {len(paths)} records, {faults} faults, {epochs} epochs"
        yield [
            Figure("Faults within 2 s of a doubtful place, %", 100 * met / faults, 1, least=95),
            Figure(
                "Epochs whose RMSSD is within 1 % of the clean list's, unedited, %",
                100 * unedited / epochs,
                1,
            ),
            Figure("The same with the edits, %", 100 * edited / epochs, 1, least=95),
        ]
