import math
import re

import pytest

from nightpulse import InputError, sleep_statistics
from support.shared_data import DATA, needs_data


def of(letters):
    return sleep_statistics(f"N{letter}" if letter.isdigit() else letter for letter in letters)


def test_a_night_counted_by_hand():
    assert of("??WWW122W?W3?RRW2WW?") == {
        **{"time_in_bed_min": 8.5, "sleep_period_min": 6, "total_sleep_min": 3.5},
        **{"efficiency_pct": 700 / 17, "sleep_latency_min": 1.5, "rem_latency_min": 4, "n3_latency_min": 3},
        **{"waso_min": 1.5, "awakenings": 2, "unknown_min": 1, "unknown_at_ends_min": 1.5, "empty": ""},
        **{"w_min": 4, "n1_min": 0.5, "n2_min": 1.5, "n3_min": 0.5, "r_min": 1},
        **{"n1_pct": 100 / 7, "n2_pct": 300 / 7, "n3_pct": 100 / 7, "r_pct": 200 / 7},
    }


def test_what_did_not_happen_is_empty_not_zero():
    awake, light = of("WW?W"), of("W12W")
    assert awake["total_sleep_min"] == awake["efficiency_pct"] == 0
    assert all(math.isnan(awake[name]) for name in ("sleep_latency_min", "waso_min", "awakenings", "r_pct"))
    assert "no sleep" in awake["empty"]
    assert math.isnan(light["rem_latency_min"])
    assert light["empty"] == "rem_latency_min: there is no R; n3_latency_min: there is no N3"
    for unknown in (of("???"), of("")):
        assert math.isnan(unknown["total_sleep_min"])
        assert unknown["empty"] == "no epoch has a stage"
    with pytest.raises(InputError, match="'REM'"):
        sleep_statistics(["W", "REM"])


@needs_data
def test_real_nights_match_a_count_by_regular_expression():
    nights = (DATA / "boas" / "consensus_hypnograms.txt").read_text().split()
    assert len(nights) == 128
    for night in nights:
        before, period, after = re.fullmatch(r"([W?]*)(.*?)([W?]*)", night.strip("?")).groups()
        sleep = re.sub(r"[W?]", "", period)
        expected = {
            "total_sleep_min": len(sleep) / 2,
            "efficiency_pct": 100 * len(sleep) / len(before + period + after),
            "sleep_latency_min": len(before) / 2,
            "rem_latency_min": len(period.split("R")[0]) / 2 if "R" in period else math.nan,
            "waso_min": len(re.findall("W", period)) / 2,
            "awakenings": len(re.findall(r"W[W?]*", period)),
            "n3_pct": 100 * len(re.findall("3", sleep)) / len(sleep),
        }
        found = of(night)
        assert {name: found[name] for name in expected} == pytest.approx(expected, nan_ok=True)
