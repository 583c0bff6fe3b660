"""Long runs on MicroPython's unix port: real drivers, models of clones, VfsFat, a small heap."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.board.whole_night import check_night

if __name__ == "__main__":
    for profile, conversion_us, hours in (("full", 3000, 8), ("wearable", 6500, 2)):
        figures = check_night(hours * 140_625, 3600, profile, conversion_us)
        print(f"{profile}, {conversion_us} us a conversion: {figures}", flush=True)
