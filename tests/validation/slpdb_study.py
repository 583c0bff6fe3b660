"""The slpdb nights as a study: which of the blood-flow paper's stage differences show in heart beats."""

import tempfile
from collections import Counter
from itertools import product
from pathlib import Path

import pandas as pd

from support.cli import run_cli
from support.shared_data import DATA
from validation.figures import Figure

# Pairs of (higher, lower) stage that section 3.3 of the paper states for the ECG.
FALLS_WITH_DEPTH = [*product(["W", "R"], ["N2", "N3"]), ("N1", "N2"), ("N1", "N3"), ("N2", "N3")]
PUBLISHED = {
    "mean_ibi_ms": [*product(["N1", "N2", "N3", "R"], ["W"]), ("N2", "R"), ("N3", "R")],
    "sdnn_ms": [*product(["W", "R", "N1", "N2"], ["N3"]), ("N1", "N2")],
    "rmssd_ms": [("N2", "W"), ("N3", "W"), ("N2", "N1"), ("N2", "N3")],
    "pnn50_pct": list(product(["N2", "N3"], ["W", "R"])),
    "lfn": FALLS_WITH_DEPTH,
    "hfn": [pair[::-1] for pair in FALLS_WITH_DEPTH],
    "lf_hf": FALLS_WITH_DEPTH,
    "apen": [("W", "N1"), ("W", "N2"), ("R", "N2")],
    "dfa1": FALLS_WITH_DEPTH,
    "dfa2": FALLS_WITH_DEPTH,
}
VERDICTS = ["Appears", "Not shown, same direction", "Not shown, other direction", "Reversed"]


def write_manifest(path):
    rows = [
        # slp01a and slp01b are one person, as are slp02a and slp02b.
        {
            "participant": beats.name[:5],
            "recording": beats,
            "hypnogram": beats.with_name(beats.name.replace("beats", "stages")),
        }
        for beats in sorted((DATA / "slpdb").resolve().glob("*.beats.csv"))
    ]
    pd.DataFrame(rows).to_csv(path, index=False)


def verdicts(pairs):
    """For each published difference: its measure, its verdict here, and the evidence in words."""
    for measure, published in PUBLISHED.items():
        own = pairs[pairs["measure"] == measure]
        for both in published:
            (pair,) = own[own["stage_a"].isin(both) & own["stage_b"].isin(both)].itertuples()
            same = pair.higher == both[0]
            verdict = VERDICTS[(0 if same else 3) if pair.bf10 > 3 else (1 if same else 2)]
            yield measure, verdict, f"{both[0]} > {both[1]} ({pair.bf10:.2f}{'*' * (pair.p_holm < 0.05)})"


def slpdb_study():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_manifest(folder / "nights.csv")
        run_cli("study", folder / "nights.csv", "-o", folder / "study", "--only", "variability")
        listed = len(pd.read_csv(folder / "nights.csv"))
        analysed = (pd.read_csv(folder / "study" / "nights.csv")["status"] == "analysed").sum()
        pairs = pd.read_csv(folder / "study" / "stage_pairs.csv")
    found = pd.DataFrame(verdicts(pairs), columns=["measure", "verdict", "words"])
    counts = Counter(found["verdict"])
    yield [
        Figure(f"Records analysed, of {listed}", analysed, 0, least=listed),
        *(Figure(f"{verdict}, of {len(found)} published", counts[verdict], 0) for verdict in VERDICTS),
    ]
    yield "A difference appears where BF10 (in brackets) is above 3. A star marks Holm-corrected p < 0.05."
    cells = found.groupby(["measure", "verdict"])["words"].agg(", ".join).unstack()
    yield cells.reindex(index=list(PUBLISHED), columns=VERDICTS).reset_index()
    people = pairs[pairs["measure"].isin(PUBLISHED)].groupby(["cases", "stage_a", "stage_b"])["n"]
    yield people.agg(fewest_people="min", most_people="max").reset_index()
