"""`nightpulse record` through pyserial on a pseudo-terminal, against the running firmware."""

import errno
import os
import signal
import time
from contextlib import ExitStack
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
import serial

import nightpulse
from nightpulse.device import line
from nightpulse_dsp import MISSING
from support.board.serial_line import Cable, PacedBoard, cut_power, start_record, until
from support.cli import run_cli
from support.logs import counts_of, known_counts, log_of, split_packets

resource = pytest.importorskip("resource", reason="needs a pseudo-terminal and POSIX signals")

COUNTS = known_counts(20_000)
FS = 39.0625


@pytest.fixture
def cable(tmp_path):
    cable = Cable(tmp_path / "port")
    yield cable
    cable.unplug()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.npl"


@pytest.fixture
def record(cable, path):
    with ExitStack() as stack:

        def start(*arguments, **options):
            process = stack.enter_context(
                start_record("-o", path, "--port", cable.path, *arguments, **options)
            )
            stack.callback(process.kill)
            cable.wait_for_computer()
            return process

        yield start


def finish(process, status=0):
    stdout, stderr = process.communicate(timeout=30)
    assert process.returncode == status, stderr
    assert "Traceback" not in (stderr or "")
    assert "live view failed" not in (stderr or "")
    return stdout + (stderr or "")


def ppg(path):
    return counts_of(nightpulse.read(path).channels["ppg"])


def minutes(ticks):
    return (ticks - 1) / FS / 60


def test_the_file_holds_every_sample_and_the_computers_time(cable, record, path):
    process = record()
    began = datetime.now()
    PacedBoard(COUNTS, cable).record(1500)
    told = finish(process)
    recording = nightpulse.read(path)
    for label, counts in COUNTS.items():
        assert np.array_equal(counts_of(recording.channels[label]), counts[:1500])
    assert recording.details["clock"] == "set by a computer"
    assert abs((recording.start - began).total_seconds()) < 20  # this board's time runs fast
    assert set(cable.received) <= set(b"TD0123456789.\n")
    assert "The board stopped: finished" in told
    assert "with gaps: ldf_finger 2.56 s" in told


def test_an_unplug_is_a_gap_at_its_own_time(cable, record, path):
    process = record("--minutes", minutes(2560))

    def unplug():
        until(lambda: path.stat().st_size > 2000)
        time.sleep(0.2)
        cable.unplug()

    def replug():
        cable.plug()
        cable.wait_for_computer()

    PacedBoard(COUNTS, cable, script={1300: unplug, 1950: replug}).record(2700)
    assert "Reconnections to the board: 1" in finish(process)
    expected = COUNTS["ppg"][:2560].copy()
    expected[1280:1921] = MISSING
    assert np.array_equal(ppg(path), expected)


def test_a_restarted_board_lands_after_the_true_gap(cable, record, path):
    process = record()
    PacedBoard(COUNTS, cable, script={645: cut_power}).record(9999)
    time.sleep(0.2)
    cable.unplug()
    cut = time.monotonic() - 0.2
    cable.plug()
    cable.wait_for_computer()
    gap_s = time.monotonic() - cut
    PacedBoard(COUNTS, cable, run=8, speed=1).record(128)
    time.sleep(0.3)
    process.terminate()
    finish(process)
    counts = ppg(path)
    assert np.array_equal(counts[:641], COUNTS["ppg"][:641])
    assert np.array_equal(counts[-128:], COUNTS["ppg"][:128])
    assert (counts[641:-128] == MISSING).all()
    assert (len(counts) - 769) / FS == pytest.approx(gap_s, abs=1.0)


def test_a_host_that_stops_reading_costs_the_card_nothing(cable, record, path):
    process = record("--minutes", minutes(19_200))

    def resume():
        process.send_signal(signal.SIGCONT)
        board.speed = 100

    def freeze():
        until(lambda: path.stat().st_size)
        process.send_signal(signal.SIGSTOP)
        board.speed = 1e6

    board = PacedBoard(COUNTS, cable, script={700: freeze, 18_000: resume})
    board.record(19_500)
    assert "are not in the log" in finish(process)
    counts = ppg(path)
    kept = counts != MISSING
    assert len(counts) == 19_200
    assert 1000 < kept.sum() < 19_000
    assert np.array_equal(counts[kept], COUNTS["ppg"][:19_200][kept])
    card = path.with_name("card.npl")
    card.write_bytes(board.log.getvalue())
    assert np.array_equal(ppg(card), COUNTS["ppg"][:19_500])


