"""Simulated cohorts for the vigilance analysis, built from digests and not from recordings."""

import json
import re

import numpy as np
import pandas as pd
from scipy import stats

import nightpulse
from nightpulse.analyses.findings import Findings
from nightpulse.measures.pulsation.spectrogram import FREQUENCIES_HZ, SEGMENTS
from nightpulse.recording import Channel, Recording
from nightpulse.report.page import Section, render_page
from nightpulse.report.study import vigilance as section
from nightpulse.study.cohort import Cohort
from nightpulse.study.vigilance import ANALYSIS
from nightpulse.study.vigilance.nights import MEASURES


def people(n, seed=0, effect=0.0):
    """With an `effect`, lapses rise with the pulsation frequency, with age and in women."""
    random = np.random.default_rng(seed)
    apf, age, bmi = random.normal(size=(3, n))
    female = random.random(n) < 0.42
    slowness = effect * (apf + 0.7 * age + 1.2 * female) + random.normal(size=n)
    return pd.DataFrame(
        {"participant": [f"P{number:03}" for number in range(n)], "median_apf_bpm": 66 + 8 * apf}
        | {"lapses": np.round(np.exp(2.3 + 0.7 * slowness)), "sample_entropy": random.gamma(2, 0.2, n)}
        | {"Sex": np.where(female, "F", "M"), "age": 55 + 11 * age, "bmi": 33 + 5 * bmi}
        | {"smoker": random.choice(["never", "former", "current"], n), "copd": 1.0 * (random.random(n) < 0.2)}
    )


def image(bpm, seed=0):
    random = np.random.default_rng(seed)
    hz = (bpm + np.linspace(3, -3, SEGMENTS) + random.normal(size=SEGMENTS))[:, None] / 60
    power = 0.003 + sum(5 / k**3 * np.exp(-(((FREQUENCIES_HZ - k * hz) / 0.12) ** 2)) for k in (1, 2, 3))
    power[random.random(SEGMENTS) < 0.05] = np.nan
    return power.astype(np.float32)


def cohort(table, images=False):
    """A night for each row of `table`. Columns that are no measure or score become covariates."""
    table = table.reset_index(drop=True).assign(night=np.arange(len(table)) + 2)
    key = ["night", "participant"]
    scores = [
        name
        for name in (
            "lapses",
            "sample_entropy",
            "trials",
            "false_starts",
            "unanswered",
            "matches_of_5",
            "matches_of_6",
            "file",
        )
        if name in table
    ]
    covariates = [name for name in table if name not in (*key, *scores, *MEASURES, "group")]
    nights = table[key].assign(recording="night.edf", group=table.get("group", "")).join(table[covariates])
    channels = table.reindex(columns=[*key, *MEASURES]).assign(
        channel="Pleth", role="ppg", array="vigilance_0", segments=SEGMENTS, oximetry_basis=""
    )
    channels["usable_segments"] = np.where(channels["median_apf_bpm"].isna(), 0, SEGMENTS)
    channels = channels.assign(withheld="", oximetry_note="", unit="V", pulse_power=1.0)
    tables = {"vigilance_channels": channels} | ({"pvt": table[key + scores]} if scores else {})
    bpm = table.set_index("night")["median_apf_bpm"]
    return Cohort(
        nights, tuple(covariates), tables, lambda night, _: image(bpm[night], night) if images else None
    )


def run(table, images=False):
    return checked(ANALYSIS.run(cohort(table, images)))


def checked(found):
    json.dumps(found.summary, allow_nan=False)
    assert set(found.tables) <= set(ANALYSIS.tables)
    assert all(re.fullmatch("[a-z][a-z0-9_]*", name) for table in found.tables.values() for name in table)
    assert not re.search(r"\bnan\b", re.sub("<script.*?</script>", "", page(found), flags=re.S))
    return found


def page(found):
    results = Findings(found.tables, {"analyses": {"vigilance": found.summary}}, [], found.plot_data)
    html = render_page("study", "Study", [Section("vigilance", "Vigilance", section.context)], results, {})
    return html[html.index("<main>") : html.index("</main>")]


def rows(found, name, **key):
    table = found.tables[f"vigilance_{name}"]
    return table[(table[list(key)] == pd.Series(key, dtype=object)).all(axis=1)]


def said(found, words):
    return any(words in note for note in found.notes)


def ends(table):
    low, high = stats.mstats.mquantiles(table["lapses"], [0.25, 0.75], alphap=0.5, betap=0.5)
    return table[table["lapses"] <= low], table[table["lapses"] > high]


def night(bpm_by_label, role="ppg", gain=1.0, unit=""):
    times = np.arange(600 * 32) / 32
    noise = np.random.default_rng(0).normal(0, 0.05, len(times))
    channels = {"SpO2": Channel(np.repeat([96.0, 92, 88, 92, 96], 120), 1.0, unit="%", role="spo2")}
    for label, bpm in bpm_by_label.items():
        wave = gain * (np.sin(2 * np.pi * bpm / 60 * times) + noise)
        wave[: 150 * 32] = np.nan
        channels[label] = Channel(wave, 32.0, unit, role)
    stages = nightpulse.Hypnogram(["W"] * 4 + ["N2"] * 12 + ["R"] * 4)
    return ANALYSIS.digest(nightpulse.analyze(Recording(channels), stages, only="pulsation,oximetry"))


def of_digests(digests, groups=""):
    nights = pd.DataFrame({"night": range(len(digests)), "participant": list("ABC"), "group": groups})
    parts = [
        d.tables["vigilance_channels"].assign(night=n, participant="ABC"[n]) for n, d in enumerate(digests)
    ]
    tables = {"vigilance_channels": pd.concat(parts, ignore_index=True)}
    return checked(ANALYSIS.run(Cohort(nights, (), tables, lambda n, name: digests[n].arrays.get(name))))
