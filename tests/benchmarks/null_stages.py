"""How often the stage comparison finds a difference in simulated cohorts that have none, in per cent."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.stage_cohorts import MEASURES, false_positives

ROUNDS = 40

if __name__ == "__main__":
    print(f"{ROUNDS * len(MEASURES)} independent samples a row")
    for seed, (kind, people) in enumerate([("normal", 40), ("unequal", 20), ("gaps", 12), ("skewed", 20)]):
        rates = false_positives(ROUNDS, people, kind, seed)
        print(
            f"{kind:8}{people:3}",
            *(f"{name} {100 * rate:.1f}" for name, rate in rates.items()),
            sep=" | ",
            flush=True,
        )
