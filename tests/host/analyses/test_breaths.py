import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse import Channel, Hypnogram, InputError, Recording
from nightpulse.recording import Beats, Event
from nightpulse.report import render
from nightpulse.simulator.body.effort import airflow
from support.cli import run_cli
from support.shared_data import DATA, needs_data
from support.signals.effort_night import beat_times, effort_night
from support.signals.two_rhythms import planted

NIGHT, TRUTH = effort_night(15, seed=1)


def analysed(channels, hypnogram=None, events=(), **options):
    """`channels` is a dict, or a list of the night's labels."""
    chosen = {label: NIGHT.channels[label] for label in channels} if isinstance(channels, list) else channels
    recording = Recording(chosen, events=list(events))
    results = nightpulse.analyze(recording, hypnogram, only="breaths", options={"breaths": options})
    assert not results.summary["failed"]
    return results


def changed(label, change=lambda x: x, unit=None, **more):
    old = NIGHT.channels[label]
    new = Channel(change(old.samples.copy()), old.fs, old.unit if unit is None else unit, old.role)
    return {name: NIGHT.channels[name] for name in ("Pes", "Flow")} | {label: new} | more


def right_share(results):
    breaths = results.tables["breaths"]
    middles = (TRUTH.start_s + TRUTH.end_s).to_numpy() / 2
    found = breaths.iloc[np.searchsorted(breaths.start_s, middles) - 1]
    return np.mean((found.group.to_numpy() == TRUTH.group.to_numpy()) & (found.end_s.to_numpy() > middles))


def test_groups_and_their_modulation_are_recovered():
    results = analysed(NIGHT.channels, Hypnogram(["N2"] * 30))
    assert right_share(results) >= 0.95
    means = results.tables["breath_groups"].query("split == 'night'").set_index("group")
    for group, truth in TRUTH.groupby("group"):
        assert means.rr_hf_ms[group] == pytest.approx(truth.rr_hf_ms.mean(), rel=0.15)
    assert "FL(+)" in render(results)


@pytest.mark.parametrize(("unit", "factor"), [("mmHg", 0.73556), ("kPa", 0.0980665), ("", 1), ("cm H₂O", -1)])
def test_units_and_sign_of_the_pressure_change_nothing(unit, factor):
    effort = analysed(changed("Pes", lambda x: x * factor, unit)).tables["breaths"].effort_cmh2o
    np.testing.assert_allclose(effort, analysed(["Pes"]).tables["breaths"].effort_cmh2o, rtol=1e-3)


def test_an_inverted_flow_gives_the_same_flows():
    flows = [analysed(changed("Flow", f)).tables["breaths"].flow_norm for f in (np.positive, np.negative)]
    np.testing.assert_allclose(*flows, atol=0.01)


def test_volts_are_no_pressure():
    results = analysed(changed("Pes", unit="mV"))
    assert set(results.tables["breaths"].group) == {""}
    assert "no known unit of pressure" in render(results)


def test_an_artefact_does_not_set_the_maximum():
    def cough(flow):
        flow[5000:5300] *= 20
        return flow

    results = analysed(changed("Flow", cough))
    assert results.summary["analyses"]["breaths"]["maximum_flow"] == pytest.approx(0.9, rel=0.1)


def test_an_apnoea_is_limited_flow_but_a_lost_cannula_is_no_group():
    def stop(flow):
        flow[100 * 25 : 130 * 25] *= 0.001
        flow[600 * 25 :] = 0
        return flow

    breaths = analysed(changed("Flow", stop)).tables["breaths"]
    assert set(breaths.query("102 < start_s < 124").group) <= {"fl_minus", "fl_plus"}
    assert set(breaths.query("start_s > 605").group) == {""}
    assert "no airflow signal here" in breaths["empty"].iloc[-1]


def test_thresholds_are_options():
    groups = analysed(["Pes", "Flow"], effort_cmh2o=20, flow_pct=70, flow_rule="percentile")
    shares = groups.tables["breaths"].group.value_counts(normalize=True)
    assert shares.to_dict() == pytest.approx({"fl_minus": 0.7, "normal": 0.3}, abs=0.02)


def test_a_dead_pressure_falls_through_to_flow():
    results = analysed(changed("Pes", np.zeros_like))
    assert any("The breaths come from 'Flow'" in note for note in results.notes)
    assert len(results.tables["breaths"]) == pytest.approx(len(TRUTH), rel=0.05)
    assert "no usable oesophageal pressure" in render(results)


@pytest.mark.parametrize("label", ["PPG", "ECG"])
def test_the_heart_alone_gives_breaths(label):
    results = analysed([label])
    rate = np.median(60 / (TRUTH.end_s - TRUTH.start_s))
    assert results.tables["breaths"].rate_bpm.median() == pytest.approx(rate, abs=1)
    assert "inferred from the heart" in render(results)


