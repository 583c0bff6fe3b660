"""`nightpulse flash`, against a mock Pico that runs MicroPython."""

import json
import shutil
import struct

import pytest
from serial import SerialException

import nightpulse
from nightpulse.device import ports, repl
from nightpulse.device.flashing import bundle, flash, uf2
from nightpulse.device.flashing.config import board_settings
from nightpulse.device.repl import Identity
from nightpulse.errors import InputError
from support.board.cards import files_in
from support.board.repl import CRASHED, repl_board
from support.cli import run_cli
from support.runtimes import ROOT

RP2040, ABSOLUTE, RP2350, ESP32 = 0xE48BFF56, 0xE48BFF57, 0xE48BFF59, 0x1C5F21B0
CALIBRATION = {"ldf_ear": {"unit": "µV", "units_per_volt": 123.5}}


def image(family, payloads=(b"Micro", b"Python"), count=2):
    return b"".join(
        struct.pack(
            "<8I476sI", 0x0A324655, 0x9E5D5157, 0x2000, 0, len(data), at, count, family, data, 0x0AB16F30
        )
        for at, data in enumerate(payloads)
    )


def drive(folder, board_id):
    folder.mkdir(exist_ok=True)
    (folder / "INFO_UF2.TXT").write_text(f"UF2 Bootloader v3.0\r\nModel: x\r\nBoard-ID: {board_id}\r\n")
    return folder


def settings(folder):
    return json.loads((folder / "board/config.json").read_text())


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    (folder / "board").mkdir()
    (folder / "board/main.py").write_text("mine = 1")
    (folder / "my.json").write_text(json.dumps({"calibration": CALIBRATION}, ensure_ascii=False), "utf-16")
    with repl_board(folder) as port:
        run_cli("flash", "--port", port, "--config", folder / "my.json", "--profile", "seat")
    return folder


@pytest.fixture
def flashed(first, tmp_path):
    shutil.copytree(first / "board", tmp_path / "board")
    return tmp_path


def test_a_new_board_gets_compiled_modules_and_keeps_its_owners_program(first):
    board = first / "board"
    modules = {path.relative_to(board / "lib").as_posix() for path in board.rglob("*.mpy")}
    assert {"nightpulse_fw/pico_board.mpy", "nightpulse_dsp/packets/frame.mpy"} <= modules
    assert "nightpulse_fw/interfaces.mpy" not in modules
    assert (board / "main.py").read_text() == (ROOT / "firmware/main.py").read_text()
    assert (board / "main_old.py").read_text() == "mine = 1"
    assert (settings(first)["profile"], settings(first)["calibration"]) == ("seat", CALIBRATION)


@pytest.mark.parametrize("architecture", [4, 7, 11])
def test_machine_code_is_for_the_boards_processor(architecture, tmp_path, monkeypatch):
    (tmp_path / "fast.py").write_text("@micropython.viper\ndef one() -> int:\n    return 1\n")
    monkeypatch.setattr(bundle, "sources", lambda: {"fast.py": tmp_path / "fast.py"})
    code = bundle.compile_modules(6 | 3 << 8 | architecture << 10)["lib/fast.mpy"]
    assert code[:3] == b"M\x06" + bytes((architecture << 2 | 3,))


def test_a_second_flash_ends_the_recording_keeps_calibration_and_clears_old_modules(flashed):
    stale = ["lib/nightpulse_fw/app.py", "lib/nightpulse_fw/gone/old.mpy", "nightpulse_dsp/__init__.py"]
    for name in [*stale, "lib/other.py", "lib/nightpulse_fw/app.mpy"]:
        (flashed / "board" / name).parent.mkdir(exist_ok=True)
        (flashed / "board" / name).write_text("old")
    with repl_board(flashed) as port:
        run_cli("flash", "--port", port, "--profile", "full")
    assert (settings(flashed)["profile"], settings(flashed)["calibration"]) == ("full", CALIBRATION)
    assert [path.name for path in (flashed / "board").rglob("*.py") if path.stem[:4] != "main"] == [
        "other.py"
    ]
    assert not (flashed / "board/nightpulse_dsp").exists()
    assert (flashed / "board/lib/nightpulse_fw/app.mpy").read_bytes()[:2] == b"M\x06"
    assert sorted(files_in(flashed / "card.img")) == ["NP000001.NPL", "NP000002.NPL"]


