"""The LF and HF bands as options, and the warning when breathing lies outside HF."""

import json

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse.errors import InputError
from nightpulse.recording import Beats, Channel, Recording
from nightpulse.report import render
from support.cli import run_cli

CHILD = {"variability": {"hf_hz": (0.24, 1.04)}}


def heart(per_min, swing_s=0.03, slow_s=0.015, interval_s=0.5, **channels):
    rng, times_s = np.random.default_rng(1), [0.5]
    while (now := times_s[-1]) < 900:
        waves = np.array([swing_s, slow_s]) @ np.sin(2 * np.pi * now * np.array([per_min / 60, 0.1]))
        times_s.append(now + interval_s + waves + rng.normal(0, 0.004))
    marks = np.ones(len(times_s), bool)
    return Recording(channels, beats={"b": Beats(np.array(times_s), marks, ~marks)})


def told(recording, only="variability", options=None):
    notes = nightpulse.analyze(recording, only=only, options=options).notes
    return [note for note in notes if getattr(note, "kind", "") == "breathing_outside_hf"]


@pytest.mark.parametrize("only", ["variability", "variability,breaths"])
@pytest.mark.parametrize("per_min", [27, 36])
def test_fast_breathing_is_told_once_with_a_band_that_mends_it(only, per_min):
    (note,) = told(heart(per_min), only)
    assert (note.weight, f"about {per_min} a minute" in note, "above" in note) == ("warning", True, True)
    options = {"variability": {"hf_hz": note.split("--hf-band ")[1].rstrip(".")}}
    assert told(heart(per_min), only, options) == []


def test_breathing_within_the_band_or_unseen_is_not_told():
    assert told(heart(22)) == told(heart(11)) == told(heart(15, swing_s=0, slow_s=0)) == []


def test_slow_breathing_is_told():
    assert "below" in told(heart(12), options=CHILD)[0]
    assert "--lf-band" in told(heart(7, slow_s=0, interval_s=1))[0]


def test_airflow_shows_what_the_intervals_cannot():
    flow = Channel(np.sin(2 * np.pi * 7 / 60 * np.arange(9000) / 10), 10, role="flow")
    assert told(heart(7, swing_s=0)) == []
    assert "'air' shows breathing at about 7" in told(heart(7, swing_s=0, air=flow))[0]


def test_a_childs_band_holds_the_sinus_arrhythmia_beyond_half_a_hertz():
    flow = Channel(np.sin(2 * np.pi * 0.6 * np.arange(9000) / 10), 10, role="flow")
    results = nightpulse.analyze(heart(36, air=flow), only="variability", options=CHILD)
    means = results.tables["epochs"].mean(numeric_only=True)
    found = means[["hf_ms2", "lf_hf", "peak_hz", "bf_hf", "bf_peak_hz"]]
    assert list(found) == pytest.approx([450 + 12, 0.25, 0.6, 0.5, 0.6], rel=0.05)  # 12 of noise
    assert "pow_02_03: 0.2-0.3 Hz is not within HF" in results.tables["epochs"]["empty"][0]
    assert results.summary["settings"]["variability"]["hf_hz"] == [0.24, 1.04]
    assert "HF band (0.24 to 1.04 Hz)" in render(results)


@pytest.mark.parametrize(
    "band", [0.4, "wide", (0.4, 0.2), (0.2, 0.201), (0.2, 9), (0.1, 0.4), (1, 2, 3), None]
)
def test_a_band_that_cannot_be_is_refused(band):
    with pytest.raises(InputError, match="band"):
        nightpulse.analyze(heart(15), options={"variability": {"hf_hz": band}})


def test_the_flag_reaches_a_study(tmp_path):
    pd.DataFrame({"beat_time_s": heart(36).beats["b"].times_s}).to_csv(tmp_path / "b.csv", index=False)
    (tmp_path / "h.txt").write_text("N2\n" * 15 + "N3\n" * 15)
    (tmp_path / "m.csv").write_text("participant,recording,hypnogram\np,b.csv,h.txt\n")
    out = tmp_path / "out"
    run_cli("study", tmp_path / "m.csv", "-o", out, "--only", "variability", "--hf-band", "0.24-1.04")
    spectra = pd.read_csv(out / "stage_spectra.csv")
    assert spectra["frequency_hz"][spectra["power_per_hz"].idxmax()] == pytest.approx(0.6)
    assert json.loads((out / "summary.json").read_text())["analyses"]["stages"]["hf_hz"] == [0.24, 1.04]
