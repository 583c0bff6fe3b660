"""The sleep predictor: planted episodes found, false ones in controls, and those of a real waking wrist."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import nightpulse
from support.shared_data import DATA
from support.signals.drowsy_pulse import CONTROLS, episodes_of, found
from validation.figures import Figure

SEEDS = range(1000, 1050)  # those below 1000 were used to design the rule
HOURS = len(SEEDS) / 2


def planted():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        tables = {
            kind: list(pool.map(partial(episodes_of, kind), SEEDS)) for kind in ("antiphase", *CONTROLS)
        }
    hits = sum(map(found, tables["antiphase"]))
    figures = [Figure(f"Planted episodes found, of {len(SEEDS)}", hits, 0, least=0.9 * len(SEEDS))]
    for kind, own in tables.items():
        most = HOURS / 2 if kind in CONTROLS else None
        figures.append(Figure(f"{kind}: episodes in {HOURS:g} h", sum(map(len, own)), 0, most=most))
    yield figures


def waking_wrist():
    figures = []
    for path in sorted(DATA.glob("wrist/*.ppg.csv")):
        summary = nightpulse.analyze(nightpulse.read(path), only="drowsiness").summary
        (channel,) = summary["analyses"]["drowsiness"]["channels"].values()
        figures += [
            Figure(f"wrist/{path.name}: seconds still enough to judge", channel["judged_s"], 0),
            Figure(f"wrist/{path.name}: episodes", channel["episodes"], 0),
        ]
    yield figures
