"""An oximeter's EDF+D file, against the samples decoded by hand. Its gaps hold none."""

import numpy as np

import nightpulse
from support.shared_data import DATA
from validation.figures import Figure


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
