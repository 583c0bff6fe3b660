"""Who lost how much, the test between groups, and the nights' warnings in a study."""

import numpy as np
import pandas as pd
import pytest

from nightpulse.measures.quality.verdicts import REASONS
from nightpulse.simulator.body.sleeper import Sleeper
from nightpulse.study.quality import losses
from support.cli import run_cli
from support.edf_files import signal, write_edf


def night(number, person, group, channel="ppg", hours=1, **lost_pct):
    row = {"night": number, "participant": person, "group": group, "channel": channel, "role": "ppg"}
    shares = dict.fromkeys((name.replace(" ", "_") for name in REASONS), 0.0) | lost_pct
    shares["good"] = 100 - sum(lost_pct.values())
    return row | {f"seconds_{name}": 36 * hours * share for name, share in shares.items()}


def cohort(nights_each=1, verdict="movement", **groups):
    people = [(f"{name}{i}", name, lost) for name, own in groups.items() for i, lost in enumerate(own)]
    rows = [night(n, *who, **{verdict: lost}) for n, (*who, lost) in enumerate(people * nights_each)]
    return losses(pd.DataFrame(rows))


def test_a_persons_nights_are_pooled_by_time_each_with_its_best_channel():
    rows = [
        night(1, "B", "", flat=1),
        night(2, "A", "", hours=3, irregular=40),
        night(3, "A", "", movement=20),
        night(3, "A", "", "other", no_pulse=90),
    ]
    found = losses(pd.DataFrame(rows))
    people = found.tables["quality_people"][["participant", "nights", "lost_pct", "rhythm_pct", "main_loss"]]
    assert people.to_numpy().tolist() == [["A", 2, 35, 30, "irregular"], ["B", 1, 1, 0, "flat"]]
    assert "quality_groups" not in found.tables


def test_only_a_sure_and_sizeable_difference_warns():
    (note,) = cohort(a=range(20, 28), b=range(8)).notes
    assert (note.kind, note.weight) == ("unequal_loss", "warning")
    assert "'a' lost 23.5 % and 'b' 3.5 %" in note
    assert not cohort(a=np.linspace(3, 4, 50), b=np.linspace(1, 2, 50)).notes
    assert not cohort(a=[0] * 5, b=[0] * 5).notes
    assert not cohort(nights_each=20, a=[30, 40], b=[1, 2]).notes  # four people, however many nights


def test_equal_groups_seldom_raise_an_alarm():
    """The bound is 5 % and two standard errors. Without the correction, 20 % would."""
    rng = np.random.default_rng(0)
    cohorts = (cohort(**{name: 100 * rng.beta(0.4, 1.5, 26) for name in "abcd"}) for _ in range(200))
    assert np.mean([bool(own.notes) for own in cohorts]) <= 0.08


def test_a_study_tells_of_its_fibrillating_group(tmp_path):
    rows = ["participant,recording,group"]
    for seed in range(10):
        sleeper = Sleeper(6, seed, fibrillation=[(0, 360)] * (seed < 5))
        counts = (30 * sleeper.sample("ldf_ear", np.arange(360 * 50) / 50)).astype(np.int16)
        write_edf(tmp_path / f"{seed}.edf", signal("Pleth", counts.reshape(360, 50)))
        rows.append(f"<i>{seed},{seed}.edf,{'<u>ill' if seed < 5 else 'well'}")
    (tmp_path / "manifest.csv").write_text("\n".join(rows))
    out = tmp_path / "out"
    told = run_cli("study", tmp_path / "manifest.csv", "-o", out, "--only", "beats", "--jobs", 1).stderr
    assert "Warning: The groups lost unequal shares" in told
    assert told.count("is an irregular rhythm") == 1
    assert "Likewise in 4 more nights" in told

    shares = pd.read_csv(out / "night_quality.csv").filter(like="share_pct_")
    assert shares.sum(axis=1).to_numpy() == pytest.approx(100, abs=0.01)
    assert (shares["share_pct_irregular"] > 70).tolist() == [True] * 5 + [False] * 5
    notes = pd.read_csv(out / "night_notes.csv").query("kind == 'irregular' and weight == 'warning'")
    assert notes["night"].tolist() == [2, 3, 4, 5, 6]
    page = (out / "report.html").read_text().partition("<body>")[2].partition("</main>")[0]
    assert "unequal shares" in page[: page.index("<nav")]
    assert "judged automatically" in page
    assert "<i>" not in page
    assert "<u>" not in page
