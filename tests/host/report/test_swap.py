"""Results are replaced whole or not at all: on a full disk, on Ctrl-C and after a kill."""

import dataclasses
import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest

from nightpulse.measures.staging.model_file import bundled_stager
from nightpulse.report.swap import finish_swap
from nightpulse.study import runner
from nightpulse.study.staging import examples, training
from support.cli import run_cli
from support.cohorts.studies import write_night, write_study
from support.signals.hearts import breathing_heart
from support.signals.staged_nights import in_process, write_manifest, write_row

FULL = OSError(errno.ENOSPC, "No space left on device")


def content(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and ".cache" not in path.parts]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def analyze(folder, monkeypatch):
    for name, interval_s in (("a", 1.0), ("b", 0.8)):
        np.savetxt(
            folder / f"{name}.csv",
            breathing_heart(200, interval_s=interval_s),
            header="beat_time_s",
            comments="",
        )
    return [
        ["analyze", folder / f"{name}.csv", "--only", only, "-o", folder / "out"]
        for name, only in (("a", "variability"), ("b", "beats"))
    ]


def study(folder, monkeypatch):
    monkeypatch.setattr(runner, "parallel_map", in_process)
    manifests = []
    for bpm in (55, 70):
        (folder / str(bpm)).mkdir()
        manifests.append(write_study(folder / str(bpm), [bpm]))
    return [["study", manifest, "--only", "beats", "-o", folder / "out"] for manifest in manifests]


def export(folder, monkeypatch):
    for bpm in (55, 70):
        write_night(folder / f"{bpm}.edf", bpm)
    return [["export", folder / f"{bpm}.edf", "-o", folder / "out" / "copy.csv"] for bpm in (55, 70)]


def train_stager(folder, monkeypatch):
    monkeypatch.setattr(examples, "parallel_map", in_process)
    monkeypatch.setattr(training, "evaluate", lambda *_: Tested)
    monkeypatch.setattr(
        training,
        "train",
        lambda *_, **__: dataclasses.replace(bundled_stager(), about={**bundled_stager().about}),
    )
    monkeypatch.setattr("nightpulse.cli.train_stager._results", lambda trained: [])
    manifest = write_manifest(folder, [write_row(folder, f"P{seed}", seed, False) for seed in (1, 2)])
    return [["train-stager", manifest, "--seed", seed, "-o", folder / "out" / "lab.json"] for seed in (0, 1)]


Tested = types.SimpleNamespace(with_blood_flow=False, agreement=[], comparison={}, people=None)


@pytest.mark.parametrize("commands", [analyze, study, export, train_stager])
@pytest.mark.parametrize(
    ("fault", "status"), [(FULL, 2), (KeyboardInterrupt(), 130)], ids=["full disk", "Ctrl-C"]
)
def test_a_fault_at_any_step_leaves_the_earlier_results(tmp_path, monkeypatch, commands, fault, status):
    first, second = commands(tmp_path, monkeypatch)
    run_cli(*first)
    (tmp_path / "out" / "mine.txt").write_text("the user's own")
    before = content(tmp_path / "out")
    for steps in itertools.count(0, 7 if commands is study else 1):
        left = itertools.count(steps, -1)

        def failing(real, left=left):
            def call(*arguments):
                if next(left) == 0:
                    raise fault
                return real(*arguments)

            return call

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", failing(os.fsync))
            patch.setattr(Path, "rename", failing(Path.rename))
            outcome = run_cli(*second, status=None)
        if outcome.status == 0:
            break
        assert outcome.status == status
        assert ".partial" not in outcome.stderr
        assert content(tmp_path / "out") == before
    after = content(tmp_path / "out")
    assert steps > 0
    assert after != before
    assert after["mine.txt"] == before["mine.txt"]
    assert not [name for name in after if ".partial" in name or ".kept" in name]


KILLED = """
import itertools, os, pathlib, signal, sys
from nightpulse.cli import main
name, left = sys.argv[1], itertools.count(int(sys.argv[2]), -1)
owner = {"fsync": os, "rename": pathlib.Path}[name]
real = getattr(owner, name)
setattr(owner, name, lambda *given: real(*given) if next(left) else os.kill(os.getpid(), signal.SIGKILL))
main(sys.argv[3:])
"""


def kill(call, after, command):
    arguments = [sys.executable, "-c", KILLED, call, str(after), *map(str, command)]
    assert subprocess.run(arguments, capture_output=True, timeout=120).returncode == -signal.SIGKILL


@pytest.mark.skipif(os.name == "nt", reason="there is no SIGKILL")
@pytest.mark.parametrize("commands", [analyze, export])
def test_a_kill_while_writing_leaves_the_earlier_results_and_the_next_run_tidies(
    tmp_path, monkeypatch, commands
):
    first, second = commands(tmp_path, monkeypatch)
    run_cli(*first)
    before = content(tmp_path / "out")
    kill("fsync", 2 if commands is analyze else 0, second)
    assert {name: own for name, own in content(tmp_path / "out").items() if ".partial" not in name} == before
    run_cli(*first)
    assert content(tmp_path / "out") == before


@pytest.mark.skipif(os.name == "nt", reason="there is no SIGKILL")
@pytest.mark.parametrize("renames", [3, 8])
def test_a_kill_within_the_swap_shows_no_report_and_is_finished_later(tmp_path, monkeypatch, renames):
    first, second = analyze(tmp_path, monkeypatch)
    run_cli(*second)
    whole = content(tmp_path / "out")
    shutil.rmtree(tmp_path / "out")
    run_cli(*first)
    kill("rename", renames, second)
    assert not (tmp_path / "out" / "report.html").exists()
    finish_swap(tmp_path / "out")
    assert content(tmp_path / "out") == whole
