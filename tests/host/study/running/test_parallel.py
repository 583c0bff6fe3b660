"""Worker processes: their deaths, and that none is left behind."""

import os
import subprocess
import sys

import psutil

from nightpulse.study.running.parallel import DIED, parallel_map
from support.cohorts.studies import troubled


def test_a_death_or_an_exception_costs_only_its_own_task(tmp_path):
    once = tmp_path / "died"
    results = dict(parallel_map(troubled, ["a", "die", "raise", once, "b"], jobs=2))
    assert "MemoryError: full" in results.pop(2).reason
    assert results == {0: "a", 1: DIED, 3: once, 4: "b"}


def test_closing_the_map_ends_a_busy_worker():
    results = parallel_map(troubled, ["pid", "hang", "hang"], jobs=1)
    worker = psutil.Process(next(results)[1])
    results.close()
    assert not worker.is_running()


def test_a_worker_does_not_outlive_a_killed_parent_which_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from nightpulse.study.running.parallel import parallel_map\n"
        "from support.cohorts.studies import troubled\n"
        "for _, pid in parallel_map(troubled, ['pid', 'hang'], jobs=1):\n"
        "    print(pid, flush=True)\n"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, script], env=environment, **pipes) as parent:
        assert int(parent.stdout.readline()) != parent.pid
        parent.kill()
        parent.communicate(timeout=60)  # The worker shares standard error, which closes only when it ends.
