import os
import subprocess
import sys
from pathlib import Path

import pytest

from nightpulse import kernels
from support.cli import run_cli
from support.kernels import needs_compiler, run_sanitized, use_kernel


@needs_compiler
def test_matches_counts_every_pair_under_the_sanitizers(tmp_path):
    assert run_sanitized("matches", Path(__file__).with_name("matches_driver.c"), tmp_path) == "0 wrong\n"


@needs_compiler
def test_the_sanitizers_catch_an_overrun(tmp_path):
    driver = tmp_path / "overrun.c"
    driver.write_text(
        '#include "matches.h"\n'
        "int main(void) { double x[1] = {0}; int64_t t[2] = {0}, counts[1] = {0};\n"
        "return count_matches(x, 1, t, 1, 1, 0, counts); }\n"
    )
    with pytest.raises(AssertionError, match="AddressSanitizer"):
        run_sanitized("matches", driver, tmp_path)


@pytest.mark.parametrize(("kind", "words"), [("c", "(C kernels"), ("numpy", "(NumPy kernels")])
def test_version_names_the_kernels_without_loading_numpy(monkeypatch, kind, words):
    use_kernel(monkeypatch, "matches", kind)
    command = [sys.executable, "-X", "importtime", "-m", "nightpulse", "--version"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    assert words in result.stdout
    assert "numpy" not in result.stderr


def test_the_build_succeeds_without_a_compiler(tmp_path):
    subprocess.run(
        [sys.executable, "setup.py", "build_ext", "--build-lib", tmp_path, "--build-temp", tmp_path],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"CC": str(tmp_path / "no-compiler")},
        capture_output=True,
        check=True,
        timeout=60,
    )
    assert list(tmp_path.glob("_matches.c"))
    assert not list(tmp_path.rglob("*.so"))


def test_a_kernel_that_is_not_built_gives_way_to_its_twin():
    assert kernels.compiled("absent") is None


@pytest.mark.parametrize(("built", "forced", "notes"), [(None, "0", 1), (None, "1", 0), (object(), "0", 0)])
def test_a_user_is_told_of_a_slower_path_that_they_did_not_choose(
    monkeypatch, tmp_path, built, forced, notes
):
    monkeypatch.setattr(kernels, "_load", lambda name: built)
    monkeypatch.setenv(kernels.FORCE_TWINS, forced)
    outcome = run_cli("analyze", tmp_path / "absent.edf", "-o", tmp_path / "out", status=2)
    assert outcome.stderr.count("which are slower") == notes
