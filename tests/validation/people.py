"""The open records, with the third of the people that training sets aside."""

import sys
from importlib import import_module
from pathlib import Path

from support.shared_data import DATA


def reach_training():
    sys.path.append(str(Path(__file__).parents[2] / "host" / "training"))


def records(source):
    reach_training()
    return import_module("records").records(DATA, source)
