"""The `nightpulse` command, run inside the test's own process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest

from nightpulse.cli import main


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


def run_cli(*arguments, status=0):
    """Run a command and require this exit status; None accepts any."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with redirect_stdout(stdout), redirect_stderr(stderr), pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    outcome = Outcome(stop.value.code or 0, stdout.getvalue(), stderr.getvalue())
    assert status in (None, outcome.status), outcome
    return outcome
