"""The BIDMC recordings and the harder ones of `icu`, with their model-labelled R peaks."""

import edfio
import numpy as np

from nightpulse.recording import Channel
from support.shared_data import DATA, scoring

ROLES = {"Pleth": "ppg", "ECG II": "ecg"}


def bidmc_channels(label, folder="bidmc"):
    """For each record: that channel, the R peaks, and whether each of those is trusted."""
    for path in sorted(DATA.glob(f"{folder}/*.edf")):
        signal = edfio.read_edf(path).get_signal(label)
        channel = Channel(signal.data, signal.sampling_frequency, signal.physical_dimension, ROLES[label])
        yield channel, *np.loadtxt(path.with_suffix(".rpeaks.csv"), delimiter=",", skiprows=1).T


def bidmc_records(folder="bidmc"):
    """The same, with the samples of the pulse wave at the board's rate."""
    for pulse, *truth in bidmc_channels("Pleth", folder):
        yield scoring().at_board_rate(pulse.samples), *truth
