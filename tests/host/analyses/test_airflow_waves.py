"""A thermistor beside a cannula, and the 0.2-0.3 Hz wave of blood flow."""

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse import Channel, Hypnogram, Recording
from nightpulse.report import timeline, variability
from nightpulse.simulator.body.ecg import beat_shapes
from support.cli import run_cli
from support.signals.hearts import as_list, breathing_heart

FS = 25
T = np.arange(540 * FS) / FS
STAGES = Hypnogram(["N2"] * 9 + ["N3"] * 9)


def sine(hertz):
    return np.sin(2 * np.pi * hertz * T)


@pytest.fixture
def table(tmp_path):
    columns = {"time_s": T, "Flow Th": sine(0.25), "Nasal Pressure": sine(0.35), "Aux": sine(0.22)}
    pd.DataFrame(columns).to_csv(path := tmp_path / "night.csv", index=False)
    return path


def test_thermistor_and_cannula_have_their_own_rows(table):
    results = nightpulse.analyze(nightpulse.read(table), STAGES, "variability")
    for name, rows in (("epochs", 6), ("stages", 2)):
        peaks = results.tables[name].groupby("channel")["bf_peak_hz"].agg(list).to_dict()
        assert peaks == {
            "Flow Th": pytest.approx([0.25] * rows),
            "Nasal Pressure": pytest.approx([0.35] * rows),
        }
    shares = results.tables["stages"].groupby("channel")["bf_pow_02_03"].mean()
    assert shares.tolist() == pytest.approx([1, 0], abs=0.03)
    (lane,) = timeline._breathing(results)
    assert {line["name"] for line in lane.traces} == {"Flow Th", "Nasal Pressure"}


def test_a_chosen_thermistor_survives_export(table, tmp_path):
    run_cli("export", table, "-o", tmp_path / "night.edf", "--channel", "thermistor=Aux")
    roles = {label: own.role for label, own in nightpulse.read(tmp_path / "night.edf").channels.items()}
    assert roles == {"Flow Th": None, "Nasal Pressure": "flow", "Aux": "thermistor"}


def test_a_thermistor_that_falls_off_is_judged_flat():
    night = Recording({"Therm": Channel(np.where(T < 360, 1, 0.001) * sine(0.25), FS, role="thermistor")})
    tables = nightpulse.analyze(night, only="variability").tables
    assert tables["quality"][["end_s", "verdict"]].to_numpy().tolist() == [[360, "good"], [540, "flat"]]
    assert tables["epochs"]["rejected"].tolist() == [""] * 4 + ["flat signal"] * 2


def test_a_thermistor_shows_breathing_outside_hf():
    night = as_list(breathing_heart(540))
    night.channels["Therm"] = Channel(sine(0.5), FS, role="thermistor")
    notes = nightpulse.analyze(night, only="variability").notes
    (note,) = (note for note in notes if note.kind == "breathing_outside_hf")
    assert note.startswith("'Therm' shows breathing at about 30 a minute")


def blood_flow():
    pulse = beat_shapes(breathing_heart(540), T, [(8, 0.1, 0.08)])
    return 30 + pulse + 2 * sine(0.25) + sine(0.08)


@pytest.mark.parametrize(("hypnogram", "stage"), [(STAGES, "N3"), (None, "?")])
def test_the_excerpt_holds_the_raw_flow_and_its_breathing_wave(hypnogram, stage):
    flow = blood_flow()
    results = nightpulse.analyze(Recording({"ldf": Channel(flow, FS, role="ldf")}), hypnogram, "variability")
    shown = results.plot_data["oscillation"]
    at = np.round((shown["start_s"] + shown["time_s"]) * FS).astype(int)
    assert (set(shown["stage"]), len(shown)) == ({stage}, 90 * FS)
    np.testing.assert_array_equal(shown["raw"], flow[at])
    assert np.median(np.abs(shown["wave"] - 2 * sine(0.25)[at])) < 0.1
    # Of the power of two sines, 2 ** 2 / (2 ** 2 + 1) is the faster one's.
    spectrum = results.plot_data["spectra"].query(
        "of == 'waveform' and stage == 'all' and frequency_hz > 0.15"
    )
    assert np.trapezoid(spectrum["normalised"], spectrum["frequency_hz"]) == pytest.approx(0.8, abs=0.04)
    excerpt, _ = variability.spectra(results)["waves"]
    assert ("N3" in excerpt.title) == (stage == "N3")


def test_the_excerpt_avoids_a_gap():
    flow = blood_flow()
    flow[[300 * FS, 400 * FS]] = np.nan
    results = nightpulse.analyze(Recording({"ldf": Channel(flow, FS, role="ldf")}), STAGES, "variability")
    shown = results.plot_data["oscillation"]
    assert set(shown["start_s"]) == {450}
    assert shown["wave"].notna().all()
