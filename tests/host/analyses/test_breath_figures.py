import numpy as np
import pytest

import nightpulse
from nightpulse import Channel, Hypnogram, Recording
from nightpulse.report import render
from nightpulse.report.breaths import context
from nightpulse.simulator.body.effort import airflow
from support.shared_data import DATA, needs_data
from support.signals.effort_night import GROUPS, LF_DEPTH_MS, LF_HZ, effort_night

NIGHT, TRUTH = effort_night(30, seed=1)


@pytest.fixture(scope="module")
def results():
    inverted = Channel(-NIGHT.channels["Flow"].samples, 25, "L/s", "flow")
    return nightpulse.analyze(Recording(NIGHT.channels | {"Flow": inverted}), only="breaths")


def test_each_groups_stretch_shows_its_own_effort_and_flow_the_right_way_up(results):
    rows = results.plot_data["breath_examples"].groupby(["group", "signal"])
    for planted in GROUPS.itertuples():
        pes, flow = (rows.get_group((planted.group, name)) for name in ("source", "flow"))
        assert np.ptp(pes.time_s) == pytest.approx(90, abs=0.1)
        inner = slice(100, -100)
        assert np.ptp(pes.value.iloc[inner]) == pytest.approx(planted.effort_cmh2o, abs=0.4)
        assert flow.value.iloc[inner].max() == pytest.approx(planted.flow_norm, abs=0.03)


def test_the_groups_stretches_share_their_scales(results):
    layouts = [panel.figure["layout"] for panel in context(results)["examples"]]
    assert len(layouts) == 4
    for axis in ("yaxis", "yaxis2", "yaxis3", "yaxis4"):
        assert np.ptp([np.ptp(layout[axis]["range"]) for layout in layouts]) < 1e-6
    assert "Airflow (Flow, turned over)" in render(results)


def test_only_groups_of_the_chosen_stage_have_a_stretch():
    stages = Hypnogram(["N2"] * 3 + ["N3"] * 57)
    spans = nightpulse.analyze(NIGHT, stages, only="breaths").plot_data["breath_example_spans"]
    assert set(spans.group) == set(TRUTH.group[(TRUTH.start_s + TRUTH.end_s) / 2 < 90])


def test_the_marked_cycles_are_whole_breaths_within_the_five_minutes(results):
    cycles, time_s = results.plot_data["breath_cycles"], results.plot_data["breath_excerpt"].time_s
    assert 8 <= len(cycles) <= 12
    assert time_s.min() <= cycles.start_s.min() < cycles.end_s.max() <= time_s.max()
    assert np.abs(cycles.start_s.to_numpy()[:, None] - TRUTH.start_s.to_numpy()).min(axis=1).max() < 0.5


def test_all_four_spectra_of_the_stretch_give_the_lf_wave_its_power(results):
    data = results.plot_data
    spectra = data["rr_spectra"].set_index("frequency_hz")
    in_time = [data[name].mean(axis=1) for name in ("rr_short_time_fourier", "rr_hilbert")]
    for power in (spectra.fourier, spectra.marginal, *in_time):
        assert power.loc[:0.15].idxmax() == pytest.approx(LF_HZ)
        assert power.loc[:0.15].sum() == pytest.approx(LF_DEPTH_MS**2 / 2, rel=0.1)
        assert power.sum() == pytest.approx(data["rr_stretch"].rr_ms.var(), rel=0.1)


@pytest.mark.parametrize(("every_s", "drawn"), [(60, False), (150, True)])
def test_the_stretch_holds_no_gap_or_is_left_out(every_s, drawn):
    ecg = NIGHT.channels["ECG"]
    broken = np.where(np.arange(ecg.length) / ecg.fs % every_s < 5, np.nan, ecg.samples)
    channels = {"Flow": NIGHT.channels["Flow"], "ECG": Channel(broken, ecg.fs, "mV", "ecg")}
    results = nightpulse.analyze(Recording(channels), only="breaths")
    assert ("Marginal spectrum" in render(results)) == drawn
    assert not drawn or np.ptp(results.plot_data["rr_stretch"].time_s // every_s) == 0


@pytest.mark.parametrize("odd_s", [2, 7])
def test_the_stretch_and_its_cycles_show_the_usual_breathing(odd_s):
    """An odd five minutes come first, and each later five minutes begin with an odd minute."""
    odd_minute, usual = [odd_s] * (60 // odd_s), [4] * 60
    edges_s = np.cumsum([0, *odd_minute * 5, *(odd_minute + usual) * 8])
    wave = airflow(edges_s, np.ones(len(edges_s)), np.arange(0, edges_s[-1], 1 / 25))
    results = nightpulse.analyze(Recording({"Flow": Channel(wave, 25, role="flow")}), only="breaths")
    data = results.plot_data
    assert results.tables["breaths"].rate_bpm.median() == pytest.approx(15, abs=1)
    assert data["breath_excerpt"].time_s.min() >= 300
    assert len(data["breath_cycles"]) >= 8
    assert data["breath_cycles"].rate_bpm.to_numpy() == pytest.approx(15, abs=1)


@needs_data
def test_the_cycles_of_a_real_night_are_typical_and_unbroken():
    results = nightpulse.analyze(nightpulse.read(DATA / "flow/cpap_flow.edf"), only="breaths")
    cycles = results.plot_data["breath_cycles"]
    assert cycles.rate_bpm.median() == pytest.approx(results.tables["breaths"].rate_bpm.median(), abs=1)
    assert (cycles.end_s - cycles.start_s).sum() > 35
