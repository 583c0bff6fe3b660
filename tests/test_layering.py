"""Imports run one way, and the command line starts without the heavy libraries."""

import ast
import subprocess
import sys
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# From the top down. A part imports only from itself and from the layers below it.
LAYERS = [
    {"__init__", "__main__"},
    {"cli"},
    {"study", "review"},
    {"report", "device", "simulator"},
    {"analyses"},
    {"formats", "measures", "stats"},
    {"kernels", "hypnogram", "edits"},
    {"recording", "files", "options"},
    {"errors", "notes", "moved"},
    {"nightpulse_fw"},
    {"nightpulse_dsp"},
]
# From the ground up. A subject may build on those in earlier sets.
MEASURES = [
    {"series"},
    {"beats"},
    {"quality"},
    {"variability", "breaths", "drowsiness", "pulsation", "oximetry", "vigilance"},
    {"seat", "staging"},
    {"apnoea"},
]
MOST_MODULES = 20
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
HEAVY = {"numpy", "scipy", "pandas", "plotly", "jinja2", "edfio", "statsmodels", "sklearn", "wfdb", "dask"}
HEAVY |= {"aiohttp"}


def part_of(name):
    """The entry of LAYERS that a dotted name belongs to, or None for another project's."""
    package, _, rest = name.partition(".")
    if package != "nightpulse":
        return package if package.startswith("nightpulse_") else None
    part = rest.partition(".")[0]
    return part if part in DEPTH else "__init__"


def imported_names(source, package):
    """Imports inside functions count too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def wrong_imports(module, source):
    own = part_of(module)
    for name in imported_names(source, module.rpartition(".")[0]):
        other = part_of(name)
        if other not in (None, own) and DEPTH[other] <= DEPTH[own]:
            yield f"{module} imports {name}"
        elif other == own == "measures":
            subject, used = (dotted.split(".")[2] for dotted in (module, name))
            if used != subject and floor_of(used) >= floor_of(subject):
                yield f"{module} imports {name}"


def floor_of(subject):
    (floor,) = (floor for floor, subjects in enumerate(MEASURES) if subject in subjects)
    return floor


def modules():
    for folder in (ROOT / "host", ROOT / "shared_dsp", ROOT / "firmware"):
        for path in folder.glob("nightpulse*/**/*.py"):
            yield ".".join(path.relative_to(folder).with_suffix("").parts), path.read_text(encoding="utf-8")


def test_every_part_has_a_layer():
    parts = {module.split(".")[1] for module, _ in modules() if module.startswith("nightpulse.")}
    assert "cli" in parts
    assert parts <= set(DEPTH)


def test_imports_run_one_way():
    assert [wrong for module, source in modules() for wrong in wrong_imports(module, source)] == []


def test_no_folder_is_crowded_and_each_package_says_what_belongs_in_it():
    files = [
        path for top in ("host", "firmware", "shared_dsp", "tests") for path in (ROOT / top).rglob("*.py")
    ]
    sizes = Counter(path.parent for path in files)
    assert [folder for folder, size in sizes.items() if size > MOST_MODULES] == []
    packages = {module: source for module, source in modules() if module.endswith("__init__")}
    assert [name for name, source in packages.items() if not ast.get_docstring(ast.parse(source))] == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("nightpulse.measures.series.emd", "from nightpulse.measures.beats.ecg import ecg_polarity"),
        ("nightpulse.measures.beats.ecg", "from ..quality import screening"),
        ("nightpulse.measures.oximetry.ratio", "from nightpulse.measures.pulsation import peak"),
        ("nightpulse.measures.beats.detection", "def late():\n    from nightpulse import analyses"),
        ("nightpulse.measures.beats.detection", "from ...formats import read"),
        ("nightpulse.analyses.beats", "from nightpulse import read"),
        ("nightpulse_dsp.beats", "import nightpulse_fw.app"),
        ("nightpulse_fw.app", "from nightpulse.errors import InputError"),
    ],
)
def test_an_import_upwards_or_sideways_is_noticed(module, source):
    assert len(list(wrong_imports(module, source))) == 1


@pytest.mark.parametrize("arguments", [["--help"], ["analyze", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "nightpulse", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in result.stderr.splitlines()}
    assert "Usage: nightpulse" in result.stdout
    assert "typer" in loaded
    assert not loaded & HEAVY
