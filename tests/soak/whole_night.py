"""Eight hours of six channels on MicroPython's unix port: real drivers, chip models, VfsFat, a small heap."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.board.whole_night import check_night

if __name__ == "__main__":
    print(check_night(1_125_000, timeout=3600))
