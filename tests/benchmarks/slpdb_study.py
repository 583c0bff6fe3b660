"""Run the slpdb nights as a study, and look for the blood-flow paper's stage differences in heart beats.

Usage: python tests/benchmarks/slpdb_study.py FOLDER
"""

import subprocess
import sys
from collections import Counter
from itertools import product
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.shared_data import DATA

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


def compare(pairs):
    print("| Measure |", " | ".join(VERDICTS), "|\n" + "|---" * (len(VERDICTS) + 1) + "|")
    counts = Counter()
    for measure, published in PUBLISHED.items():
        cells = {verdict: [] for verdict in VERDICTS}
        own = pairs[pairs["measure"] == measure]
        for both in published:
            (pair,) = own[own["stage_a"].isin(both) & own["stage_b"].isin(both)].itertuples()
            same = pair.higher == both[0]
            verdict = VERDICTS[(0 if same else 3) if pair.bf10 > 3 else (1 if same else 2)]
            cells[verdict].append(f"{both[0]} > {both[1]} ({pair.bf10:.2f}{'*' * (pair.p_holm < 0.05)})")
            counts[verdict] += 1
        print(f"| `{measure}` |", " | ".join(", ".join(cell) for cell in cells.values()), "|")
    print(dict(counts))
    print(
        pairs[pairs["measure"].isin(PUBLISHED)]
        .groupby(["cases", "stage_a", "stage_b"])["n"]
        .agg(["min", "max"])
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    write_manifest(folder / "nights.csv")
    command = ["study", folder / "nights.csv", "-o", folder / "study", "--only", "variability"]
    subprocess.run([sys.executable, "-m", "nightpulse", *command], check=True)
    compare(pd.read_csv(folder / "study" / "stage_pairs.csv"))
