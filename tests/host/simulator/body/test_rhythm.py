"""Planted arrhythmia, movement and a slipping sensor: the truth, and the verdicts through the firmware."""

import numpy as np
import pandas as pd
import pytest

import nightpulse
from nightpulse.simulator.body.sleeper import TRANSIT_S, Sleeper
from nightpulse.simulator.run import simulate
from support.cli import run_cli

SPANS = {
    "ectopy": (780, 1020),
    "ectopic_pairs": (1050, 1290),
    "bigeminy": (1350, 1590),
    "fibrillation": (1710, 2010),
    "movement": (2130, 2190),
    "slipping": (2280, 2400),
}
MINUTES, SEED = 42, 1
LABELS = ("ppg", "ldf_finger", "ldf_ear")
# Some of its premature pulses drown in the noise, so part of the span is withheld as noisy.
WEAKEST = ("bigeminy", "ldf_ear")


@pytest.fixture(scope="module")
def sleeper():
    return Sleeper(MINUTES, SEED, **{name: [span] for name, span in SPANS.items()})


@pytest.fixture(scope="module")
def results(sleeper, tmp_path_factory):
    log = tmp_path_factory.mktemp("rhythm") / "night.npl"
    simulate(log, sleeper, seed=SEED)
    return nightpulse.analyze(nightpulse.read(log), only="variability,pulsation")


def within(times_s, name, margin_s=0):
    return (times_s >= SPANS[name][0] + margin_s) & (times_s < SPANS[name][1] - margin_s)


def rows_of(results, table, label):
    return results.tables[table].query("channel == @label")


def share(results, label, name, *verdicts):
    rows = rows_of(results, "quality", label).query("verdict in @verdicts")
    start_s, end_s = SPANS[name]
    return (rows["end_s"].clip(start_s, end_s) - rows["start_s"].clip(start_s, end_s)).sum() / (
        end_s - start_s
    )


def test_nothing_changes_outside_the_spans(sleeper):
    plain, times_s = Sleeper(MINUTES, SEED), np.arange(0, 60 * MINUTES, 0.1)
    outside = ~np.any([within(times_s, name, -2) for name in SPANS], axis=0)
    for label in LABELS:
        same = plain.sample(label, times_s) == sleeper.sample(label, times_s)
        assert same[outside].all()
        assert same[within(times_s, "slipping", 1)].all() == (label == "ldf_ear")
    assert not plain.ectopic.any()


def test_ectopic_beats_come_early_and_weak_in_their_patterns(sleeper):
    beats_s, ectopic = sleeper.beat_times_s, sleeper.ectopic
    assert ectopic[within(beats_s, "bigeminy")].mean() == pytest.approx(0.5, abs=0.01)
    for name, run in (("ectopy", 1), ("ectopic_pairs", 2)):
        starts, ends = np.flatnonzero(np.diff(ectopic & within(beats_s, name))).reshape(-1, 2).T
        assert set(ends - starts) == {run}
        assert (np.diff(beats_s)[starts] < 0.75 * np.diff(beats_s)[starts - 1]).all()
    at_s = beats_s + TRANSIT_S["ldf_ear"]
    rises = sleeper.sample("ldf_ear", at_s + 0.08) - sleeper.sample("ldf_ear", at_s - 0.08)
    assert np.median(rises[ectopic]) < 0.7 * np.median(rises[~ectopic])


def test_fibrillation_has_no_memory(sleeper):
    intervals_s = np.diff(sleeper.beat_times_s[within(sleeper.beat_times_s, "fibrillation")])
    assert intervals_s.std() > 0.18 * intervals_s.mean()
    assert abs(np.corrcoef(intervals_s[1:], intervals_s[:-1])[0, 1]) < 0.15


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("ectopy", "good"),
        ("ectopic_pairs", "good"),
        ("bigeminy", "frequent ectopy"),
        ("fibrillation", "irregular"),
        ("movement", "movement"),
    ],
)
def test_each_gets_its_verdict(results, label, name, verdict):
    assert share(results, label, name, verdict) > (0.5 if (name, label) == WEAKEST else 0.8)


@pytest.mark.parametrize("label", LABELS)
def test_bigeminy_does_not_pass_for_sinus_rhythm(results, label):
    assert share(results, label, "bigeminy", "good") < 0.3


