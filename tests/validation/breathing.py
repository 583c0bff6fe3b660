"""Breathing rates found in the real recordings, beside their references."""

import numpy as np
from scipy import signal

import nightpulse
from nightpulse.measures.beats.detection import find_beats
from nightpulse.measures.breaths.from_pulse import breaths_from_pulse
from nightpulse.measures.breaths.from_signal import find_breaths, rhythmic_stretches, sign_by_shape
from nightpulse.recording import Channel
from support.shared_data import DATA, scoring
from validation.figures import Figure


def flow_rates():
    """The median rate found and the machine's own, per minute."""
    breaths = find_breaths(nightpulse.read(DATA / "flow/cpap_flow.edf").channels["Flow.40ms"])
    machine = nightpulse.read(DATA / "flow/cpap_machine_values.edf").channels["RespRate.2s"].samples
    return np.median(60 / (breaths.end_s - breaths.start_s)), np.median(machine[machine > 0])


def window_rate(start_s, end_s, from_s):
    """NaN unless breaths fill half of the minute."""
    lengths_s = (end_s - start_s)[(start_s >= from_s) & (start_s < from_s + 60)]
    return 60 / lengths_s.mean() if lengths_s.sum() >= 30 else np.nan


def pulse_rate_errors(at_board_rate):
    """The error in each marked minute of BIDMC; infinite where no rate was found."""
    errors = []
    for path in sorted(DATA.glob("bidmc/*.edf")):
        channel = nightpulse.read(path).channels["Pleth"]
        if at_board_rate:
            channel = Channel(scoring().at_board_rate(channel.samples), 39.0625, role="ppg")
        breaths = breaths_from_pulse(channel, find_beats(channel))
        columns = np.genfromtxt(path.with_suffix(".breaths.csv"), delimiter=",", skip_header=1).T
        marks = [column[np.isfinite(column)] for column in columns]
        for from_s in range(0, 480, 60):
            marked = np.mean([window_rate(mark[:-1], mark[1:], from_s) for mark in marks])
            if np.isfinite(marked):
                errors.append(abs(window_rate(breaths.start_s, breaths.end_s, from_s) - marked))
    return np.where(np.isnan(errors), np.inf, errors)


def airflow_figures():
    found, machine = flow_rates()
    return [
        Figure(f"Airflow: median rate, off the CPAP machine's {machine:.2f}", abs(found - machine), most=1)
    ]


def direction_figures():
    """The slope of BIDMC's chest impedance stands in for airflow, taken to rise in inspiration."""
    smooth = signal.butter(2, 1, fs=125, output="sos")
    signs = []
    for path in sorted(DATA.glob("bidmc/*.edf")):
        flow = np.gradient(signal.sosfiltfilt(smooth, nightpulse.read(path).channels["Resp"].samples))
        signs.append(sign_by_shape(rhythmic_stretches(Channel(flow, 125)), is_flow=True))
    aside = np.arange(len(signs)) % 3 == 1
    return [
        Figure(f"Direction of flow by shape, {len(own)} people {which}: {word}", np.sum(own == sign), 0)
        for which, own in {
            "designed on": np.array(signs)[~aside],
            "set aside": np.array(signs)[aside],
        }.items()
        for word, sign in {"right": 1, "undecided": 0, "wrong": -1}.items()
    ]


def pulse_figures(at_board_rate):
    name = f"BIDMC pulse at {39.0625 if at_board_rate else 125} Hz"
    errors = pulse_rate_errors(at_board_rate)
    rated = errors[np.isfinite(errors)]
    return [
        Figure(f"{name}: median error in all {len(errors)} marked minutes", np.median(errors), most=1.5),
        Figure(f"{name}: minutes with a rate", len(rated), 0),
        Figure(f"{name}: of those, off by over 3 (%)", 100 * np.mean(rated > 3), 0),
    ]


def breathing():
    yield "In breaths a minute. A minute without a rate counts as an infinite error."
    yield airflow_figures() + pulse_figures(at_board_rate=True) + pulse_figures(at_board_rate=False)
    yield direction_figures()
