import numpy as np
import pytest

from nightpulse.errors import InputError
from nightpulse.hypnogram import Hypnogram


def test_an_epoch_includes_its_start_and_not_its_end():
    stages = Hypnogram(["W", "?", "N3"]).stage_at([-0.001, 0, 29.999, 30, 60, 89.999, 90])
    assert stages.tolist() == ["?", "W", "W", "?", "N3", "N3", "?"]


def test_times_that_are_no_times_and_empty_hypnograms_give_unknown():
    assert Hypnogram(["R"]).stage_at([np.nan, np.inf, -np.inf, 1e30]).tolist() == ["?"] * 4
    assert Hypnogram([]).stage_at([0]).tolist() == ["?"]


def test_a_single_time_gives_a_single_stage():
    assert Hypnogram(["W", "N1"]).stage_at(45) == "N1"


def test_a_foreign_stage_is_refused_with_its_place():
    with pytest.raises(InputError, match=r"Epoch 2 .* 'N4'; use W, N1, N2, N3, R"):
        Hypnogram(["W", "N4"])
