"""The seat's rates against the simulator's truth, through the firmware."""

import tempfile
from pathlib import Path

import pandas as pd

import nightpulse
from support.signals.seat import drive, errors
from validation.figures import Figure

LIMITS = {"pulse": 3, "breathing": 1}
JUDGED = "vibrating, airpack+magnetic"  # the targets are for a moving seat


def seat():
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(10):
            for state, vibration in {"vibrating": 1, "still": 0}.items():
                sleeper, both = drive(Path(folder), seed, vibration=vibration)
                for recording in (both, nightpulse.Recording(both.with_role("airpack"))):
                    table = nightpulse.analyze(recording, only="seat").tables["seat"]
                    found.setdefault(f"{state}, {'+'.join(recording.channels)}", []).append(
                        pd.concat(errors(table, sleeper), axis=1, keys=list(LIMITS))
                    )
    yield [
        Figure(
            f"{case}: worst {name} error a minute, in {error.count()} of {len(error)} windows with a rate",
            error.max(),
            most=LIMITS[name] if case == JUDGED else None,
        )
        for case, tables in found.items()
        for name, error in pd.concat(tables).items()
    ]
