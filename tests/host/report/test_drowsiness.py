import json
import re

import numpy as np
import pytest

import nightpulse
from nightpulse.report import drowsiness, render
from support.signals.drowsy_pulse import analysed, drowsy_pulse


def section(results):
    return re.search(r'<section id="drowsiness".*?</section>', render(results), re.DOTALL)[0]


def test_episodes_and_sleep_onset_are_drawn_at_their_times():
    results = analysed(drowsy_pulse("antiphase", 1), hypnogram=nightpulse.Hypnogram(["W"] * 54 + ["N1"] * 6))
    html, episodes = section(results), results.tables["episodes"]
    *shades, onset = json.loads(re.search(r'json">(.*?)</script>', html)[1])["layout"]["shapes"]
    assert len(episodes)
    assert [60 * shade["x0"] for shade in shades] == pytest.approx(episodes.start_s.tolist())
    assert onset["x0"] == pytest.approx(27)
    assert f"<td>{27 - episodes.start_s[0] / 60:.1f}</td>" in html
    assert "not been validated on real drowsy people" in html
    assert html.count("<figcaption>") == 6
    assert len(html.encode()) < 300_000 / drowsiness.MAX_CHANNELS


def test_a_short_recording_is_not_called_free_of_episodes():
    html = section(analysed(drowsy_pulse("no_swing", 1, seconds=185)))
    assert "too little still pulse" in html
    assert "no episode" not in html


def test_the_power_value_is_the_square_of_the_waves_height_at_its_time():
    time_s = np.arange(200 * 50) / 50
    wave = np.where(time_s < 100, 1, 2) * np.sin(2 * np.pi * time_s)
    wave += np.random.default_rng(0).normal(0, 0.001, len(wave))
    series = analysed(wave, 50).plot_data["predictor_series"].set_index("power_time_s")
    assert series["power"][[92.5, 107.5]].tolist() == pytest.approx([4, 16], rel=0.05)
    assert series["exponent_time_s"][series["exponent"].notna()].iloc[0] == 15
