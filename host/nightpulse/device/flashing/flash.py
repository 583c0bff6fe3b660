"""Putting MicroPython, the firmware and its configuration on a board."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from nightpulse.device import ports
from nightpulse.device.flashing import bundle, uf2
from nightpulse.device.flashing.config import CONFIG_FILE, board_settings, read_settings
from nightpulse.device.flashing.files import BoardFiles
from nightpulse.device.repl import BoardError, connect
from nightpulse.device.start import start_firmware
from nightpulse.errors import InputError
from nightpulse_fw.config import Config

Found = TypeVar("Found")
_POLL_S = 0.25
_SETTLE_S = 1.0  # a new port is listed before its permissions are set


def flash(
    port: str | None,
    *,
    image_path: Path | None = None,
    profile: str | None = None,
    config_path: Path | None = None,
    timeout_s: float,
    say: Callable[[str], None],
    advance: Callable[[float], None],
) -> Config:
    """Returns the configuration that the board now runs. The given files are checked before it is touched."""
    config = read_settings(config_path.read_bytes(), str(config_path), profile) if config_path else None
    kept = None
    if image_path:
        port, kept = _install_micropython(uf2.read_image(image_path), port, timeout_s, say)
    elif not port and not ports.board_ports() and (drives := uf2.boot_drives()):
        raise InputError(
            f"The {uf2.BOARD_NAMES[drives[0].chip]} at {drives[0].path} is waiting for MicroPython. "
            "Give it with --uf2 FILE; docs/board.md says where to get one."
        )
    with connect(ports.find_port(port), timeout_s) as repl:
        identity = repl.identify()
        identity.check_supported()
        say(f"Found a {uf2.BOARD_NAMES[identity.chip]} with {identity.release}.")
        files = BoardFiles(repl)
        if config is None:
            held = files.read(CONFIG_FILE)
            kept = kept if held is None else held
            config = board_settings(kept, profile)
            say("Keeping the board's settings and calibration." if kept else "Using the default calibration.")
        _install_firmware(files, bundle.compile_modules(identity.mpy), config, say, advance)
        repl.run("from nightpulse_dsp.features import spectra_available")
        if not repl.ask("spectra_available()"):
            say("This MicroPython has no ulab, so its spectral features are off; see docs/board.md.")
        start_firmware(repl, config)
    return config


def _install_firmware(
    files: BoardFiles,
    modules: dict[str, bytes],
    config: Config,
    say: Callable[[str], None],
    advance: Callable[[float], None],
) -> None:
    """main.py goes first and returns last, so a mixture of two versions never starts."""
    main = files.read(bundle.MAIN_FILE)
    if main is not None and b"nightpulse_fw" not in main:
        spare = "main_old.py"
        while files.walk(spare):
            spare = spare.replace(".py", "_old.py")
        files.rename(bundle.MAIN_FILE, spare)
        say(f"The board had another program's {bundle.MAIN_FILE}; it is now {spare}.")
    elif main is not None:
        files.remove(bundle.MAIN_FILE)
    # A source file wins over a compiled one, and a package in the root over one in the library.
    for package in bundle.PACKAGES:
        for path in files.walk(package) + files.walk(f"{bundle.LIBRARY}/{package}"):
            needed = any(name.startswith(path) for name in modules) if path[-1] == "/" else path in modules
            if not needed:
                files.remove(path)
    wanted = modules | {
        CONFIG_FILE: json.dumps(config.settings, indent=2).encode(),
        bundle.MAIN_FILE: bundle.MAIN,
    }
    for done, (path, content) in enumerate(wanted.items(), 1):
        files.write(path, content)
        advance(done / len(wanted))


def _install_micropython(
    image: uf2.Image, port: str | None, timeout_s: float, say: Callable[[str], None]
) -> tuple[str, bytes | None]:
    """Returns the board's port, and its configuration: another build may format the file system."""
    kept = None
    drives = uf2.boot_drives()
    running = ports.board_ports()
    if port in running or (port and not drives) or (not port and running and not drives):
        with connect(ports.find_port(port), timeout_s) as repl:
            image.check_fits(repl.identify().chip)
            kept = BoardFiles(repl).read(CONFIG_FILE)
            repl.enter_boot_loader()
        drives = _wait_for(lambda: [drive for drive in uf2.boot_drives() if drive not in drives], timeout_s)
    if not drives:
        raise InputError(
            "No drive named RPI-RP2 or RP2350 was found. Plug the board in with BOOTSEL held, "
            "mount its drive if your system does not, and run the command again."
        )
    if len(drives) > 1:
        names = ", ".join(str(drive.path) for drive in drives)
        raise InputError(f"Several boards are waiting for an image ({names}). Unplug all but one.")
    image.check_fits(drives[0].chip)
    others = ports.board_ports()
    say(f"Installing {image.path.name} on {drives[0].path}.")
    drives[0].install(image)
    found = _wait_for(lambda: [new for new in ports.board_ports() if new not in others], timeout_s)
    if not found:
        raise BoardError(f"MicroPython did not start after {image.path} was copied. Plug the board in again.")
    time.sleep(_SETTLE_S)
    return found[0], kept


def _wait_for(look: Callable[[], list[Found]], timeout_s: float) -> list[Found]:
    deadline = time.monotonic() + timeout_s
    while not (found := look()) and time.monotonic() < deadline:
        time.sleep(_POLL_S)
    return found
