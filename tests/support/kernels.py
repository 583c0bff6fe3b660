"""Run a kernel as C, as its twin, and under the sanitizers."""

import shutil
import subprocess
from pathlib import Path

import pytest

from nightpulse import kernels

SOURCES = Path(kernels.__file__).parent
needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")


def use_kernel(monkeypatch, name, kind):
    """Make the "c" or the "numpy" form run for the rest of the test."""
    monkeypatch.setenv(kernels.FORCE_TWINS, "1" if kind == "numpy" else "0")
    if kind == "c" and kernels.compiled(name) is None:
        assert not shutil.which("cc"), f"{name}.c is not built: run make kernels"
        pytest.skip("no C compiler")


def run_sanitized(name, driver, folder):
    """Compile the C file `driver` with kernel `name` under ASan and UBSan, run it and return its output."""
    program = folder / name
    flags = ["-std=c99", "-pedantic", "-Wvla", "-Wall", "-Wextra", "-Werror", "-O1", "-g", f"-I{SOURCES}"]
    sanitizers = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    for command in (
        ["cc", *flags, *sanitizers, driver, SOURCES / f"{name}.c", "-lm", "-o", program],
        [program],
    ):
        result = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
