"""What the host imports is declared, and none of it needs POSIX."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from support.runtimes import ROOT

HOST = ROOT / "host" / "nightpulse"  # host/training is not installed
POSIX_MODULES = ["fcntl", "grp", "pty", "pwd", "readline", "resource", "syslog", "termios", "tty"]
POSIX_NAMES = {
    "os": "chown fork getuid geteuid getpgid killpg mkfifo nice openpty sched_getaffinity setsid statvfs "
    "sync sysconf uname O_NONBLOCK",
    "signal": "alarm pause setitimer SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGUSR1 SIGWINCH",
    "time": "clock_gettime tzset",
}
# pyserial and mpremote choose their Windows code by the platform's name, so here they are loaded first.
WITHOUT_POSIX = f"""
import importlib, sys
import mpremote.transport_serial, serial.tools.list_ports
sys.modules.update(dict.fromkeys({POSIX_MODULES}))
for name in sys.argv[1:]:
    importlib.import_module(name)
"""


@pytest.fixture(scope="module")
def nodes():
    sources = (path.read_text(encoding="utf-8") for path in HOST.rglob("*.py"))
    return [node for source in sources for node in ast.walk(ast.parse(source))]


def imported_packages(nodes):
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.partition(".")[0] for name in names}


def distribution(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


def import_without_posix(*modules, **options):
    command = [sys.executable, "-c", WITHOUT_POSIX, *modules]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def test_the_dependencies_are_the_imports(nodes):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    # The simulator's chips import `micropython`, if it is there. `distributed` is the cluster extra.
    foreign = imported_packages(nodes) - sys.stdlib_module_names - {"micropython", "distributed"}
    providers = packages_distributions()
    used = {distribution(providers[name][0]) for name in foreign if not name.startswith("nightpulse")}
    # The built kernels load cffi, and the review page loads uPlot's files.
    assert used | {"cffi", "uplot-python"} == set(map(distribution, project["dependencies"]))


def test_no_function_of_the_host_reaches_for_posix(nodes):
    used = {
        (node.value.id, node.attr)
        for node in nodes
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name)
    }
    used |= {
        (node.module, one.name) for node in nodes if isinstance(node, ast.ImportFrom) for one in node.names
    }
    assert ("os", "fsync") in used
    assert not used & {(module, name) for module, names in POSIX_NAMES.items() for name in names.split()}
    assert not imported_packages(nodes) & set(POSIX_MODULES)


def test_every_host_module_imports_without_posix():
    paths = (path.relative_to(HOST.parent).with_suffix("") for path in HOST.rglob("*.py"))
    modules = [".".join(path.parts).removesuffix(".__init__") for path in paths]
    assert "nightpulse.device.repl" in modules
    done = import_without_posix(*modules)
    assert done.returncode == 0, done.stderr


def test_a_module_that_needs_posix_is_noticed(tmp_path):
    (tmp_path / "locks.py").write_text("import fcntl\n", encoding="utf-8")
    assert "import of fcntl halted" in import_without_posix("locks", cwd=tmp_path).stderr
