"""The quicker topics hold in every test run, and a missed target is not passed over."""

import math

import pandas as pd
import pytest

from support.shared_data import needs_data
from validation import beats, breathing, edits, oximetry, pulsation, pulse_rate, pvt, run, stage_recovery
from validation.apnoea import nights as apnoea
from validation.figures import Figure, assert_met, markdown


@needs_data
@pytest.mark.parametrize("method", ["board", "default"])
def test_intensive_care_pulses_match_their_ecg(method):
    assert_met(beats.pulse_figures(method))


@needs_data
@pytest.mark.parametrize("sensor", pulse_rate.SENSORS)
def test_other_sensors_give_the_right_rate(sensor):
    assert_met(sensor())


@needs_data
@pytest.mark.parametrize("name", ["slp01a", "slp02b", "slp67x"])
def test_a_waveform_of_real_beats_gives_back_each_stage(name):
    errors = stage_recovery.stage_errors(name)
    assert len(errors) >= 3
    assert_met(stage_recovery.worst(errors))


@needs_data
def test_real_breathing_rates():
    assert_met(breathing.airflow_figures() + breathing.pulse_figures(at_board_rate=True))


@needs_data
@pytest.mark.parametrize("topic", [pulsation.pulsation, oximetry.oximetry, pvt.pvt, edits.edits])
def test_whole_topics(topic):
    assert_met(figure for part in topic() if isinstance(part, list) for figure in part)


@needs_data
@pytest.mark.filterwarnings("ignore:The inplace keyword")  # raised by importing wfdb
def test_scored_events_and_the_apnoea_estimate_in_other_laboratories():
    assert_met([*apnoea.event_counts(), apnoea.third_laboratory()._replace(least=0.5)])


@pytest.mark.parametrize(("value", "status"), [(1, 0), (2, 0), (0.999, 1), (2.001, 1), (math.nan, 1)])
def test_a_missed_target_fails_the_run(monkeypatch, capsys, value, status):
    figures = [Figure("judged", value, least=1, most=2), Figure("only shown", math.nan)]
    monkeypatch.setattr(run, "SIMULATED", {"own": ("Own", lambda: [figures])})
    assert run.main(["simulated"]) == status
    printed = capsys.readouterr().out
    assert printed.startswith("## Own (simulated)")
    assert f"at least 1, at most 2 | {'**missed**' if status else 'met'} |" in printed
    assert f"{1 - status} of 1 targets met" in printed


@pytest.mark.parametrize(
    ("topics", "words"), [([], "Set NIGHTPULSE_SHARED"), (["bets"], "Choose from beats")]
)
def test_missing_data_and_unknown_topics_are_explained(monkeypatch, tmp_path, capsys, topics, words):
    monkeypatch.setattr(run, "DATA", tmp_path / "data")
    with pytest.raises(SystemExit, match="2"):
        run.main(topics)
    assert words in capsys.readouterr().err


def test_tables_are_markdown():
    table = pd.DataFrame({"a": ["x", None], "b": [1, 20], "c": [0.126, math.nan]})
    assert markdown(table) == "| a | b | c |\n| --- | --- | --- |\n| x | 1 | 0.126 |\n|  | 20 |  |"
