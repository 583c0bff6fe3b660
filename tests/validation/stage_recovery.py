"""How well a waveform built from real beat times gives back each stage's measures."""

import pandas as pd

import nightpulse
from support.shared_data import DATA
from support.signals.real_rhythms import wave_of
from validation.figures import Figure

LIMITS_PCT = {"mean_ibi_ms": 0.5, "rmssd_ms": 5}


def stage_errors(name):
    """By stage, how far the waveform's measures lie from those of its beat times, in per cent."""
    beats = nightpulse.read(DATA / "slpdb" / f"{name}.beats.csv")
    hypnogram = nightpulse.read_hypnogram(DATA / "slpdb" / f"{name}.stages.csv")
    (times,) = beats.beats.values()
    of_list, of_wave = (
        nightpulse.analyze(recording, hypnogram, only="variability").tables["stages"].set_index("stage")
        for recording in (beats, wave_of(times.times_s))
    )
    measures = list(LIMITS_PCT)
    return 100 * (of_wave[measures] / of_list[measures] - 1).abs().drop("?", errors="ignore")


def worst(errors):
    return [
        Figure(f"`{measure}`: largest error (%)", errors[measure].max(skipna=False), most=most)
        for measure, most in LIMITS_PCT.items()
    ]


def stage_recovery():
    names = [path.name.split(".")[0] for path in sorted(DATA.glob("slpdb/*.beats.csv"))]
    errors = pd.concat(map(stage_errors, names))
    yield f"{len(errors)} stages of {len(names)} slpdb records. The beats are real; the wave is synthetic."
    yield worst(errors)
