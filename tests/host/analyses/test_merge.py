import hashlib
import json

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse.measures.beats.alignment import fit_clocks
from nightpulse.recording import Beats, Channel, Deferred, Event, Recording
from nightpulse.stats.bland_altman import bland_altman
from support.cli import run_cli
from support.shared_data import DATA, needs_data


def as_beats(times):
    return Beats(times, np.ones(len(times), bool), np.diff(times, prepend=times[:1]) > 2.5)


def heart(count, seed=0):
    return np.cumsum(np.random.default_rng(seed).normal(0.9, 0.04, count))


def on_other_clock(times, offset_s, ppm):
    other = (times - offset_s) / (1 + ppm / 1e6)
    return other[other > 0]


def bumps(beats_s, fs, width_s, seconds):
    times = np.arange(int(seconds * fs)) / fs
    nearest = beats_s[np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, times)]
    return np.exp(-0.5 * ((times - nearest) / width_s) ** 2)


def slpdb(name):
    return np.loadtxt(DATA / "slpdb" / f"{name}.beats.csv", skiprows=1)


@needs_data
@pytest.mark.parametrize(("name", "offset_s", "ppm"), [("slp04", 7981.3, 250), ("slp16", -7804.6, -1600)])
def test_real_beats_are_aligned_through_jitter_missed_beats_and_a_gap(name, offset_s, ppm):
    rng = np.random.default_rng(1)
    other = on_other_clock(slpdb(name), offset_s, ppm)
    other = np.delete(other + rng.normal(0, 0.008, len(other)), slice(3000, 3600))
    fit = fit_clocks(as_beats(slpdb(name)), as_beats(other[rng.random(len(other)) > 0.03]))
    assert fit.offset_s == pytest.approx(offset_s, abs=0.002)
    assert fit.drift_ppm == pytest.approx(ppm, abs=0.2)


@needs_data
def test_the_same_person_at_another_time_is_refused():
    with pytest.raises(nightpulse.InputError, match="not the same heart"):
        fit_clocks(as_beats(slpdb("slp01a")), as_beats(slpdb("slp01b")))


LOOP = np.cumsum(np.tile(np.diff(heart(200)), 12))
PAUSED = np.append(heart(4000)[:2000], heart(4000)[2000:] + 20)


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (heart(4000), heart(4000, seed=1), "not the same heart"),
        (np.arange(2000.0), np.arange(2000.0), "too even"),
        (LOOP, LOOP[300:900] - 250, "ambiguous"),
        (heart(4000), PAUSED, "ambiguous"),
        (heart(4000), heart(20), "too few"),
        (heart(0), heart(400), "too few"),
    ],
)
def test_anything_but_one_alignment_is_refused(first, second, cause):
    with pytest.raises(nightpulse.InputError, match=cause):
        fit_clocks(as_beats(first), as_beats(second))


def test_samples_events_and_stages_follow_offset_and_drift():
    times, ramp, loads = heart(8000), np.arange(70_000.0), []
    flow = Channel(Deferred(len(ramp), lambda: loads.append(1) or ramp), 10, role="flow")
    first = Recording({}, beats={"beats": as_beats(times)})
    stored = {"beats": as_beats(on_other_clock(times, 500, 2000))}
    second = Recording({"flow": flow, "EEG": Channel(ramp, 10)}, beats=stored, events=[Event(1000, "cough")])
    merged = nightpulse.merge(first, second)
    assert (list(merged.channels), list(merged.beats), loads) == (["flow"], ["beats", "beats (2)"], [])
    assert merged.events[0].time_s == pytest.approx(1502)
    moved = merged.channels["flow"]
    present = np.flatnonzero(np.isfinite(moved.samples))
    assert np.array_equal(moved.samples[present], ramp[: len(present)])
    assert np.abs(present / moved.fs - (500 + 1.002 * ramp[: len(present)] / 10)).max() <= 0.05
    stages = nightpulse.carry_hypnogram(nightpulse.Hypnogram(["N2"] * 200 + ["R"]), second, merged)
    at = stages.aligned_to(merged).stage_at([499, 501, 6511.9, 6512.1])
    assert list(at) == ["?", "N2", "N2", "R"]


def test_limits_of_agreement_by_hand():
    result = bland_altman(np.array([11, 22, 33, np.nan]), np.array([10.0, 20, 30, 40]))
    assert result == pytest.approx((3, 20, 2, 1, 0.04, 3.96))


def test_a_pulse_beside_an_ecg_from_the_command_line(tmp_path):
    times = heart(1100)
    board, psg, stages, out = (tmp_path / name for name in ("board.csv", "psg.csv", "stages.txt", "out"))
    for path, fs, samples in (
        (board, 50, bumps(times, 50, 0.12, 900)),
        (psg, 200, bumps(on_other_clock(times, 180, 300), 200, 0.012, 720)),
    ):
        pd.DataFrame({"time_s": np.arange(len(samples)) / fs, "A": samples}).to_csv(path, index=False)
    stages.write_text("N2\n" * 12 + "R\n" * 12)
    command = ["analyze", board, "--with", psg, "-o", out, "--hypnogram", stages, "--only", "variability"]
    assert "no ECG or pulse" in run_cli(*command, "--channel", "ppg=A", status=2).stderr
    command += ["--channel", "ppg=A", "--channel", "ecg=A (2)"]
    assert "pulse transit time" in " ".join(run_cli(*command).stderr.split())
    summary = json.loads((out / "summary.json").read_text())
    hashes = [hashlib.sha256(path.read_bytes()).hexdigest() for path in (board, psg, stages)]
    assert [source["sha256"] for source in summary["inputs"]] == hashes
    fit = summary["recording"]["details"]["merged"]
    assert fit["offset_s"] == pytest.approx(180, abs=0.2)
    assert fit["drift_ppm"] == pytest.approx(300, abs=5)
    mean = pd.read_csv(out / "agreement.csv").set_index("measure").loc["mean_ibi_ms"]
    assert mean["epochs"] >= 7
    assert abs(mean["bias"]) < 1
    assert "Bland-Altman" in (out / "report.html").read_text()

    def rem_onset_s():
        return pd.read_csv(out / "hypnogram.csv").query("stage == 'R'")["onset"].min()

    assert rem_onset_s() == pytest.approx(540, abs=0.2)
    run_cli(*command, "--hypnogram-of", "first")
    assert rem_onset_s() == 360