def test_a_slipped_sensor_has_no_pulse_while_the_other_goes_on(results):
    for label in ("ppg", "ldf_finger"):
        assert share(results, label, "slipping", "no pulse", "movement", "noisy") > 0.95
        assert share(results, label, "slipping", "no pulse") > 0.5
    assert share(results, "ldf_ear", "slipping", "good") > 0.8


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("name", ["ectopy", "ectopic_pairs"])
def test_premature_beats_are_classed_as_such(sleeper, results, label, name):
    beats = rows_of(results, "beats", label)
    found_s = beats["time_s"][(beats["class"] == "ectopic") & within(beats["time_s"], name)].to_numpy()
    true_s = sleeper.beat_times_s[sleeper.ectopic & within(sleeper.beat_times_s, name)]
    matches = np.abs(np.subtract.outer(found_s - TRANSIT_S[label], true_s)) < 0.05
    assert matches.any(axis=0).mean() >= 0.75
    assert matches.any(axis=1).mean() >= 0.9


def rmssd_errors(sleeper, results, label):
    """Relative to that of the true sinus beats, for each kept epoch by its middle."""
    kept = rows_of(results, "epochs", label).query("rejected == ''")
    length_s = results.summary["settings"]["variability"]["epoch_s"]
    beats_s = sleeper.beat_times_s + TRANSIT_S[label]
    sinus = ~sleeper.ectopic & ~within(sleeper.beat_times_s, "fibrillation")
    errors = []
    for start_s, rmssd_ms in zip(kept["start_s"], kept["rmssd_ms"], strict=True):
        own_s = np.where(sinus, beats_s, np.nan)[(beats_s >= start_s) & (beats_s < start_s + length_s)]
        errors.append(abs(rmssd_ms / (1000 * np.sqrt(np.nanmean(np.diff(own_s, 2) ** 2))) - 1))
    return pd.Series(errors, kept["start_s"] + length_s / 2)


@pytest.mark.parametrize("label", LABELS)
def test_kept_epochs_have_the_rmssd_of_the_sinus_beats(sleeper, results, label):
    errors = rmssd_errors(sleeper, results, label)
    assert not (within(errors.index, "bigeminy") | within(errors.index, "fibrillation")).any()
    assert within(errors.index, "ectopy").any()
    assert errors.median() < 0.04
    assert errors[~within(errors.index, "ectopic_pairs")].max() < 0.25


def test_pairs_leave_the_rmssd_as_it_is(sleeper, results):
    errors = pd.concat(rmssd_errors(sleeper, results, label) for label in LABELS)
    assert errors[within(errors.index, "ectopic_pairs")].max() < 0.25


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("name", ["ectopy", "ectopic_pairs", "bigeminy", "fibrillation"])
@pytest.mark.parametrize(("table", "column"), [("epochs", "mean_rate_bpm"), ("pulsation", "apf_bpm")])
def test_rates_go_on_through_arrhythmia(sleeper, results, label, name, table, column):
    rows = rows_of(results, table, label)
    rates = rows[column][within(rows["start_s"] + 30, name, 30)]
    true_bpm = 60 / np.diff(sleeper.beat_times_s[within(sleeper.beat_times_s, name)]).mean()
    assert rates.notna().mean() > (0.4 if (name, label) == WEAKEST else 0.7)
    assert rates.median() == pytest.approx(true_bpm, rel=0.07)


def test_the_flags_are_in_minutes_and_may_be_repeated(tmp_path):
    flags = ["--bigeminy", "0.1-0.3", "--bigeminy", ".5-.7", "--slipping", "0.8-9"]
    run_cli("simulate", "-o", tmp_path / "flags.npl", "--minutes", 1, *flags)
    simulate(tmp_path / "own.npl", Sleeper(1, bigeminy=[(6, 18), (30, 42)], slipping=[(48, 60)]))
    ours, theirs = (nightpulse.read(tmp_path / name).channels["ppg"] for name in ("own.npl", "flags.npl"))
    np.testing.assert_array_equal(ours.samples, theirs.samples)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--ectopy often", "FROM-TO"),
        ("--movement 3-2", "end after it starts"),
        ("--slipping 7-8", "5 minutes"),
        ("--bigeminy 1-3 --fibrillation 2-4", "one rhythm at a time"),
        ("--ectopy 1-2 --input night.edf", "cannot go with --input"),
    ],
)
def test_impossible_spans_are_refused(tmp_path, flags, message):
    refusal = run_cli("simulate", "-o", tmp_path / "x.npl", "--minutes", 5, *flags.split(), status=2)
    assert message in refusal.stderr
