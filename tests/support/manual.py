"""The manual's pages, and the files that its examples name."""

import re
import shutil

from nightpulse.simulator.cohort import write_cohort
from support.runtimes import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md")), *sorted((ROOT / "hardware").glob("*.md"))]
_FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def code_blocks(text):
    """(language, code) pairs."""
    return _FENCE.findall(text)


def prose(page):
    return _FENCE.sub("", page.read_text(encoding="utf-8"))


def write_laboratory(folder):
    """Two simulated people in manifest.csv; the first is also night.edf, stages.csv and pvt.csv."""
    write_cohort(folder, 2)
    for own, usual in (
        ("P01.edf", "night.edf"),
        ("P01-stages.csv", "stages.csv"),
        ("P01-pvt.csv", "pvt.csv"),
    ):
        shutil.copy(folder / own, folder / usual)
