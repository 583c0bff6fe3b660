"""Each kind of bad signal and rhythm gets its verdict, and then the right figure or none."""

import re

import numpy as np
import pytest

import nightpulse
from nightpulse.analyses import ANALYSES
from nightpulse.measures.quality.verdicts import REASONS
from support.board.features import FS
from support.runtimes import ROOT
from support.signals.hearts import as_list, atrial, breathing_heart, fibrillating_heart, rmssd_ms, ventricular
from support.signals.real_rhythms import SHAPES, pulse_of

SINUS = breathing_heart(900)
BEATS = np.arange(10, len(SINUS) - 10)


def as_wave(times_s):
    return pulse_of(times_s, np.random.default_rng(0), SHAPES[1])


each_form = pytest.mark.parametrize("form", [as_list, as_wave])


def analysed(recording, only="variability", **settings):
    results = nightpulse.analyze(recording, only=only, **settings)
    assert not results.summary["failed"]
    (quality,) = results.summary["analyses"]["quality"].values()
    return results, quality


def rate_of(results):
    return next(iter(results.summary["analyses"]["beats"].values()))["pulse_rate_bpm"]


def warnings_of(results):
    return {note.kind for note in results.notes if note.weight == "warning"}


@each_form
def test_a_sound_night_is_good_throughout_and_unwarned(form):
    results, quality = analysed(form(SINUS))
    assert results.tables["quality"]["verdict"].tolist() == ["good"]
    assert set(results.tables["beats"]["class"]) == {"normal"}
    assert (quality["ectopic_per_h"], warnings_of(results)) == (0, set())


@each_form
@pytest.mark.parametrize("ectopy", [atrial, ventricular])
@pytest.mark.parametrize("length", [1, 2, 4])
def test_premature_beats_and_runs_leave_the_true_variability(form, ectopy, length):
    early = (BEATS[::60, None] + np.arange(length)).ravel()
    results, quality = analysed(form(ectopy(SINUS, early)))
    np.testing.assert_allclose(results.tables["epochs"]["rmssd_ms"], rmssd_ms(SINUS), rtol=0.2)
    if length == 1:
        assert quality["ectopic_per_h"] == pytest.approx(4 * len(early), rel=0.02)


@each_form
@pytest.mark.parametrize("ectopy", [atrial, ventricular])
@pytest.mark.parametrize("every", [2, 3])
def test_bigeminy_and_trigeminy_give_a_rate_but_no_variability(form, ectopy, every):
    times_s = ectopy(SINUS, BEATS[::every])
    results, quality = analysed(form(times_s))
    assert quality["share_pct"]["frequent ectopy"] > 90
    assert quality["ectopic_beats"] == pytest.approx(len(BEATS) / every, rel=0.02)
    assert set(results.tables["epochs"]["rejected"]) == {"frequent ectopic beats"}
    assert rate_of(results) == pytest.approx(60 / np.diff(times_s).mean(), rel=0.01)
    assert "frequent_ectopy" in warnings_of(results)


def test_the_normal_beats_between_many_premature_ones_give_the_time_domain_only():
    times_s = ventricular(SINUS, BEATS[::5], 0.35)
    epochs = analysed(as_list(times_s))[0].tables["epochs"]
    normal_s = SINUS.copy()
    normal_s[BEATS[::5]] = np.nan
    true_ms = 1000 * np.sqrt(np.nanmean(np.diff(normal_s, 2) ** 2))
    assert epochs["rmssd_ms"].mean(skipna=False) == pytest.approx(true_ms, rel=0.03)
    assert epochs["hf_ms2"].count() == 0


