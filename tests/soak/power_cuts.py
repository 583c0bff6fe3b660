"""Cut the power in 200 seeded recordings; exit with 1 if a card is damaged or a log lacks too much."""

import argparse
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from nightpulse_fw.channels import PROFILES
from support.board.card_nights import POWER_CUT_S, power_cut, stall_s
from support.board.cards import FSCK


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cuts", type=int, default=200)
    cuts = parser.parse_args().cuts
    losses, failures = defaultdict(list), 0
    for seed in range(cuts):
        profile = list(PROFILES)[seed // 4 % len(PROFILES)]
        try:
            with tempfile.TemporaryDirectory() as folder:
                lost_s = power_cut(seed, folder, profile)
            losses[stall_s(seed), profile].append(lost_s)
            assert lost_s <= POWER_CUT_S + stall_s(seed), f"{lost_s:.2f} s lost"
        except AssertionError as error:
            failures += 1
            print(f"seed {seed}: {error}", flush=True)
    print(f"{cuts} power cuts, {failures} failed; fsck.vfat {'was run' if FSCK else 'is not installed'}")
    for (stalled_s, profile), lost in sorted(losses.items()):
        card = f", after a stall of {stalled_s} s" if stalled_s else ""
        print(
            f"{profile}{card}: lost {statistics.median(lost):.2f} s at the median, {max(lost):.2f} s at worst"
        )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
