"""MicroPython images, and the drive that a Pico shows when started with BOOTSEL held."""

from __future__ import annotations

import os
import string
import struct
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from nightpulse.errors import InputError

BOARD_NAMES = {"RP2040": "Pico", "RP2350": "Pico 2"}
_BLOCK_SIZE = 512
_HEAD = struct.Struct("<8I")
_START_MAGIC = b"UF2\nWQ]\x9e"
_END_MAGIC = b"0o\xb1\n"
_CHIP_OF_FAMILY = {0xE48BFF56: "RP2040", 0xE48BFF59: "RP2350", 0xE48BFF5A: "RP2350"}
_CHIP_OF_BOARD_ID = {"RPI-RP2": "RP2040", "RP2350": "RP2350"}
_REMEDY = "Download the .uf2 file for your board again; docs/board.md says where."


@dataclass(frozen=True)
class Image:
    path: Path
    chip: str
    content: bytes

    def check_fits(self, chip: str) -> None:
        """The boot loader ignores another chip's image without a word."""
        if chip != self.chip:
            raise InputError(
                f"{self.path} is for a {BOARD_NAMES[self.chip]} ({self.chip}), but the board is a "
                f"{BOARD_NAMES[chip]} ({chip}). {_REMEDY}"
            )


@dataclass(frozen=True)
class BootDrive:
    path: Path
    chip: str

    def install(self, image: Image) -> None:
        image.check_fits(self.chip)
        with (self.path / "firmware.uf2").open("wb", buffering=0) as target, suppress(OSError):
            # The drive vanishes with the last block, often with an error. Success shows as a serial port.
            target.write(image.content)
            os.fsync(target.fileno())


def read_image(path: Path) -> Image:
    content = path.read_bytes()
    if not content.startswith(_START_MAGIC):
        raise InputError(f"{path} is not a UF2 file. {_REMEDY}")
    chip, expected, payloads = None, 0, {}
    for start in range(0, len(content), _BLOCK_SIZE):
        block = content[start : start + _BLOCK_SIZE]
        if len(block) < _BLOCK_SIZE or not (block.startswith(_START_MAGIC) and block.endswith(_END_MAGIC)):
            raise InputError(f"{path} is damaged or cut short at byte {start}. {_REMEDY}")
        size, number, count, family = _HEAD.unpack_from(block)[4:]
        if family in _CHIP_OF_FAMILY:  # a Pico 2 image also has a block of no chip's family
            chip, expected = _CHIP_OF_FAMILY[family], count
            payloads[number] = block[_HEAD.size : _HEAD.size + size]
    if chip is None:
        raise InputError(f"{path} is not for a Pico or Pico 2. {_REMEDY}")
    if len(payloads) != expected:
        raise InputError(f"{path} is cut short: it has {len(payloads)} of {expected} blocks. {_REMEDY}")
    if b"MicroPython" not in b"".join(payloads.values()):
        raise InputError(f"{path} does not hold MicroPython. {_REMEDY}")
    return Image(path, chip, content)


def boot_drives() -> list[BootDrive]:
    drives = []
    for folder in mount_points():
        with suppress(OSError):
            info = (folder / "INFO_UF2.TXT").read_text(encoding="ascii", errors="replace")
            board_id = info.partition("Board-ID:")[2].strip()
            for name, chip in _CHIP_OF_BOARD_ID.items():
                if board_id.startswith(name):
                    drives.append(BootDrive(folder, chip))
    return drives


def mount_points() -> list[Path]:
    if sys.platform == "win32":
        return [Path(f"{letter}:/") for letter in string.ascii_uppercase[2:]]
    if sys.platform == "darwin":
        return sorted(Path("/Volumes").iterdir())
    return fat_mounts(os.fsdecode(Path("/proc/mounts").read_bytes()))


def fat_mounts(table: str) -> list[Path]:
    rows = (line.split() for line in table.splitlines())
    return [Path(row[1].replace("\\040", " ")) for row in rows if row[2] in ("vfat", "msdos")]
