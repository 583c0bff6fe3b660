import numpy as np

import nightpulse
from nightpulse import Channel, Hypnogram, Recording
from nightpulse.report import render
from support.signals.pulse_trains import pulse_train

FS = 39.0625


def test_a_whole_nights_report_can_be_sent_by_mail():
    """Eight hours of the wearable's three pulse channels, with every stage."""
    wave = np.tile(5 + pulse_train(60, 1800, FS)[0], 16)
    roles = {"ppg": "ppg", "ldf_finger": "ldf", "ldf_ear": "ldf"}
    recording = Recording({label: Channel(wave, FS, "V", role) for label, role in roles.items()})
    stages = [stage for stage in ("W", "N1", "N2", "N3", "R") for _ in range(24)] * 8
    results = nightpulse.analyze(recording, Hypnogram(stages))
    assert results.summary["analyses"].keys() >= {
        "variability",
        "staging",
        "breaths",
        "drowsiness",
        "pulsation",
    }
    assert len(render(results).encode()) < 10_000_000
