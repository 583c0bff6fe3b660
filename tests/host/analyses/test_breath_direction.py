"""Which way the airflow goes in inspiration, and what a thermistor may stand in for."""

import numpy as np
import pytest
from scipy import signal

import nightpulse
from nightpulse import Channel, Recording
from nightpulse.report import render
from nightpulse.simulator.body import effort
from support.shared_data import DATA, needs_data

FS = 25
T = np.arange(0, 600, 1 / FS)
EDGES = np.cumsum(np.r_[-20, 4 * np.random.default_rng(5).lognormal(0, 0.1, 190)])
PEAKS = np.random.default_rng(6).uniform(0.7, 1, 190)
NOISE = np.random.default_rng(7).normal(0, 0.005, len(T))


def flow(shape, wiring=1, lag_s=0.0, edges=EDGES):
    """Inspiration starts each breath. Only in `even` is its peak as high as expiration's."""
    index, phase = effort.breath_phase(edges, T - lag_s)

    def lobe(start, end):
        return np.sin(np.pi * np.clip((phase - start) / (end - start), 0, 1))

    wave = {
        "even": lobe(0, 0.5) - lobe(0.5, 1),
        "resting": lobe(0, 0.35) - 0.8 * lobe(0.35, 0.79),
        "limited": np.minimum(lobe(0, 0.55), 0.35) - lobe(0.55, 0.8),
        "held": lobe(0, 0.35) - 0.8 * lobe(0.56, 1),
    }[shape]
    return Channel(wiring * PEAKS[index] * wave + NOISE, FS, role="flow")


def pes(wiring=1):
    return Channel(wiring * effort.oesophageal_pressure(EDGES, 8 * PEAKS, T) + NOISE, FS, "cmH2O", "pes")


def belt(wiring=1):
    return Channel(wiring * signal.detrend(np.cumsum(flow("even").samples)), FS)


def analysed(stated="auto", **channels):
    """The breaths, the summary, and the notes on direction."""
    options = {"breaths": {"flow_inspiration": stated}}
    results = nightpulse.analyze(Recording(channels), only="breaths", options=options)
    assert not results.summary["failed"]
    notes = [note for note in results.notes if note.kind.endswith("_direction")]
    return results.tables["breaths"], results.summary["analyses"]["breaths"], notes


def weights(notes):
    return [note.weight for note in notes]


def off_inspiration_s(breaths):
    return np.median(np.abs(breaths.start_s.to_numpy()[:, None] - EDGES).min(axis=1))


@pytest.mark.parametrize("wiring", [1, -1])
@pytest.mark.parametrize(("shape", "peak"), [("even", 1), ("resting", 1), ("limited", 0.35)])
def test_the_pressure_shows_the_direction(shape, peak, wiring):
    breaths, facts, notes = analysed(Pes=pes(), Flow=flow(shape, wiring))
    assert facts["flow_sign"] == wiring
    planted = peak * PEAKS[np.searchsorted(EDGES, (breaths.start_s + breaths.end_s) / 2) - 1]
    assert np.nanmedian(breaths.flow_norm * facts["maximum_flow"] / planted) == pytest.approx(1, abs=0.07)
    assert weights(notes) == ["assumption"] * (wiring < 0)


def test_a_pressure_that_is_turned_over_is_told_and_does_not_turn_the_flow():
    _, facts, notes = analysed(Pes=pes(-1), Flow=flow("even"))
    assert (facts["inspiration_sign"], facts["flow_sign"]) == (1, 1)
    assert [note.kind for note in notes] == ["pressure_direction"]


def test_the_pressure_overrules_a_misleading_shape_with_a_warning():
    _, facts, notes = analysed(Pes=pes(), Flow=flow("held", -1))
    assert (facts["flow_sign"], facts["why_no_groups"], weights(notes)) == (-1, None, ["warning"])


@pytest.mark.parametrize("wiring", [1, -1])
@pytest.mark.parametrize("shape", ["even", "limited"])
@pytest.mark.parametrize("lag_s", [2, -2, 4])
def test_a_late_flow_is_not_taken_for_an_inverted_one(shape, lag_s, wiring):
    breaths, facts, notes = analysed(Pes=pes(), Flow=flow(shape, wiring, lag_s))
    assert breaths.flow_norm.isna().all()
    assert set(breaths.group) == {""}
    assert "not in step" in facts["why_no_groups"]
    assert weights(notes) == ["warning"]


