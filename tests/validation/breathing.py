"""Breathing rates found in the real recordings, beside their references."""

import numpy as np

import nightpulse
from nightpulse.measures.beats.detection import find_beats
from nightpulse.measures.breaths.from_pulse import breaths_from_pulse
from nightpulse.measures.breaths.from_signal import find_breaths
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