@pytest.mark.parametrize(
    ("tampering", "message"),
    [
        ("sys.exit() if 'a2b' in code else code", "stopped answering"),
        ("code.replace('a2b_base64(b\\'TQ', 'a2b_base64(b\\'TR')", "did not reach the board intact"),
        ("'raise OSError(28)' if 'a2b' in code else code", "OSError"),
    ],
)
def test_a_failed_flash_leaves_the_settings_and_nothing_that_starts(flashed, tampering, message):
    (flashed / "board/lib/nightpulse_fw/app.mpy").write_text("old")
    with repl_board(flashed, f"tamper = lambda code: {tampering}") as port:
        assert message in run_cli("flash", "--port", port, "--timeout", 1, status=1).stderr
    assert not (flashed / "board/main.py").exists()
    assert settings(flashed)["calibration"] == CALIBRATION


def test_a_watchdog_that_an_error_left_running_does_not_cut_the_flash_short(flashed):
    with repl_board(flashed, CRASHED) as port:
        assert "Flashed and verified" in run_cli("flash", "--port", port, "--timeout", 5).stdout


def test_a_board_that_restarts_while_it_is_being_stopped_is_opened_again(tmp_path, monkeypatch):
    def vanish(*_):
        monkeypatch.undo()
        raise SerialException

    monkeypatch.setattr(repl, "_break_in", vanish)
    with repl_board(tmp_path) as port, repl.connect(port, 5) as board:
        assert board.ask("6 * 7") == 42


def test_a_profile_wins_over_kept_channels_that_it_lacks():
    kept = b'{"channels": ["ppg", "ppg_red", "ldf_ear"]}'
    assert board_settings(kept, "pulse").labels == ["ppg", "ppg_red"]
    assert board_settings(kept, "full").labels == ["ppg", "ppg_red", "ldf_ear"]


def test_a_pulse_board_is_flashed_checked_and_read_without_a_word_of_the_converter(tmp_path):
    with repl_board(tmp_path, "rig.converter.plugged = rig.clock_chip.plugged = False") as port:
        said = [
            run_cli(*command, "--port", port) for command in (["flash", "--profile", "pulse"], ["doctor"])
        ]
        said.append(run_cli("record", "--port", port, "-o", tmp_path / "nap.npl", "--minutes", 0.2))
    assert not any("ADS1115" in outcome.stdout + outcome.stderr for outcome in said)
    assert list(nightpulse.read(tmp_path / "nap.npl").channels) == ["ppg", "ppg_red"]


def test_a_firmware_that_does_not_start_is_reported(flashed):
    with repl_board(flashed, "nightpulse_fw.pico_board.main = lambda: 1 // 0") as port:
        assert "ZeroDivisionError" in run_cli("flash", "--port", port, status=1).stderr


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ("implementation.version = (1, 23, 0)", "1.24 or later"),
        ("uname.machine = 'Generic ESP32'", "needs a Raspberry Pi Pico"),
        ("implementation._mpy = 4096 + 9", "upgrade mpy-cross"),
        ("open('config.json', 'w').close()", "--config FILE"),
    ],
)
def test_an_unfit_board_is_left_as_it_was(tmp_path, faults, message):
    with repl_board(tmp_path, faults) as port:
        assert message in run_cli("flash", "--port", port, status=2).stderr
    assert {path.name for path in (tmp_path / "board").iterdir()} <= {"config.json"}