@pytest.mark.parametrize("seed", range(4))
def test_scattered_frequent_ectopy_gives_the_true_variability_or_none(seed):
    early = np.random.default_rng(seed).choice(BEATS, len(BEATS) // 6, replace=False)
    found_ms = analysed(as_list(ventricular(SINUS, early)))[0].tables["epochs"]["rmssd_ms"].dropna()
    assert not np.any(np.abs(found_ms - rmssd_ms(SINUS)) > 10)


@each_form
def test_fibrillation_is_bounded_and_only_the_rate_goes_on(form):
    uneven_s = SINUS[-1] + fibrillating_heart(900)
    results, _ = analysed(
        form(np.concatenate([SINUS, uneven_s, uneven_s[-1] + SINUS])), "variability,breaths"
    )
    irregular = results.tables["quality"].query("verdict == 'irregular'")
    assert irregular["start_s"].min() == pytest.approx(SINUS[-1], abs=20)
    assert irregular["end_s"].max() == pytest.approx(uneven_s[-1], abs=20)
    epochs = results.tables["epochs"].set_index("start_s")
    during = epochs.loc[990:1700]
    assert set(during["rejected"]) == {"irregular rhythm"}
    assert during[["rmssd_ms", "hf_ms2", "mean_ibi_ms"]].isna().all(axis=None)
    assert during["mean_rate_bpm"].mean(skipna=False) == pytest.approx(80, abs=2)
    assert epochs["rmssd_ms"].mean() == pytest.approx(rmssd_ms(SINUS), rel=0.06)
    assert results.tables["breaths"].query("950 < start_s < 1750")["rr_hf_ms"].count() == 0
    assert not re.search("(?i)fibrill|flutter", " ".join(results.notes))
    assert "irregular" in warnings_of(results)


def test_fibrillation_has_a_pulsation_frequency_and_no_stages():
    results, _ = analysed(as_wave(fibrillating_heart(2400)), "pulsation,staging")
    assert results.summary["analyses"]["pulsation"]["channels"]["ppg"]["median_apf_bpm"] == pytest.approx(
        80, abs=4
    )
    assert set(results.tables["staging"]["stage"]) == {"?"}


def test_the_papers_method_keeps_its_rules_and_shows_the_verdicts():
    results, _ = analysed(as_list(ventricular(SINUS, BEATS[::3], 0.2)), method="paper")
    epochs = results.tables["epochs"]
    assert epochs["rmssd_ms"].notna().any()
    assert "good" not in set(epochs["verdict"])
    assert "paper_keeps_doubted" in warnings_of(results)


@pytest.mark.parametrize("form", [as_wave, as_list, lambda times_s: as_list(np.round(times_s * 128) / 128)])
def test_a_pacemaker_has_a_rate_and_no_variability(form):
    results, quality = analysed(form(np.arange(0.5, 900, 0.857)))
    assert quality["share_pct"]["too steady"] > 99
    epochs = results.tables["epochs"]
    np.testing.assert_allclose(epochs["mean_ibi_ms"], 857, atol=1)
    assert epochs[["rmssd_ms", "lf_hf", "sampen", "dfa1"]].isna().all(axis=None)
    assert "too_steady" in warnings_of(results)


def test_a_heart_that_hardly_varies_is_not_too_steady():
    times_s = np.arange(0.5, 900, 0.8)
    times_s += np.cumsum(0.003 * np.sin(np.arange(1125) / 9))
    assert analysed(as_list(times_s))[1]["share_pct"]["good"] == 100


@pytest.mark.parametrize("hz", [0.9, 1.3, 2.0])
def test_a_tone_from_a_sensor_that_is_off_is_no_pulse(hz):
    recording = as_wave(SINUS)
    off = recording.channels["ppg"].samples[round(450 * FS) :]
    off[:] = 3 + 0.2 * np.sin(2 * np.pi * hz * np.arange(len(off)) / FS)
    off += np.random.default_rng(0).normal(0, 0.01, len(off))
    results, quality = analysed(recording, "variability,pulsation")
    assert quality["seconds"]["no pulse"] == pytest.approx(450, abs=25)
    assert results.tables["epochs"]["rmssd_ms"].notna().tolist() == [True] * 5 + [False] * 5
    assert rate_of(results) == pytest.approx(60, abs=1)
    assert results.tables["pulsation"].query("start_s > 470")["apf_bpm"].count() == 0


@pytest.mark.parametrize("seed", range(5))
def test_samples_in_the_wrong_order_get_no_rate_and_no_frequency(seed):
    rng = np.random.default_rng(seed)
    slow = 1000 * np.sin(np.cumsum(rng.normal(0.06, 0.02, 18_000))) + rng.normal(0, 70, 18_000)
    shuffled = nightpulse.Channel(slow.reshape(-1, 10)[:, rng.permutation(10)].ravel(), 10, role="ppg")
    results, _ = analysed(nightpulse.Recording({"p": shuffled}), "beats,pulsation")
    pulsation = results.summary["analyses"]["pulsation"]["channels"]["p"]
    assert (rate_of(results), pulsation["median_apf_bpm"]) == (None, None)
    assert "no_pulse" in warnings_of(results)


def test_each_fault_of_the_signal_is_named_where_it_lies():
    recording, rng = as_wave(SINUS), np.random.default_rng(1)
    channel = recording.channels["ppg"]
    channel.limits = (-100, 100)
    faults = {
        "missing": lambda own: np.nan,
        "flat": lambda own: 5,
        "clipped": lambda own: np.minimum(300 * (own - 5), 100),
        "no pulse": lambda own: rng.normal(5, 0.01, len(own)),
        "movement": lambda own: own + rng.normal(0, 3, len(own) // 5 + 1).repeat(5)[: len(own)],
    }
    for place, spoil in enumerate(faults.values(), 1):
        own = channel.samples[round(150 * place * FS) : round((150 * place + 60) * FS)]
        own[:] = spoil(own)
    table = analysed(recording)[0].tables["quality"]
    assert table["start_s"].tolist()[1:] == table["end_s"].tolist()[:-1]
    found = table["verdict"].to_numpy()[np.searchsorted(table["end_s"], 75 * np.arange(1, 12) + 30)]
    assert found[1::2].tolist() == list(faults)
    assert set(found[::2]) == {"good"}


def test_the_medians_of_a_night_are_withheld_when_they_rest_on_one_epoch():
    results, _ = analysed(as_list(np.append(SINUS[:120], SINUS[119] + fibrillating_heart(3600))))
    own = results.summary["analyses"]["variability"]["beats"]
    assert (own["kept"], own["rests_on_s"], own["median"]["rmssd_ms"]) == (1, 90, None)
    assert "needs 270 s" in own["withheld"]


def test_the_manuals_table_has_every_verdict_and_the_analyses_that_accept_it():
    page = (ROOT / "docs/quality.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `([a-z ]+)` \|.*\| ?(.*?) \|$", page, re.MULTILINE))
    for verdict in REASONS:
        accepting = [name for name, analysis in ANALYSES.items() if verdict in analysis.accepts]
        assert rows[verdict] == ("all" if verdict == "good" else ", ".join(accepting) or "none")


def test_codes_for_no_reading_in_any_heart_rate_are_missing():
    bpm = 60 + np.sin(np.arange(360) / 20)
    bpm[100:160], bpm[200:210] = 255, 0
    results, quality = analysed(nightpulse.Recording({"hr": nightpulse.Channel(bpm, 1, "bpm", "heart_rate")}))
    assert quality["seconds"]["missing"] == 70
    np.testing.assert_allclose(results.tables["epochs"]["mean_rate_bpm"], [60, np.nan, 60, 60], atol=1)


@pytest.mark.parametrize("dropout", [0, np.nan])
def test_the_edges_of_an_oximeters_dropout_go_whether_it_is_a_code_or_a_gap(dropout):
    spo2 = np.full(1200, 96.0)
    spo2[600:630] = [80, 60, *[dropout] * 26, 70, 85]
    recording = nightpulse.Recording({"spo2": nightpulse.Channel(spo2, 1, "%", "spo2")})
    (row,) = analysed(recording, "oximetry")[0].summary["analyses"]["oximetry"].values()
    assert (row["min_pct"], row["t90_s"]) == (96, 0)