@pytest.mark.parametrize("origin_s", [-100, 1.7e9])
def test_a_list_of_beats_may_start_anywhere(origin_s):
    times_s = origin_s + beat_times(lambda t: 900 + 40 * np.sin(2 * np.pi * 0.25 * t), 400)
    beats = Beats(times_s, np.ones(len(times_s), bool), np.zeros(len(times_s), bool))
    results = nightpulse.analyze(Recording({}, beats={"strap": beats}), only="breaths")
    assert results.tables["breaths"].rr_hf_ms[:20].median() == pytest.approx(40 / np.sqrt(2), rel=0.15)
    assert "Hilbert spectrum" in render(results)


def test_a_loose_pulse_sensor_gives_no_ppg_res():
    def loosen(ppg):
        ppg[60_000:] = np.random.default_rng(0).normal(10, 0.003, 30_000)
        return ppg

    breaths = analysed(changed("PPG", loosen)).tables["breaths"]
    assert breaths.query("10 < start_s < 590").ppg_res.notna().all()
    assert breaths.query("start_s > 610").ppg_res.isna().all()


def test_stage_thirds_position_and_probe_off():
    spo2 = Channel(np.repeat([95, 0, 127], 300), 1, "%", "spo2")
    position = Channel(np.repeat([1.00002, 3], 450), 1)
    stages = Hypnogram(["W"] * 6 + ["N3"] * 8 + ["N2"] * 16)
    results = analysed(changed("Pes", SpO2=spo2, Position=position), stages)
    breaths = results.tables["breaths"]
    assert set(breaths.spo2_pct.dropna()) == {95}
    assert breaths.query("start_s > 300")["empty"].str.contains("probe off").all()
    counts = results.tables["breath_groups"].query("group == 'all'").set_index("part").breaths
    spans = {"all": (420, 900), "1": (0, 0), "2": (420, 660), "3": (660, 900), "code 1": (420, 450)}
    for part, span in spans.items():
        assert counts[part] == pytest.approx(TRUTH.start_s.between(*span, "neither").sum(), abs=2)


def test_annotations_name_positions():
    breaths = analysed(["Flow"], events=[Event(0, "Position-Supine"), Event(400, "Left")]).tables["breaths"]
    assert list(breaths.position.unique()) == ["supine", "left"]


@pytest.mark.parametrize(
    "options",
    [{"breath": {}}, {"breaths": {"x": 1}}, {"breaths": 5}, {"breaths": {"stage": "N5"}}]
    + [{"breaths": {"flow_pct": value}} for value in (100, np.nan, "40", True)],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match="ption"):
        nightpulse.analyze(NIGHT, options=options)


def test_flags_reach_the_analysis_and_the_settings(tmp_path):
    nightpulse.export(replace(NIGHT, channels=changed("Pes")), tmp_path / "night.edf")
    run_cli("analyze", tmp_path / "night.edf", "-o", tmp_path, "--effort-threshold", "20")
    assert json.loads((tmp_path / "summary.json").read_text())["settings"]["breaths"]["effort_cmh2o"] == 20
    assert set(pd.read_csv(tmp_path / "breaths.csv").group.dropna()) == {"normal", "fl_minus"}


@needs_data
def test_real_airflow_alone_gives_the_machines_rate():
    results = nightpulse.analyze(nightpulse.read(DATA / "flow/cpap_flow.edf"), only="breaths")
    machine = nightpulse.read(DATA / "flow/cpap_machine_values.edf").channels
    rate = next(channel.samples for label, channel in machine.items() if label.startswith("RespRate"))
    assert results.tables["breaths"].rate_bpm.median() == pytest.approx(np.median(rate), abs=1)


@pytest.mark.parametrize(
    ("rate", "with_flow", "warned"),
    [(8, True, True), (12, True, False), (12, False, True), (16, False, False)],
)
def test_breathing_too_slow_to_part_from_lf_is_warned_of(rate, with_flow, warned):
    night = planted(rate, 0.07, seconds=400)
    edges_s = np.append(night.breaths.start_s, night.breaths.end_s[-1])
    flow = Channel(airflow(edges_s, np.ones(len(edges_s)), np.arange(10_000) / 25), 25, role="flow")
    recording = Recording({"Flow": flow} if with_flow else {}, beats={"strap": night.beats})
    notes = nightpulse.analyze(recording, only="breaths").notes
    assert [note.weight for note in notes if note.kind == "slow_breathing"] == ["warning"] * warned
    for note in (note for note in notes if note.kind == "slow_breathing"):
        assert ("LF wave may have been taken for the breathing" in note) != with_flow
        assert ("rate, RR-HF, RR-LF and LF/HF are all in doubt" in note) != with_flow
