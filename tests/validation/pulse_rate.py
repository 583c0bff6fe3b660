"""The pulse rate from a wrist, a phone camera, raw optical counts and laser Doppler."""

import numpy as np
import pandas as pd
from scipy import signal

import nightpulse
from nightpulse.measures.beats.detection import find_beats
from nightpulse.measures.beats.intervals import intervals_ms
from support.shared_data import DATA
from support.signals.pulse_trains import distances
from validation.figures import Figure


def first_channel(name, role):
    return next(iter(nightpulse.read(DATA / name).with_role(role).values()))


def _bpm(channel):
    return 60_000 / np.nanmean(intervals_ms(find_beats(channel)))


def _off_by(name, channel, reference, reference_bpm, most):
    words = f"{name}: bpm from {reference} ({reference_bpm:.1f})"
    return Figure(words, abs(_bpm(channel) - reference_bpm), most=most)


def wrist():
    for person in ("P02", "P03"):
        epochs = nightpulse.analyze(nightpulse.read(DATA / f"wrist/{person}.ppg.csv")).tables["epochs"]
        kept = epochs.rejected.fillna("") == ""
        strap = pd.read_csv(DATA / f"wrist/{person}.rr.csv")
        strap_ms = np.array([strap.rr_ms[strap.time_s.between(s, s + 90)].mean() for s in epochs.start_s])
        right = (60_000 / epochs.mean_ibi_ms - 60_000 / strap_ms).abs()[kept] <= 5
        activities = pd.read_csv(DATA / f"wrist/{person}.activities.csv")
        latest = activities.iloc[np.searchsorted(activities.time_s, epochs.start_s + 45).clip(1) - 1]
        resting = (
            latest.activity.str.match("baseline|meditation|rest") & (latest.edge == "ENTER")
        ).to_numpy()
        words = f"wrist/{person}: within 5 bpm of the chest strap (% of {kept.sum()} epochs kept)"
        yield Figure(words, 100 * right.mean(), 1, least=90)
        words = f"wrist/{person}: resting epochs kept, of {resting.sum()}"
        yield Figure(words, kept[resting].sum(), 0, least=resting.sum() // 2 + 1)


def camera():
    for name in ("camera/subject_01", "camera/subject_03", "camera/subject_05"):
        strap_bpm = 60_000 / np.loadtxt(DATA / name / "RR.txt").mean()
        yield _off_by(name, first_channel(f"{name}/PPG.csv", "ppg"), "the chest strap", strap_bpm, 1.5)


def raw_counts():
    for name in ("raw-ppg/max86150_clean.csv", "raw-ppg/max86150_with_startup.csv"):
        yield _off_by(name, first_channel(name, "ppg"), "the ECG", _bpm(first_channel(name, "ecg")), 1)


def laser_doppler():
    for name in ("ldf/fingertip_warmed.txt", "ldf/fingertip_two_blocks.txt", "ldf/perfusion_45min.mat"):
        channel = first_channel(name, "ldf")
        steps, fs = np.nan_to_num(np.diff(channel.samples)), channel.fs
        hertz, power = signal.welch(steps, fs, nperseg=int(12 * fs), nfft=int(60 * fs))
        yield _off_by(name, channel, "its spectral peak", 60 * hertz[power[hertz < 1.7].argmax()], 3)
    name = "ldf/hand_no_signal.txt"
    yield Figure(f"{name}: beats called good", find_beats(first_channel(name, "ldf")).good.sum(), 0, most=0)


def laser_doppler_on_the_board():
    for name in ("ldf/fingertip_warmed.txt", "ldf/fingertip_two_blocks.txt"):
        host_s, board_s = (find_beats(first_channel(name, "ldf"), by).times_s for by in ("default", "board"))
        share = 100 * len(board_s) / len(host_s)
        yield Figure(f"{name}: board's beats (% of the host's {len(host_s)})", share, 1, least=75, most=110)
        near = 100 * np.mean(distances(board_s, host_s) < 0.1)
        yield Figure(f"{name}: those within 100 ms of one of the host's (%)", near, 1, least=90)
    name = "ldf/hand_no_signal.txt"
    found = len(find_beats(first_channel(name, "ldf"), "board").times_s)
    yield Figure(f"{name}: board's beats", found, 0, most=0)


SENSORS = (wrist, camera, raw_counts, laser_doppler, laser_doppler_on_the_board)


def pulse_rate():
    yield "Except for the wrist, the target is just the right rate; the limits in bpm stand for that."
    yield [figure for sensor in SENSORS for figure in sensor()]
