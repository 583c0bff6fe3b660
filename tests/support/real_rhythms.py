"""Pulse waves that follow given beat times, such as those of real nights."""

import numpy as np

import nightpulse
from nightpulse import Channel, Recording
from support.shared_data import DATA

FS = 39.0625


def wave_of(times_s):
    time = np.arange(int((times_s[-1] + 1) * FS)) / FS
    wave = np.full(len(time), 5.0)
    last = np.searchsorted(times_s, time)
    for beat in (last - 2, last - 1, last):
        since = np.where((beat >= 0) & (beat < len(times_s)), time - times_s.take(beat, mode="clip"), 9)
        wave += np.exp(-0.5 * ((since - 0.08) / 0.08) ** 2) + 0.4 * np.exp(-0.5 * ((since - 0.35) / 0.1) ** 2)
    return Recording({"ppg": Channel(wave, FS, role="ppg")})


def stage_errors(name):
    """By stage, how far the waveform's mean interval and RMSSD lie from those of its beat times."""
    beats = nightpulse.read(DATA / "slpdb" / f"{name}.beats.csv")
    hypnogram = nightpulse.read_hypnogram(DATA / "slpdb" / f"{name}.stages.csv")
    (times,) = beats.beats.values()
    of_list, of_wave = (
        nightpulse.analyze(recording, hypnogram)
        .tables["stages"]
        .set_index("stage")[["mean_ibi_ms", "rmssd_ms"]]
        for recording in (beats, wave_of(times.times_s))
    )
    return (of_wave / of_list - 1).abs().drop("?", errors="ignore")