def test_the_flow_of_other_breaths_gives_groups_only_on_the_users_word():
    other = flow("resting", edges=np.cumsum(np.r_[-20, np.random.default_rng(0).uniform(3.2, 4.8, 190)]))
    assert "not in step" in analysed(Pes=pes(), Flow=other)[1]["why_no_groups"]
    _, facts, notes = analysed("positive", Pes=pes(), Flow=other)
    assert (facts["why_no_groups"], weights(notes)) == (None, ["warning"])


def test_a_cannula_that_is_off_for_most_of_the_night_is_judged_by_the_rest():
    lost = Channel(np.where(T < 180, flow("even", -1).samples, NOISE), FS, role="flow")
    _, facts, _ = analysed(Pes=pes(), Flow=lost)
    assert (facts["flow_sign"], facts["why_no_groups"]) == (-1, None)


@pytest.mark.parametrize("wiring", [1, -1])
def test_belts_or_the_shape_show_the_direction_without_pressure(wiring):
    for evidence, channels in {
        "belts": {"Flow": flow("even", wiring), "Thorax": belt(), "ABD": belt()},
        "shape": {"Flow": flow("resting", wiring)},
    }.items():
        breaths, facts, _ = analysed(**channels)
        assert (facts["flow_sign"], facts["flow_sign_evidence"]) == (wiring, evidence)
        assert off_inspiration_s(breaths) < 0.2


@pytest.mark.parametrize("others", [{}, {"Thorax": belt(), "Abdomen": belt(-1)}, {"Chest EMG": belt()}])
def test_without_evidence_the_assumption_is_told(others):
    _, facts, notes = analysed(Flow=flow("even", -1), **others)
    assert (facts["flow_sign"], facts["flow_sign_evidence"], weights(notes)) == (1, "assumed", ["assumption"])


def test_belts_against_the_shape_withhold_the_flows():
    breaths, _, notes = analysed(Flow=flow("resting"), Thorax=belt(-1))
    assert breaths.flow_norm.isna().all()
    assert weights(notes) == ["warning"]


def test_a_stated_direction_holds_and_is_questioned_only_by_evidence():
    breaths, _, notes = analysed("negative", Flow=flow("even", -1))
    assert off_inspiration_s(breaths) < 0.2
    assert not notes
    _, facts, notes = analysed("negative", Flow=flow("resting"))
    assert (facts["flow_sign"], weights(notes)) == (-1, ["warning"])


@needs_data
@pytest.mark.parametrize("wiring", [1, -1])
@pytest.mark.parametrize(("label", "sign"), [("Airflow", 1), ("Nasal Pressure", -1)])
def test_a_real_polysomnograms_two_opposite_flows(label, sign, wiring):
    channels = nightpulse.read(DATA / "formats/nox_a1_psg.edf").channels
    own = Channel(wiring * channels[label].samples, channels[label].fs, role="flow")
    _, facts, _ = analysed(Flow=own, **{name: one for name, one in channels.items() if not one.role})
    assert facts["flow_sign"] == sign * wiring


def thermistor():
    lagging = signal.lfilter(*signal.butter(1, 0.4, fs=FS), flow("resting").samples)
    return Channel(30 + np.sin(T / 60) + lagging, FS, role="thermistor")


def test_a_thermistor_gives_breaths_but_no_flows():
    breaths, facts, notes = analysed(Therm=thermistor())
    assert (facts["source_kind"], weights(notes)) == ("thermistor", ["assumption"])
    assert len(breaths) == pytest.approx(np.sum((EDGES > 0) & (EDGES < 600)), abs=3)
    assert off_inspiration_s(breaths) < 0.5
    assert breaths.flow_norm.isna().all()


def test_a_cannula_comes_before_a_thermistor():
    assert analysed(Therm=thermistor(), Flow=flow("resting"))[1]["source"] == "Flow"
    assert analysed(Therm=thermistor(), Flow=flow("resting"), Pes=pes())[1]["flow"] == "Flow"


@pytest.mark.parametrize("others", [{}, {"Pes": pes()}])
def test_the_report_says_why_a_thermistor_gives_no_groups(others):
    results = nightpulse.analyze(Recording({"Therm": thermistor()} | others), only="breaths")
    assert set(results.tables["breaths"].group) == {""}
    assert "a thermistor shows when air moves, but not how much" in render(results)


