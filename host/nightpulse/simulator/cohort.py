"""A simulated study: recordings, hypnograms, vigilance tests and their manifest, with known effects.

Stages act as in `physiology`, and effort as in `lab_night`. Patients have more breaths of high effort and a
more variable heart. A hidden sleepiness raises the pulse rate, the lapses and, weakly, the ESS. Women lapse
more. The other covariates have no effect.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from nightpulse.errors import InputError
from nightpulse.formats.csv_export import write_table
from nightpulse.formats.edf.writer import write_edf
from nightpulse.recording import Floats
from nightpulse.simulator.body.lab_night import lab_night
from nightpulse.simulator.body.physiology import Person

# The mean shares of normal, compensated, FL(-) and FL(+) breaths in N2.
SHARES = {"patient": (0.25, 0.25, 0.2, 0.3), "control": (0.58, 0.14, 0.16, 0.12)}
SHARE_CONCENTRATION = 30  # the larger, the more alike people are
PATIENT_VARIABILITY = 1.3
PULSE_BPM, PULSE_PER_SLEEPINESS_BPM, PULSE_SPREAD_BPM = 62.0, 3.0, 4.0
TRIALS = 121
MANIFEST = "manifest.csv"
_NOTICE_FILE = "SIMULATED.txt"
_NOTICE = "Every file in this folder is simulated. `nightpulse demo --study` wrote it and may replace it.\n"


def write_cohort(
    folder: Path, people: int, seed: int = 0, progress: Callable[[float], None] = lambda share: None
) -> Path:
    """Write a night for each person, and return the manifest's path. A larger cohort begins the same way."""
    if folder.exists() and not (folder / _NOTICE_FILE).exists() and any(folder.iterdir()):
        raise InputError(
            f"{folder} holds files of no simulated cohort, so it is kept; give -o another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _NOTICE_FILE).write_text(_NOTICE, encoding="utf-8")
    rows = []
    for number, rng in enumerate(np.random.default_rng(seed).spawn(people), 1):
        rows.append(_write_person(folder, number, f"simulated cohort, seed {seed}", rng))
        progress(number / people)
    write_table(pd.DataFrame(rows), folder / MANIFEST)
    return folder / MANIFEST


def _write_person(folder: Path, number: int, source: str, rng: np.random.Generator) -> dict[str, Any]:
    name, group, female = f"P{number:02}", "patient" if number % 3 else "control", number % 2 == 0
    sleepiness = float(np.clip(rng.normal(), -2.5, 2.5))
    person = Person.draw(rng)
    person = person._replace(
        heart_rate_bpm=PULSE_BPM + rng.normal(PULSE_PER_SLEEPINESS_BPM * sleepiness, PULSE_SPREAD_BPM),
        variability=person.variability * (PATIENT_VARIABILITY if group == "patient" else 1),
    )
    recording, hypnogram = lab_night(
        person, rng.dirichlet(SHARE_CONCENTRATION * np.array(SHARES[group])), rng
    )
    recording.details["source"] = source
    files = {"recording": f"{name}.edf", "hypnogram": f"{name}-stages.csv", "pvt": f"{name}-pvt.csv"}
    write_edf(recording, folder / files["recording"])
    write_table(pd.DataFrame({"stage": hypnogram.stages}), folder / files["hypnogram"])
    times_ms = _reaction_times_ms(sleepiness + 0.5 * female, rng)
    write_table(pd.DataFrame({"rt_ms": times_ms}), folder / files["pvt"])
    chances = {"hypertension": 0.35, "depression": 0.2, "smoker": 0.2}
    return {
        "participant": name,
        **files,
        "group": group,
        "sex": "female" if female else "male",
        "age": int(rng.integers(25, 71)),
        "bmi": round(rng.lognormal(np.log(28), 0.15), 1),
        "ess": int(rng.binomial(24, expit(-0.5 + 0.2 * sleepiness + rng.normal(0, 0.5)))),
        **{condition: "yes" if rng.random() < chance else "no" for condition, chance in chances.items()},
    }


def _reaction_times_ms(sleepiness: float, rng: np.random.Generator) -> Floats:
    """Quick responses with lapses among them. Everybody has one long lapse, as most patients do."""
    times = rng.lognormal(np.log(310) + 0.04 * sleepiness, 0.12, TRIALS)
    lapses = rng.random(TRIALS) < expit(-2.3 + 0.8 * sleepiness)
    times[lapses] = 500 + rng.exponential(200, lapses.sum())
    times[rng.integers(TRIALS)] = rng.uniform(1500, 3000)
    return times.round()
