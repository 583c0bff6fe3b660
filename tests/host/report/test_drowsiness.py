import json
import re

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
    assert html.count("<figcaption>") == 5
    assert len(html.encode()) < 300_000 / drowsiness.MAX_CHANNELS


def test_a_short_recording_is_not_called_free_of_episodes():
    html = section(analysed(drowsy_pulse("no_swing", 1, seconds=185)))
    assert "too little still pulse" in html
    assert "no episode" not in html
