"""An oximeter's EDF+D file, against the samples decoded by hand. And real nights' time under 90 %."""

import numpy as np
import pandas as pd

import nightpulse
from support.shared_data import DATA
from validation.figures import Figure
from validation.people import records


def oximetry():
    path = DATA / "formats/oximeter_with_gaps.edf"
    # Each 4 s record holds 131 words, the first of which is the saturation itself.
    stored = np.frombuffer(path.read_bytes()[1280:], "<i2")[::131]
    row = nightpulse.analyze(nightpulse.read(path), only="oximetry").tables["oximetry"].iloc[0]
    expected = {"hours": len(stored) / 900, "t90_s": 4 * (stored < 90).sum(), "mean_pct": stored.mean()}
    yield [
        Figure(
            f"`{name}`: difference from the stored samples' {value:g}", abs(row[name] - value), 7, most=1e-6
        )
        for name, value in expected.items()
    ]
    nights = records("hugcdn")
    for aside, group in ((False, "designed on"), (True, "set aside")):
        found, plain = np.transpose([_under_90(own.name) for own in nights if own.set_aside == aside])
        errors_s, name = np.abs(found - plain), f"HuGCDN, {len(plain)} nights {group}"
        yield [
            Figure(
                f"{name}: time under 90 % off by over 4 % and 60 s",
                np.sum(~(errors_s <= np.maximum(0.04 * plain, 60))),
                0,
                most=0,
            ),
            Figure(
                f"{name}: largest error of 1500 s or more, %",
                100 * (errors_s / plain.clip(1))[plain >= 1500].max(),
                1,
            ),
            Figure(f"{name}: largest error of less, s", errors_s[plain < 1500].max(), 0),
        ]


def _under_90(name):
    """Ours, and the plain count of readings from 50 to 89."""
    values = pd.read_csv(DATA / f"hugcdn/{name}.spo2.csv")["spo2"].to_numpy(float)
    recording = nightpulse.Recording({"SpO2": nightpulse.Channel(values, 1, "%", "spo2")})
    row = nightpulse.analyze(recording, only="oximetry").tables["oximetry"].iloc[0]
    return row["t90_s"], np.sum((values >= 50) & (values <= 89))
