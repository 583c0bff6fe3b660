"""The manual's links lead somewhere, what it names exists, and its Python runs."""

import inspect
import pkgutil
import re
from functools import cache

import pytest

import nightpulse
from nightpulse.analyses import ANALYSES
from nightpulse.study import GROUP_ANALYSES
from support.cli import run_cli
from support.manual import PAGES, code_blocks, prose, write_laboratory
from support.runtimes import ROOT

API = ROOT / "docs/python.md"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


# `recording` is a key of the summary too.
PARTS = [module.name for module in pkgutil.iter_modules(nightpulse.__path__) if module.name != "recording"]
FILE_TYPES = (".py", ".html", ".csv", ".md")


@cache
def defined_functions():
    files = [path for top in ("host", "firmware", "shared_dsp") for path in (ROOT / top).rglob("*.py")]
    return {name for path in files for name in re.findall(r"def (\w+)", path.read_text("utf-8"))}


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """(file, anchor) of each relative link."""
    targets = [target.partition("#") for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))]
    return [((page.parent / name).resolve() if name else page, anchor) for name, _, anchor in targets]


def resolve(name):
    return pkgutil.resolve_name(name if name.startswith("nightpulse") else f"nightpulse.{name}")


@each_page
def test_links_and_anchors_exist(page):
    broken = [(to, at) for to, at in links(page) if not to.exists() or (at and at not in anchors(to))]
    assert broken == []


def test_every_page_is_linked_from_another():
    linked = {to for page in PAGES for to, _ in links(page) if to != page}
    assert [page for page in PAGES[1:] if page not in linked] == []


def test_pages_named_in_the_source_exist():
    folders = ("host", "firmware", "shared_dsp", "hardware")
    files = [path for name in folders for path in (ROOT / name).rglob("*") if path.suffix in (".py", ".html")]
    named = {name for path in files for name in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


@each_page
def test_named_code_scripts_and_targets_exist(page):
    text = page.read_text(encoding="utf-8")
    for name in re.findall(rf"`((?:nightpulse\w*|{'|'.join(PARTS)})(?:\.\w+)+)`", text):
        if not name.endswith(FILE_TYPES):
            resolve(name)
    assert set(re.findall(r"`(?:\w+\.)*([a-z]+_\w+)\(", text)) <= defined_functions()
    paths = re.findall(r"(?<![\w/])(?:tests|docs|host|firmware)/[\w/.-]*[\w/]", prose(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []
    targets = re.findall(r"^([\w-]+).*:", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
    assert set(re.findall(r"`make ([\w-]+)", text)) <= set(targets)


@each_page
def test_commands_have_the_flags_shown(page):
    for command, rest in re.findall(
        r"(?:^|`)nightpulse ([a-z][a-z-]+)([^`#\n]*)", code_of(page), re.MULTILINE
    ):
        offered = re.findall(r"--[\w-]+", run_cli(command, "--help").stdout)
        assert set(re.findall(r"--[\w-]+", rest)) <= set(offered)


def code_of(page):
    shell = [code for language, code in code_blocks(page.read_text(encoding="utf-8")) if language == "sh"]
    return "\n".join(shell + re.findall(r"`[^`\n]+`", prose(page)))


def test_each_step_of_the_four_papers_names_its_functions():
    papers = prose(ROOT / "docs/methods.md").split("\n## ")[1:]
    assert len(papers) == 4
    for paper in papers:
        rows = [line.split(" | ") for line in paper.splitlines() if line.startswith("| ")][1:]
        assert rows
        for step, functions, _ in rows:
            assert all(callable(resolve(name.strip("`"))) for name in functions.split(", ")), step


def test_the_api_page_lists_the_public_names_with_their_arguments():
    cells = re.findall(r"^\| (`.+?) \|", prose(API), re.MULTILINE)
    listed = dict(re.findall(r"`(\w+)(?:\((.*?)\))?`", " ".join(cells)))
    assert sorted(listed) == sorted(nightpulse.__all__)
    for name, arguments in listed.items():
        if arguments:
            shown = arguments.split(", ")
            real = inspect.signature(getattr(nightpulse, name)).parameters
            assert shown == [argument for argument in real if argument in shown], name


def test_the_api_pages_examples_run_and_use_every_public_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_laboratory(tmp_path)
    run_cli("simulate", "-o", "night.npl", "--input", "night.edf", "--minutes", 6)
    code = "\n".join(code for _, code in code_blocks(API.read_text(encoding="utf-8")))
    assert set(re.findall(r"nightpulse\.(\w+)", code)) == set(nightpulse.__all__)
    names = {}
    exec(code, names)
    assert names["intervals"].mean() == pytest.approx(1 / 1.2, rel=0.01)
    assert len(names["trained"].people) >= 2


@pytest.mark.parametrize(("place", "tables", "figures"), [(1, 0, 9), (2, 3, 4), (3, 0, 10), (4, 3, 6)])
def test_each_numbered_table_and_figure_is_matched_to_an_output(place, tables, figures):
    paper = prose(ROOT / "docs/methods.md").split("\n## ")[place]
    for kind, count in (("table", tables), ("figure", figures)):
        assert {int(n) for n in re.findall(rf"\*\*{kind} (\d+)", paper.lower())} == set(range(1, count + 1))
    written = {table for own in (*ANALYSES.values(), *GROUP_ANALYSES.values()) for table in own.tables}
    assert set(re.findall(r"`(\w+)\.csv`", paper)) <= written | {"cohort_table"}
