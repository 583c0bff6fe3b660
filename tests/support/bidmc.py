"""The BIDMC pulse waves at the board's rate."""

import edfio
import numpy as np

from support.shared_data import DATA, scoring


def bidmc_records():
    """For each record: the pulse wave, its R peaks, and whether each of those is trusted."""
    for path in sorted(DATA.glob("bidmc/*.edf")):
        pulse = scoring().at_board_rate(edfio.read_edf(path).get_signal("Pleth").data)
        yield pulse, *np.loadtxt(path.with_suffix(".rpeaks.csv"), delimiter=",", skiprows=1).T
