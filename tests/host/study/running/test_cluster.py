"""A study on a Dask cluster of real processes, all on loopback."""

import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client, LocalCluster

from nightpulse.errors import InputError
from nightpulse.study import run_study
from nightpulse.study.running import cluster
from support.cli import run_cli
from support.cohorts.studies import tables_in, write_study

# The worker that first begins the fourth night ends there and then. One of the two has finished a night by
# that time, and the fourth cannot be done without passing this point, so nothing depends on timing.
END_ONE_WORKER = """
import os
from distributed import WorkerPlugin

class End(WorkerPlugin):
    def transition(self, key, start, finish, **_):
        if finish == "executing" and key.endswith("-3") and not os.path.exists({marker!r}):
            open({marker!r}, "x").close()
            os._exit(9)

async def dask_setup(worker):
    await worker.plugin_add(End(), name="end")
"""


@contextmanager
def two_workers(folder):
    preload = folder / "end_one_worker.py"
    preload.write_text(END_ONE_WORKER.format(marker=str(folder / "ended")))
    quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=0, host="127.0.0.1", **quiet) as local, ExitStack() as stack:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads", "1", "--preload", preload, "--local-directory", folder]
        workers = []
        for _ in range(2):
            workers.append(stack.enter_context(subprocess.Popen(command)))
            stack.callback(workers[-1].kill)
        with Client(local, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield local.scheduler_address, workers


def test_a_cluster_that_loses_a_worker_gives_the_tables_of_a_serial_run(tmp_path, monkeypatch):
    manifest = write_study(tmp_path, [52, 58, 64, 70, 76, 82])
    (tmp_path / "76.edf").write_text("broken")
    only = "variability,pulsation"
    run_study(manifest, tmp_path / "serial", only, jobs=1)
    with two_workers(tmp_path) as (address, workers):
        run_cli("study", manifest, "-o", tmp_path / "cluster", "--only", only, "--scheduler", address)
        assert {worker.poll() for worker in workers} == {None, 9}

        monkeypatch.setattr(cluster, "code_version", lambda: "0.0.0")
        with pytest.raises(InputError, match=r"A worker has nightpulse .*, but this is 0\.0\.0"):
            run_study(manifest, tmp_path / "refused", only, scheduler=address)
    serial = tables_in(tmp_path / "serial")
    assert serial["nights.csv"].count(b",analysed,") == 5
    assert {"stage_pairs.csv", "vigilance_people.csv", "by_night/070_70/epochs.csv"} <= set(serial)
    assert tables_in(tmp_path / "cluster") == serial
    assert not list((tmp_path / "refused").rglob("*.zip"))


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        said = run_cli("study", write_study(tmp_path, [60]), "-o", tmp_path, "--scheduler", address, status=2)
    assert f"No Dask scheduler answers at {address}" in said.stderr


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dask\[distributed\]"):
        run_study(write_study(tmp_path, [60]), tmp_path, scheduler="")
