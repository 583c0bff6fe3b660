"""The files that make up the firmware on a board."""

from __future__ import annotations

import subprocess
import tempfile
from importlib.resources import files
from pathlib import Path

import mpy_cross

from nightpulse.errors import InputError

PACKAGES = ("nightpulse_fw", "nightpulse_dsp")
LIBRARY = "lib"
MAIN_FILE = "main.py"
# firmware/main.py, which lies outside the packages and so is not installed. A test keeps the two alike.
MAIN = b"from nightpulse_fw.pico_board import main\n\nmain()\n"
_FOR_THE_TYPE_CHECKER = "nightpulse_fw/interfaces.py"
# By the number in sys.implementation._mpy.
_ARCHITECTURES = {4: "armv6m", 5: "armv7m", 6: "armv7em", 7: "armv7emsp", 8: "armv7emdp", 11: "rv32imc"}


def sources() -> dict[str, Path]:
    found = {}
    for package in PACKAGES:
        folder = Path(str(files(package)))
        for path in sorted(folder.rglob("*.py")):
            found[path.relative_to(folder.parent).as_posix()] = path
    del found[_FOR_THE_TYPE_CHECKER]
    return found


def compile_modules(mpy: int) -> dict[str, bytes]:
    """By path on the board, for a board whose `sys.implementation._mpy` is `mpy`."""
    _choose_compiler(f"{mpy & 0xFF}.{mpy >> 8 & 3}")
    architecture = _ARCHITECTURES.get(mpy >> 10 & 0xF)
    if architecture is None:
        raise InputError("This build of MicroPython cannot run machine code. Install another with --uf2.")
    modules = {}
    with tempfile.TemporaryDirectory() as folder:
        # Relative names, as on Windows mpy-cross cannot open a path with letters outside the code page.
        source, output = Path(folder, "module.py"), Path(folder, "module.mpy")
        for name, path in sources().items():
            source.write_bytes(path.read_bytes())
            _mpy_cross(f"-march={architecture}", "-s", name, "-o", output.name, source.name, folder=folder)
            modules[f"{LIBRARY}/{name.removesuffix('.py')}.mpy"] = output.read_bytes()
    return modules


def _choose_compiler(version: str) -> None:
    if f"mpy v{version}" in _mpy_cross("--version"):
        return
    try:
        mpy_cross.set_version(None, version)
    except SystemExit:
        raise InputError(
            f"The board needs .mpy version {version}, which the installed mpy-cross cannot write. "
            "Run: pip install --upgrade mpy-cross"
        ) from None


def _mpy_cross(*arguments: str, folder: str | None = None) -> str:
    process = mpy_cross.run(*arguments, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    output: str = process.communicate()[0].decode(errors="replace")
    if process.returncode:
        raise OSError(f"mpy-cross failed: {output.strip()}")
    return output
