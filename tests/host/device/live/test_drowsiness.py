"""The live sleep predictor against `analyze` of the log that was saved."""

import io
import threading
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import nightpulse
from nightpulse.device.line import Line
from nightpulse.device.live.drowsiness import PredictorWatch, gradients_text
from nightpulse.device.live.monitor import Monitor, clock_text
from nightpulse.device.live.view import View
from nightpulse.device.recording.capture import Capture
from nightpulse.device.stream import Splitter
from nightpulse_dsp import MISSING
from nightpulse_dsp.packets import frame
from support.logs import known_counts, log_of, split_packets
from support.signals.drowsy_pulse import drowsy_pulse


def captured(path, stream):
    capture = Capture(Line(None), path, None, 10)
    placer = capture.placer
    packets = [kept for packet in Splitter().feed(stream) for kept in placer.take(packet, now=0.0)]
    path.write_bytes(b"".join(packet.raw for packet in packets))
    return capture, [(packet, placer.runs[packet.run]) for packet in packets]


def monitor_of(saved):
    monitor = Monitor()
    for item in saved:
        monitor.add(*item)
    return monitor


@pytest.fixture(scope="module")
def nap(tmp_path_factory):
    """Joined late, with a sensor dropout, a lost packet and an unplug that outlasts the waveform's window."""
    counts = np.rint(3000 + 1500 * drowsy_pulse("antiphase", 1, seconds=1500)).astype(int)
    counts[5000:5100] = MISSING
    lost = [(0, 700), (9000, 9064), (14_000, 15_200)]
    stream = b"".join(
        data
        for kind, tick, data in split_packets(log_of({"ldf_finger": counts}))
        if kind != frame.SAMPLES or not any(first <= tick < end for first, end in lost)
    )
    capture, saved = captured(tmp_path_factory.mktemp("nap") / "nap.npl", stream)
    tables = nightpulse.analyze(nightpulse.read(capture.path), only="drowsiness").tables
    assert len(tables["episodes"])
    notices = [f"{clock_text(s)} NOTICE: sleep predictor in ldf_finger" for s in tables["episodes"].noticed_s]
    return SimpleNamespace(capture=capture, saved=saved, steps=tables["drowsiness"], notices=notices)


def test_live_values_are_those_of_the_saved_log(nap):
    live = pd.DataFrame(monitor_of(nap.saved).watches["ldf_finger"].tracker.steps)
    # Only the analysis has verdicts, by which its rule leaves out a few more blocks.
    same = ["time_s", "power_gradient", "lyapunov_gradient", "predictor"]
    pd.testing.assert_frame_equal(live[same], nap.steps[same], check_exact=True)
    np.testing.assert_allclose(live["amplitude_ratio"], nap.steps["amplitude_ratio"], rtol=0.1)


def test_plain_lines_give_every_gradient_each_notice_and_one_caveat(nap, capsys):
    nap.capture.saved.extend(nap.saved)
    done = threading.Event()
    done.set()
    View(nap.capture, str).print_lines(done)
    lines = capsys.readouterr().err.splitlines()
    assert [line for line in lines if "NOTICE" in line] == nap.notices
    assert [line for line in lines if "gradients" in line] == [
        f"{clock_text(row.time_s + 90)} ldf_finger gradients: {gradients_text(row)}"
        for row in nap.steps.itertuples()
    ]
    assert sum("no safety device" in line for line in lines) == 1


def test_the_terminal_shows_the_notice_from_past_samples_alone(nap, monkeypatch):
    first = next(nap.steps.query("predictor == 1").itertuples())
    end = (first.time_s + 90) * 39.0625
    nap.capture.saved.extend(
        (packet, run)
        for packet, run in nap.saved
        if packet.tick + run.shift < end and packet.kind != frame.EVENT
    )
    view, console = View(nap.capture, str), Console(file=io.StringIO(), width=80, height=24)
    monkeypatch.setattr(view, "state", lambda: "recording")
    view.catch_up()
    console.print(view.picture(console))
    screen = console.file.getvalue()
    assert f"{gradients_text(first)}  NOTICE" in screen
    assert nap.notices[0] in screen
    assert screen.count("no safety device") == 1
    assert len(screen.splitlines()) < 24


def test_a_failing_predictor_is_told_once_and_spares_the_rest(tmp_path, monkeypatch):
    monkeypatch.setattr(PredictorWatch, "add", lambda *_: 1 / 0)
    monitor = monitor_of(captured(tmp_path / "a.npl", log_of(known_counts(2000)))[1])
    assert sum("predictor failed" in event for event in monitor.events) == 1
    assert monitor.channels["ppg"].quality == "good"


def test_an_undescribed_first_run_stays_a_gap_so_that_live_times_are_the_logs(tmp_path):
    lost = [data for kind, _, data in split_packets(log_of(known_counts(640))) if kind == frame.SAMPLES]
    capture, saved = captured(tmp_path / "a.npl", b"".join(lost) + log_of(known_counts(8000), run=8))
    recording = nightpulse.read(capture.path)
    assert np.isnan(recording.channels["ppg"].samples[:640]).all()
    assert any("description is lost" in note for note in recording.notes)
    steps = nightpulse.analyze(recording, only="drowsiness").tables["drowsiness"]
    live = {
        label: [s.power_gradient for s in w.tracker.steps] for label, w in monitor_of(saved).watches.items()
    }
    assert live == {label: own.power_gradient.tolist() for label, own in steps.groupby("channel")}
