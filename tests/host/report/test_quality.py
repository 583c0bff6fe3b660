"""Verdicts, warnings and withheld figures, as the report and the terminal show them."""

import base64
import json
import re

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse import Channel, Recording
from nightpulse.report import quality, render, timeline
from nightpulse.report.drawing.figures import stack
from nightpulse.report.headlines import headlines
from nightpulse.simulator.body.sleeper import Sleeper

FS = 39.0625


def analysed(minutes, **troubles):
    samples = Sleeper(minutes, 1, **troubles).sample("ldf_ear", np.arange(60 * minutes * FS) / FS)
    recording = Recording({"<b>ear": Channel(samples, FS, "PU", "ldf")})
    return nightpulse.analyze(recording, only="variability,pulsation")


@pytest.fixture(scope="module")
def fibrillating():
    return analysed(10, fibrillation=[(0, 600)])


def test_warnings_head_the_page_and_a_withheld_figure_shows_its_reason(fibrillating):
    page = render(fibrillating).partition("<body>")[2].partition("</main>")[0]
    assert "irregular rhythm" in page[: page.index("<nav")]
    assert "<b>ear" not in page
    cards = page[page.index('class="cards"') : page.index('<section id="timeline"')]
    assert "Withheld: it would rest on 0 s" in cards
    assert "Median RMSSD" not in cards
    assert "Irregular rhythm</td>" in page


def test_each_line_of_the_terminal_has_its_support_or_its_reason(fibrillating):
    pulse, variability, flow, _, verdicts = headlines(fibrillating.summary)
    assert re.search(r"beats/min \(from [89] min", pulse)
    assert "variability withheld (it would rest on 0 s" in variability
    assert re.fullmatch(r"  median blood flow [\d.]+ \(from 6 epochs\)", flow)
    assert re.match("Quality of <b>ear: irregular rhythm [89] min", verdicts)


@pytest.mark.parametrize("name", ["beats", "variability", "pulsation", "breaths", "oximetry", "sleep"])
def test_any_figure_shows_its_support_and_can_be_withheld(name):
    samples = Sleeper(6, 1).sample("ldf_ear", np.arange(360 * FS) / FS)
    channels = {"ear": Channel(samples, FS, "PU", "ldf"), "SpO2": Channel(np.full(360, 96.0), 1, "%", "spo2")}
    results = nightpulse.analyze(Recording(channels), nightpulse.Hypnogram(["N2"] * 12))
    own = results.summary["sleep"] if name == "sleep" else results.summary["analyses"][name]
    own = own.get("channels", own)
    own = own.get("ear") or own.get("SpO2") or own
    own["rests_on_s"] = 123
    assert "(from 2 min 3 s)" in "\n".join(headlines(results.summary))
    assert "rom 2 min 3 s" in render(results).partition('<section id="timeline"')[0]
    own["withheld"] = "a <reason>"
    assert "withheld (a <reason>)" in "\n".join(headlines(results.summary))
    assert "Withheld: a &lt;reason&gt;" in render(results).partition('<section id="timeline"')[0]


def test_the_rate_lane_goes_on_through_bigeminy(tmp_path):
    beats_s = Sleeper(10, 1, bigeminy=[(180, 450)]).beat_times_s
    np.savetxt(tmp_path / "beats.csv", beats_s, "%.3f", header="beat_time_s", comments="")
    results = nightpulse.analyze(nightpulse.read(tmp_path / "beats.csv"), only="variability")
    (lane,) = timeline._pulse_rate(results)
    times_s, rates = (np.concatenate([line[axis] for line in lane.traces]) for axis in "xy")
    true_bpm = 60 / np.diff(beats_s[(beats_s > 180) & (beats_s < 450)]).mean()
    assert np.nanmedian(rates[(times_s > 220) & (times_s < 410)]) == pytest.approx(true_bpm, rel=0.05)


def test_the_lane_of_three_days_is_small_and_hides_no_short_stretch():
    results = analysed(1)
    edges_s = np.append(
        np.sort([*range(0, 129_600, 20), *range(5, 129_600, 20)]), [200_000, 200_002, 259_200]
    )
    verdicts = [*["movement", "good"] * 6480, "irregular", "good"]
    columns = {"channel": "ear", "start_s": edges_s[:-1], "end_s": edges_s[1:], "verdict": verdicts}
    results.tables["quality"] = pd.DataFrame(columns)
    figure = stack(list(quality.lanes(results)), 0, 259_200)
    assert len(json.dumps(figure)) < 12_000
    assert figure["layout"]["yaxis"]["ticktext"] == ["good", "movement", "irregular rhythm"]
    cells = np.frombuffer(base64.b64decode(figure["data"][0]["z"]["bdata"]), np.uint8).reshape(3, -1)
    assert cells[1, : quality.SLICES // 2].mean() == pytest.approx(25, abs=1)
    assert np.flatnonzero(cells[2]).tolist() == [quality.SLICES * 200_000 // 259_200]