@pytest.mark.parametrize(
    ("option", "content", "message"),
    [
        ("--config", b"", "not valid JSON"),
        ("--config", b'{"\xb5V": 1}', "Save it as UTF-8"),
        ("--config", b"[1]", "in braces"),
        ("--config", b'{"card": true, "card": false}', "given twice"),
        ("--config", b'{"low_battery_v": NaN}', "not a number"),
        ("--config", b'{"profil": "seat"}', "unknown key"),
        ("--uf2", b"<html>", "not a UF2"),
        ("--uf2", image(RP2040)[:700], "cut short"),
        ("--uf2", image(RP2040, count=3), "2 of 3 blocks"),
        ("--uf2", image(ESP32), "not for a Pico"),
        ("--uf2", image(RP2040, (b"Circuit", b"Python")), "does not hold MicroPython"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_refused_before_the_port_is_opened(tmp_path, option, content, message):
    (tmp_path / "given").write_bytes(content)
    error = run_cli("flash", "--port", tmp_path / "no port", option, tmp_path / "given", status=2).stderr
    assert message in error
    assert str(tmp_path / "given") in error


def test_an_image_goes_through_the_boot_drive_and_the_calibration_outlives_a_format(flashed, monkeypatch):
    boot, content = drive(flashed / "boot", "RP2350"), image(ABSOLUTE, [b""]) + image(RP2350)
    (flashed / "new.uf2").write_bytes(content)
    with repl_board(flashed, "uname.machine = 'Raspberry Pi Pico2 with RP2350'") as port:

        def board_ports():
            if not (flashed / "bootloader").exists():
                return [port]
            (flashed / "board/config.json").unlink(missing_ok=True)
            return [port] if (boot / "firmware.uf2").exists() else []

        monkeypatch.setattr(ports, "board_ports", board_ports)
        monkeypatch.setattr(uf2, "mount_points", lambda: [boot] if (flashed / "bootloader").exists() else [])
        monkeypatch.setattr(flash, "_SETTLE_S", 0)
        run_cli("flash", "--uf2", flashed / "new.uf2")
    assert (boot / "firmware.uf2").read_bytes() == content
    assert settings(flashed)["calibration"] == CALIBRATION


def test_a_board_in_bootsel_is_named_and_refuses_another_chips_image(tmp_path, monkeypatch):
    monkeypatch.setattr(ports, "board_ports", list)
    monkeypatch.setattr(uf2, "mount_points", lambda: [tmp_path, drive(tmp_path / "boot", "RPI-RP2")])
    (tmp_path / "new.uf2").write_bytes(image(RP2350))
    assert "waiting for MicroPython" in run_cli("flash", status=2).stderr
    assert "the board is a Pico (RP2040)" in run_cli("flash", "--uf2", tmp_path / "new.uf2", status=2).stderr
    assert not (tmp_path / "boot/firmware.uf2").exists()


def test_linux_mount_points_are_unescaped():
    table = "/dev/a / ext4 rw 0 0\n/dev/b /media/my\\040name/RPI-RP2 vfat rw 0 0\n"
    assert [str(path) for path in uf2.fat_mounts(table)] == ["/media/my name/RPI-RP2"]


@pytest.mark.parametrize(("found", "message"), [([], "No Pico"), (["COM3", "COM4"], "COM3, COM4")])
def test_the_port_is_never_guessed(monkeypatch, found, message):
    monkeypatch.setattr(ports, "board_ports", lambda: found)
    with pytest.raises(InputError, match=message):
        ports.find_port(None)


@pytest.mark.parametrize("machine", ["Raspberry Pi Pico W with RP2040", "Raspberry Pi Pico 2 W with RP2350"])
def test_a_board_with_a_radio_is_refused(machine):
    Identity(machine.replace(" W ", " "), (1, 24, 0), 0).check_supported()
    with pytest.raises(InputError, match="without W"):
        Identity(machine, (1, 24, 0), 0).check_supported()
