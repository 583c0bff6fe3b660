"""Cut the power in 200 seeded recordings; exit with 1 if a card is damaged or a log lacks more than 5 s."""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.board.card_nights import power_cut
from support.board.cards import FSCK

LIMIT_S = 5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cuts", type=int, default=200)
    cuts = parser.parse_args().cuts
    losses, failures = [], 0
    for seed in range(cuts):
        try:
            with tempfile.TemporaryDirectory() as folder:
                losses.append(power_cut(seed, folder))
            assert losses[-1] <= LIMIT_S, f"{losses[-1]:.2f} s lost"
        except AssertionError as error:
            failures += 1
            print(f"seed {seed}: {error}", flush=True)
    print(f"{cuts} power cuts, {failures} failed; fsck.vfat {'was run' if FSCK else 'is not installed'}")
    if losses:
        print(f"lost: median {statistics.median(losses):.2f} s, worst {max(losses):.2f} s")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
