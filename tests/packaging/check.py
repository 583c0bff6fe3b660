"""Install nightpulse as a user would, away from the checkout, and use it: check.py [ROUTE]...

Each route gets a new virtual environment with the run-time dependencies only.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import zipfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.board.repl import repl_board
from support.runtimes import ROOT

ROUTES = ("wheel", "sdist", "git", "no-compiler")
PACKAGE_FOLDERS = ("host/nightpulse/", "firmware/nightpulse_fw/", "shared_dsp/nightpulse_dsp/")
SLOW_PATH_NOTE = "Note: This installation computes with NumPy kernels"
LOAD_STAGER = "from nightpulse.measures.staging.model_file import bundled_stager; bundled_stager()"
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "NIGHTPULSE_"))
}


def run(*command, cwd, **variables):
    done = subprocess.run(
        command, cwd=cwd, env=ENVIRONMENT | variables, capture_output=True, text=True, timeout=1200
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done


def assert_same(what, found, expected):
    assert found == expected, f"{what} lacks {sorted(expected - found)} and adds {sorted(found - expected)}"


class Release:
    """The working tree without what git ignores: as a repository, an sdist, and a wheel built from that."""

    def __init__(self, folder):
        self.source = folder / "source"
        listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).stdout
        self.names = {name for name in listed.split("\0") if (ROOT / name).is_file()}
        for name in self.names:
            (self.source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, self.source / name)
        run("git", "init", cwd=self.source)
        run("git", "add", ".", cwd=self.source)
        identity = ("-c", "user.name=check", "-c", "user.email=check@example.invalid")
        run("git", *identity, "commit", "--no-gpg-sign", "-m", "Snapshot", cwd=self.source)
        run(sys.executable, "-m", "build", "--outdir", folder, self.source, cwd=folder)
        [self.sdist], [self.wheel] = folder.glob("*.tar.gz"), folder.glob("*.whl")
        self.packaged = {name.partition("/")[2] for name in self.names if name.startswith(PACKAGE_FOLDERS)}

    def check_sdist(self):
        with tarfile.open(self.sdist) as archive:
            found = {member.name.partition("/")[2] for member in archive if member.isfile()}
        found = {name for name in found if ".egg-info/" not in name} - {"PKG-INFO", "setup.cfg"}
        assert_same("The sdist", found, {name for name in self.names if not name.startswith(".")})

    def check_wheel(self):
        with zipfile.ZipFile(self.wheel) as archive:
            found = {name for name in archive.namelist() if ".dist-info/" not in name}
        built = {name for name in found if name.endswith((".so", ".pyd"))}
        assert_same("The wheel", found - built, self.packaged)
        kernels = {f"_{Path(name).stem}" for name in self.packaged if name.endswith(".h")}
        assert_same("The wheel's machine code", {Path(name).name.split(".")[0] for name in built}, kernels)


class Installation:
    def __init__(self, folder, python):
        self.folder = folder
        self.bin = folder / "venv/bin"
        run(python, "-m", "venv", folder / "venv", cwd=folder.parent)

    def run(self, program, *arguments, **variables):
        return run(self.bin / program, *arguments, cwd=self.folder, **variables)

    def install(self, *arguments, **variables):
        # pip would otherwise keep, and use again, a wheel that it built with another compiler.
        self.run("pip", "install", "--no-compile", "--no-cache-dir", *arguments, **variables)

    def check_version(self, words):
        version = self.run("nightpulse", "--version").stdout
        assert words in version, version

    def check_demo(self, *, slow):
        self.run("python", "-c", LOAD_STAGER)
        messages = self.run("nightpulse", "demo", PYTHONPROFILEIMPORTTIME="1").stderr
        assert messages.count(SLOW_PATH_NOTE) == slow, "The note belongs on the slower path, once."
        assert "numpy" in messages
        assert "sklearn" not in messages, "scikit-learn is for training only."
        results = self.folder / "nightpulse-demo"
        summary = json.loads((results / "summary.json").read_text(encoding="utf-8"))
        assert not summary["failed"], summary["failed"]
        assert len((results / "beats.csv").read_bytes().splitlines()) > 90 * 40
        assert b"Plotly" in (results / "report.html").read_bytes()

    def check_review(self):
        """After the demo. The page's scripts come from two packages."""
        (log,) = (self.folder / "nightpulse-demo").glob("*.npl")
        command = [self.bin / "nightpulse", "review", log, "--edits", "edits.csv", "--no-browser"]
        with subprocess.Popen(command, cwd=self.folder, env=ENVIRONMENT, stdout=subprocess.PIPE) as server:
            try:
                address = server.stdout.readline().decode().strip()
                for name in ("", "main.js", "uplot.js", "night"):
                    assert build_opener(ProxyHandler({})).open(address + name, timeout=60).read()
            finally:
                server.kill()

    def check_flash(self, release):
        with repl_board(self.folder) as port:
            self.run("nightpulse", "flash", "--port", port)
        board = self.folder / "board"
        assert (board / "main.py").read_bytes() == (release.source / "firmware/main.py").read_bytes()
        found = {
            path.relative_to(board / "lib").with_suffix(".py").as_posix() for path in board.rglob("*.mpy")
        }
        modules = {
            name for name in release.packaged if name.startswith("nightpulse_") and name.endswith(".py")
        }
        assert_same("The board", found, modules - {"nightpulse_fw/interfaces.py"})


def check_route(route, release, installation):
    slow = route == "no-compiler"
    if slow:
        installation.install(release.sdist, CC="false")
        installation.check_version("slower")
        installation.install("--force-reinstall", "--no-deps", release.sdist, PATH=str(installation.bin))
    else:
        sources = {"wheel": release.wheel, "sdist": release.sdist, "git": f"git+{release.source.as_uri()}"}
        installation.install(sources[route])
    installation.check_version("(NumPy kernels, which are slower" if slow else "(C kernels)")
    installation.check_demo(slow=slow)
    installation.check_review()
    installation.check_flash(release)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("routes", nargs="*", metavar="ROUTE", help=f"{', '.join(ROUTES)}; default: all")
    parser.add_argument("--python", default=sys.executable, help="to install with; the wheel needs this one")
    arguments = parser.parse_args()
    if unknown := set(arguments.routes) - set(ROUTES):
        parser.error(f"no such route: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as scratch:
        release = Release(Path(scratch))
        release.check_sdist()
        release.check_wheel()
        for archive in (release.sdist, release.wheel):
            print(f"{archive.name}: {archive.stat().st_size / 1e6:.1f} MB, with the right files", flush=True)
        for route in arguments.routes or ROUTES:
            started = time.monotonic()
            check_route(route, release, Installation(Path(scratch, route), arguments.python))
            print(
                f"{route}: installed, ran the demo and flashed in {time.monotonic() - started:.0f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