def test_joining_a_deaf_board_among_stale_bytes_starts_at_time_zero(cable, record, path):
    packets = split_packets(log_of({label: counts[:6000] for label, counts in COUNTS.items()}))
    samples = {tick: data for kind, tick, data in packets if kind == 2}
    later = b"".join(data for _, _, data in packets).partition(samples[3371])
    process = record("--minutes", minutes(129))
    cable.play(samples[0][-9:] + samples[43] + b">>> \r\n\xf7N\x01\x02\xff\x0f" + later[1] + later[2])
    told = finish(process)
    assert np.array_equal(ppg(path), COUNTS["ppg"][3371:3500])
    assert "no gaps" in told
    assert "Note" not in told


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_a_readable_file_even_when_nobody_reads_the_view(cable, record, path, number):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    os.write(writer, bytes(1 << 22))  # a full pipe: the view's first line never returns
    os.set_blocking(writer, True)
    process = record(stderr=writer)
    os.close(writer)
    PacedBoard(COUNTS, cable, script={645: cut_power}).record(9999)
    time.sleep(0.4)
    process.send_signal(number)
    with open(reader, "rb") as view:
        assert np.array_equal(ppg(path), COUNTS["ppg"][:641])
        assert b"Traceback" not in view.read()
    assert process.wait(30) == (-number if number == signal.SIGKILL else 0)
    assert nightpulse.read(path).details["losses"]["closed_cleanly"] == (number != signal.SIGKILL)


def test_minutes_end_by_the_clock_when_the_stream_dies(cable, record, path):
    process = record("--minutes", minutes(660), "--wait", 1)
    PacedBoard(COUNTS, cable, script={645: cut_power}).record(9999)
    assert "Nothing came from the board in the last" in finish(process)
    assert len(ppg(path)) == 641


def test_a_disk_that_takes_no_more_keeps_whole_packets(cable, record, path):
    process = record(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
    PacedBoard(COUNTS, cable).record(1500)
    assert f"Cannot write more to {path}" in finish(process, status=2)
    counts = ppg(path)
    assert len(counts) > 300
    assert np.array_equal(counts, COUNTS["ppg"][: len(counts)])
    assert nightpulse.read(path).details["losses"]["damaged_bytes"] == 0


def refusal(path, port, *arguments):
    stderr = run_cli("record", "-o", path, "--port", port, *arguments, status=2).stderr
    assert len(stderr.splitlines()) == 1
    return stderr


def test_refusals_leave_no_file_and_send_nothing(cable, path, monkeypatch):
    assert "No samples came" in refusal(path, cable.path, "--wait", 0.3)
    assert "no such port" in refusal(path, path.with_name("absent"))
    assert "--minutes" in refusal(path, cable.path, "--minutes", "nan")
    with serial.Serial(str(cable.path), exclusive=True):
        assert "another program" in refusal(path, cable.path)

    def deny(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", deny)
    assert "dialout" in refusal(path, cable.path)
    assert not path.exists()
    assert cable.read_byte() == -1


def test_a_file_is_never_replaced(cable, path):
    path.write_bytes(b"a night")
    assert "exists" in refusal(path, cable.path)
    assert path.read_bytes() == b"a night"


def test_the_same_board_is_found_under_a_new_name(cable, tmp_path, monkeypatch):
    ports = [SimpleNamespace(device=str(cable.path), serial_number="ours")]
    monkeypatch.setattr(line, "comports", lambda: ports)
    link, renamed = line.Line(str(cable.path)), Cable(tmp_path / "renamed")
    link.open()
    cable.unplug()
    cable.plug()
    ports[0].serial_number = "another sleeper's"
    for _ in range(3):
        link.read()
    assert not link.connected
    ports.append(SimpleNamespace(device=str(renamed.path), serial_number="ours"))
    link.read()
    assert link.connected
    assert link.name == str(renamed.path)
    link.close()
    renamed.unplug()
