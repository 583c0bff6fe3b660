"""Scored events and the bundled estimate on real nights. `make apnoea` measures the people set aside."""

import csv
import re
from collections import Counter

import pandas as pd

import nightpulse
from nightpulse.measures.apnoea.model import bundled_model
from support.shared_data import DATA, scoring
from validation.figures import Figure
from validation.people import records

TARGETS = {("apnea-ecg", "beats"): 0.68, ("hugcdn", "beats"): 0.56, ("hugcdn", "beats and SpO2"): 0.76}
FORMATS = DATA / "formats"


def analysed(beats, scored=None):
    hypnogram = scored and nightpulse.read_hypnogram(scored)
    return nightpulse.analyze(nightpulse.read(beats), hypnogram, only="apnoea")


def event_counts():
    """Against the files' bytes and cells, counted without any reader of ours."""
    beats, marks = DATA / "slpdb" / "slp48.beats.csv", FORMATS / "wfdb" / "slp48.st"
    words = Counter(re.findall(r" ([A-Z]+)(?=[ \0])", marks.read_bytes().decode("latin-1")))
    codes = {"obstructive_apnoeas": "OA X", "central_apnoeas": "CA CAA", "hypopnoeas": "H HA"}
    codes["arousals"] = "A X CAA HA LA"
    cases = [(marks, {name: sum(words[code] for code in own.split()) for name, own in codes.items()})]
    noxturnal = FORMATS / "hypnograms" / "noxturnal_events.csv"
    cells = Counter(row[2] for row in csv.reader(noxturnal.read_text("utf-16").splitlines()))
    cases.append((noxturnal, dict.fromkeys(codes, 0) | {"arousals": cells["Micro-éveil"]}))
    figures = []
    for path, counts in cases:
        found = analysed(beats, path).summary["analyses"]["apnoea"]["scored"]
        figures += [Figure(f"{path.name}: {name}", found[name], 0, own, own) for name, own in counts.items()]
    return figures


def healthy_nights():
    rows = []
    for record in records("sinus"):
        own = analysed(DATA / "sinus" / f"{record.name}.beats.csv").summary["analyses"]["apnoea"]
        rows.append((record.name, own["judged_min"], own["disturbed_min"], own["disturbed_min_per_h"]))
    return pd.DataFrame(rows, columns=["record", "judged_min", "disturbed_min", "disturbed_min_per_h"])


def third_laboratory():
    minutes = analysed(DATA / "slpdb" / "slp48.beats.csv", FORMATS / "wfdb" / "slp48.st").tables["apnoea"]
    pair = [dict(enumerate(minutes[name].fillna(0).astype(bool))) for name in ("scored", "apnoea")]
    return Figure("slp48: kappa per minute", scoring().minute_kappa([pair]))


def apnoea():
    yield event_counts()
    yield "As `make apnoea` stored them, for the third of the people whom it sets aside:"
    about = bundled_model().about
    for row, waved in zip(about["agreement"], about["pulse_wave"], strict=True):
        name = f"{row['set']}, {row['basis']}"
        yield [
            Figure(f"{name}: kappa", row["kappa"], 3, TARGETS[row["set"], row["basis"]]),
            Figure(f"{name}: lost in a pulse wave", row["kappa"] - waved["kappa"], 3, most=0.03),
            Figure(f"{name}: false minutes per hour in controls", row["false_min_per_h_in_controls"], 1),
            Figure(f"{name}: calibration error", row["calibration_error"], 3),
        ]
    yield [
        Figure(f"{row['set']}, trained on the other: kappa", row["kappa"])
        for row in about["trained_on_the_other"]
    ]
    yield "The bundled model, on sets that it was not trained on. The healthy nights have no labels."
    yield (healthy := healthy_nights())
    per_h = 60 * healthy["disturbed_min"].sum() / healthy["judged_min"].sum()
    yield [Figure("sinus: disturbed minutes per hour", per_h, 1), third_laboratory()]
