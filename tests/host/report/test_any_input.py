"""Whatever was recorded, the report has the sections that it allows, and units on every axis."""

import json
import re

import numpy as np
import pytest

import nightpulse
from nightpulse import Channel, Hypnogram, Recording
from nightpulse.recording import Beats, Event
from nightpulse.report import render
from support.signals.pulse_trains import pulse_train, sensor_noise


def beat_list(seconds):
    times_s = np.cumsum(np.random.default_rng(0).normal(1, 0.03, seconds))
    return Recording({}, beats={"beats": Beats(times_s, times_s > 0, times_s < 0)})


def one_channel(samples, role, fs=50):
    return Recording({"a": Channel(samples, fs, "", role)})


def figures_in(page):
    return re.findall(r'<script type="application/json">(.*?)</script>', page)


CASES = {
    "beat list": (lambda: beat_list(400), "timeline variability spectra"),
    "airflow": (lambda: one_channel(np.sin(np.arange(20_000) / 32), "flow"), "timeline variability spectra"),
    "heart rate": (lambda: one_channel(60 + np.sin(np.arange(400) / 9), "heart_rate", 1), "timeline"),
    "20 s": (lambda: one_channel(pulse_train(60, 20, 50)[0], "ppg"), "timeline beats"),
    "noise": (lambda: one_channel(sensor_noise("white", 20_000), "ppg"), "beats"),
    "flat": (lambda: one_channel(np.zeros(20_000), "ldf"), "beats"),
    "one gap": (lambda: one_channel(np.full(20_000, np.nan), "ppg"), ""),
}


@pytest.mark.parametrize("hypnogram", [None, Hypnogram(["W"] * 6 + ["N2"] * 9)], ids=["unscored", "scored"])
@pytest.mark.parametrize("case", CASES)
def test_sections_and_units(case, hypnogram):
    make, expected = CASES[case]
    results = nightpulse.analyze(make(), hypnogram)
    page = render(results)
    assert not results.summary["failed"]
    sections = set(re.findall(r'<section id="(\w+)">', page))
    assert sections >= {"summary", "settings", *expected.split()} - (set() if hypnogram else {"variability"})
    assert hypnogram or "variability" not in sections
    for figure in map(json.loads, figures_in(page)):
        for name, axis in figure["layout"].items():
            if "axis" in name and axis.get("visible", True):
                assert axis["title"]["text"] or "good" in axis["ticktext"]


def test_results_without_beats_still_make_a_report():
    results = nightpulse.analyze(beat_list(200))
    results.tables, results.plot_data, results.summary["analyses"] = {}, {}, {}
    assert re.findall(r'<section id="(\w+)">', render(results)) == ["summary", "settings"]


def test_thousands_of_events_are_grouped_and_all_counted():
    recording = beat_list(200)
    recording.events = [Event(number / 50, "snore " * 50) for number in range(9000)]
    timeline = json.loads(figures_in(render(nightpulse.analyze(recording)))[0])
    texts = timeline["data"][-1]["text"]
    assert len(texts) <= 601
    assert len(texts) + sum(map(int, re.findall(r"and (\d+) more", " ".join(texts)))) == 9000
