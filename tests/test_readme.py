"""Run every command that the README shows, a section at a time, as a new user would type them."""

import json
import re
import shlex
import struct
import subprocess
import sys

import pandas as pd
import pytest

import nightpulse
from nightpulse.device import ports
from nightpulse.device.flashing import flash, uf2
from nightpulse.device.repl import connect
from support.board.cards import files_in
from support.board.repl import repl_board
from support.cli import run_cli
from support.manual import README, code_blocks, prose, write_laboratory
from support.runtimes import ROOT

RP2040 = 0xE48BFF56


def sections():
    """{heading: the words of each command under it}"""
    found = {}
    for section in re.split(r"^#+ ", README.read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]:
        lines = [line for _, code in code_blocks(section) for line in code.splitlines()]
        if lines:
            found[section.partition("\n")[0]] = [shlex.split(line, comments=True) for line in lines]
    return found


def output_of(*words):
    done = subprocess.run(words, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def last_step_of(target):
    """make only plans here, as its first steps would install from the network."""
    plan = output_of("make", "--dry-run", "--no-print-directory", "-C", ROOT, target)
    return shlex.split(plan.splitlines()[-1].removeprefix(".venv/bin/"))


def run(words):
    match words:
        case ["nightpulse", *arguments]:
            return run_cli(*arguments).stdout
        case ["make", "test"]:
            assert last_step_of("test")[0] == "pytest"
        case ["make", target]:
            return run(last_step_of(target))
        case ["python3", "-m", "venv", folder]:
            output_of(sys.executable, "-m", "venv", "--without-pip", folder)
        case [".", script]:
            assert output_of("sh", "-c", f". ./{script} && command -v python").endswith(".venv/bin/python\n")
        case ["pip", "install", "."]:
            # Builds the metadata and resolves the dependencies; `make install-check` does the rest.
            offline = ("--dry-run", "--no-index", "--no-build-isolation", "--disable-pip-version-check")
            said = output_of(sys.executable, "-m", "pip", "install", *offline, ROOT)
            assert f"Would install nightpulse-{nightpulse.__version__}" in said
        case _:
            pytest.fail(f"The README shows a command that this test cannot run: {shlex.join(words)}")
    return ""


def summary_in(results):
    assert (results / "report.html").exists()
    return json.loads((results / "summary.json").read_text(encoding="utf-8"))


def first_screen(commands, folder, monkeypatch):
    assert commands == [["make", "demo"], ["make", "test"]]
    for words in commands:
        run(words)
    assert "variability" in summary_in(folder / "nightpulse-demo")["analyses"]


def install(commands, folder, monkeypatch):
    assert nightpulse.__version__ in "".join(map(run, commands))


def no_hardware(commands, folder, monkeypatch):
    for words in commands:
        run(words)
    assert "variability" in summary_in(folder / "results")["analyses"]


def laboratory(commands, folder, monkeypatch):
    write_laboratory(folder)
    for words in commands:
        run(words)
    assert summary_in(folder / "results")["stage_source"] == "scored"


def board(commands, folder, monkeypatch):
    """A new Pico in BOOTSEL: a drive until it is given an image, then the stand-in on its port."""
    header = (0x0A324655, 0x9E5D5157, 0x2000, 0, 11, 0, 1, RP2040)
    (folder / "RPI_PICO.uf2").write_bytes(struct.pack("<8I476sI", *header, b"MicroPython", 0x0AB16F30))
    drive = folder / "RPI-RP2"
    drive.mkdir()
    (drive / "INFO_UF2.TXT").write_text("Board-ID: RPI-RP2\n")
    *by_cable, in_the_morning = commands
    with repl_board(folder) as port:
        monkeypatch.setattr(uf2, "mount_points", lambda: [drive])
        monkeypatch.setattr(ports, "board_ports", lambda: [port] if any(drive.glob("*.uf2")) else [])
        monkeypatch.setattr(flash, "_SETTLE_S", 0)
        assert "Ready for the night" in "".join(map(run, by_cable))
        with connect(port, 5):  # closes the log
            pass
    for name, content in files_in(folder / "card.img").items():
        (folder / name).write_bytes(content)
    run(in_the_morning)
    beats = pd.read_csv(folder / "results/beats.csv")
    assert beats.rate_bpm.median() == pytest.approx(60 / 0.91, abs=1)  # the chip models' pulse


def study(commands, folder, monkeypatch):
    monkeypatch.setattr("nightpulse.cli.demo.PEOPLE", 1)
    write_laboratory(folder)
    for words in commands:
        run(words)
    assert list(pd.read_csv(folder / "nightpulse-demo-study/nights.csv").status) == ["analysed"]
    assert list(pd.read_csv(folder / "study/nights.csv").status) == ["analysed"] * 2


WALKS = {
    "nightpulse": first_screen,
    "Install": install,
    "With no hardware": no_hardware,
    "With a laboratory's EDF": laboratory,
    "With a board": board,
    "A study": study,
}


@pytest.mark.parametrize("heading", sorted({*sections(), *WALKS}))
def test_the_commands_of_a_section_work(heading, tmp_path, monkeypatch):
    assert heading in WALKS, "This section shows commands, so it needs a walk."
    monkeypatch.chdir(tmp_path)
    WALKS[heading](sections()[heading], tmp_path, monkeypatch)


def test_an_unknown_command_fails():
    with pytest.raises(pytest.fail.Exception, match="cannot run: pip install nightpulse"):
        run(["pip", "install", "nightpulse"])


def test_the_targets_named_in_passing_exist():
    assert all(map(last_step_of, re.findall(r"`make ([\w-]+)`", prose(README))))


def test_the_picture_is_small():
    assert (ROOT / "docs/report.png").stat().st_size < 200_000
