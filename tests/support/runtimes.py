"""Run one script on CPython and on two real MicroPython builds.

unix: FAT, a heap limit and speed, but no ulab, and 63-bit small integers.
wasm: ulab and the board's 31-bit small integers, but slow.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RUNTIMES = ("cpython", "unix", "wasm")
IMPORT_PATHS = [ROOT / "shared_dsp", ROOT / "firmware", ROOT / "host/nightpulse/simulator"]
WASM_PACKAGE = ROOT / ".tools/wasm/node_modules/@micropython/micropython-webassembly-pyscript"
BIN = Path(sys.executable).parent


def _command(runtime, script, import_paths, heap_size):
    if runtime == "cpython":
        return [sys.executable, script]
    if runtime == "unix":
        if sys.platform == "win32":
            pytest.skip("MicroPython's unix port has no Windows build")
        return [BIN / "micropython", "-X", f"heapsize={heap_size}", script]
    assert WASM_PACKAGE.is_dir(), "The WebAssembly MicroPython is missing: run `make setup`."
    node = BIN / "node" if (BIN / "node").exists() else "node"
    return [
        node,
        Path(__file__).with_name("run_wasm.mjs"),
        WASM_PACKAGE,
        script,
        script.parent,
        *import_paths,
    ]


def run_on(runtime, source, files=None, *, import_paths=(), heap_size="32M", timeout=120):
    """Run `source` in a fresh folder that holds `files` ({name: bytes}); return its last line, as JSON."""
    paths = [str(path) for path in (*IMPORT_PATHS, *import_paths)]
    with tempfile.TemporaryDirectory() as folder:
        for name, content in (files or {}).items():
            Path(folder, name).write_bytes(content)
        script = Path(folder, "script.py")
        script.write_text(f"import sys; sys.path.extend({paths!r})\n{source}", encoding="utf-8")
        done = subprocess.run(
            _command(runtime, script, paths, heap_size),
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=timeout,
            check=False,
        )
    assert done.returncode == 0, f"{runtime} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return json.loads(done.stdout.splitlines()[-1])