def with_gaps(channel, every_s, gap_s):
    lost = np.arange(channel.length) % round(every_s * FS) < max(1, gap_s * FS)
    return Channel(np.where(lost, np.nan, channel.samples), FS, channel.unit, channel.role)


@pytest.mark.parametrize("wiring", [1, -1])
@pytest.mark.parametrize("broken", [["Flow"], ["Pes"], ["Flow", "Pes"]])
@pytest.mark.parametrize(("every_s", "gap_s"), [(48, 0), (40, 3)])
def test_short_gaps_cost_only_their_own_breaths(every_s, gap_s, broken, wiring):
    channels = {"Pes": pes(), "Flow": flow("even", wiring)}
    channels |= {label: with_gaps(channels[label], every_s, gap_s) for label in broken}
    breaths, facts, _ = analysed(**channels)
    assert (facts["flow_sign"], facts["flow_sign_evidence"], facts["why_no_groups"]) == (wiring, "pes", None)
    assert (breaths.group != "").mean() > 0.7
    planted = PEAKS[np.searchsorted(EDGES, (breaths.start_s + breaths.end_s) / 2) - 1]
    assert np.nanmedian(breaths.flow_norm * facts["maximum_flow"] / planted) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("gap_s", [0, 3])
def test_short_gaps_hide_neither_a_lag_nor_the_belts(gap_s):
    late = with_gaps(flow("even", lag_s=2), 40, gap_s)
    assert "not in step" in analysed(Pes=pes(), Flow=late)[1]["why_no_groups"]
    _, facts, _ = analysed(Flow=flow("even", -1), Thorax=with_gaps(belt(), 40, gap_s))
    assert (facts["flow_sign"], facts["flow_sign_evidence"]) == (-1, "belts")


@pytest.mark.parametrize(
    ("stated", "shape", "evidence"),
    [("auto", "resting", "shape"), ("auto", "even", "assumed"), ("positive", "even", "stated")],
)
def test_a_pressure_that_cannot_be_compared_abstains_and_says_so(stated, shape, evidence):
    breaths, facts, (note,) = analysed(stated, Pes=with_gaps(pes(), 60, 25), Flow=flow(shape))
    assert (facts["flow_sign"], facts["flow_sign_evidence"], facts["why_no_groups"]) == (1, evidence, None)
    assert (breaths.group != "").all()
    assert note.weight == "assumption"
    assert "to check that they keep step" in note


@pytest.mark.parametrize(
    ("first", "others", "why"),
    [(flow("even", lag_s=2), {"Pes": pes()}, "not in step"), (flow("held"), {"Thorax": belt()}, "disagree")],
)
def test_a_doubted_flow_gives_way_to_a_good_one(first, others, why):
    dead = Channel(NOISE, FS, role="flow")
    channels = {"First": first, "Dead": dead, "Good": flow("even")} | others
    results = nightpulse.analyze(Recording(channels), only="breaths")
    alone = analysed(Good=channels["Good"], **others)[0]
    assert results.summary["analyses"]["breaths"]["flow"] == "Good"
    assert results.tables["breaths"].flow_norm.notna().mean() > 0.95
    assert results.tables["breaths"].equals(alone)
    (note,) = (note for note in results.notes if "'First' is not used" in note)
    assert why in note
    assert note.endswith("come from 'Good'.")


@pytest.mark.parametrize("label", ["Nasal Pressure", "Cannula", "PTAF"])
def test_a_named_cannula_goes_before_a_plain_airflow(label):
    assert analysed(Pes=pes(), Airflow=flow("resting"), **{label: flow("even")})[1]["flow"] == label


def test_flows_are_withheld_if_every_channel_is_doubted():
    breaths, facts, notes = analysed(Pes=pes(), A=flow("even", lag_s=2), B=flow("even", lag_s=4))
    assert (facts["flow"], weights(notes)) == ("A", ["warning"])
    assert breaths.flow_norm.isna().all()


def test_a_doubted_flow_still_comes_before_a_thermistor():
    assert analysed(Flow=flow("resting"), Thorax=belt(-1), Therm=thermistor())[1]["source"] == "Flow"
