"""Nothing is lost: not to a killed server, a full disk, a second tab or server, nor a text editor."""

import http.client
import os
import sys
import threading
from contextlib import suppress

import psutil
import pytest

from nightpulse.edits import Edit
from nightpulse.formats.edits import read_edits
from nightpulse.review.store import Conflict, Store
from support.cli import run_cli
from support.review import reviewing
from support.signals.planted import planted, save


@pytest.fixture
def recording(tmp_path):
    return save(planted("list"), tmp_path / "night")


@pytest.fixture
def edits(tmp_path):
    return tmp_path / "edits.csv"


@pytest.fixture
def server(recording, edits):
    with reviewing(recording, edits) as own:
        yield own


def starts(path):
    return [edit.start_s for edit in read_edits(path).rows]


def exclude(server, start_s, **more):
    return server.change("exclude", "beats", start_s, start_s + 0.5, **more)


def test_a_server_killed_amid_changes_leaves_each_that_it_confirmed(recording, edits):
    for delay_s in (0, 0.004, 0.011):
        before = starts(edits) if edits.exists() else []
        with reviewing(recording, edits) as server, suppress(OSError, http.client.HTTPException):
            killer, confirmed = threading.Timer(delay_s, server.process.kill), []
            for start_s in range(len(before), 300):
                assert exclude(server, start_s).status == 200
                confirmed.append(start_s)
                if len(confirmed) == 3:
                    killer.start()
        assert starts(edits) in (before + confirmed, [*before, *confirmed, confirmed[-1] + 1])


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of another process's files")
def test_a_write_that_breaks_off_is_told_and_leaves_the_file_whole(server, edits):
    exclude(server, 1)
    saved, process = edits.read_bytes(), psutil.Process(server.process.pid)
    limits = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (len(saved) + 5, limits[1]))
    answer = exclude(server, 2)
    assert (answer.status, b"Cannot write" in answer.body, edits.read_bytes()) == (507, True, saved)
    process.rlimit(psutil.RLIMIT_FSIZE, limits)
    exclude(server, 3)
    assert starts(edits) == [1, 3]
    assert sorted(path.name for path in edits.parent.iterdir()) == ["edits.csv", "night.txt"]


def test_a_tab_that_is_behind_overwrites_nothing(server, edits):
    behind = server.get("version")["version"]
    exclude(server, 1)
    assert (
        exclude(server, 2, version=behind).status
        == server.change("undo", "beats", version=behind).status
        == 409
    )
    exclude(server, 3)
    assert starts(edits) == [1, 3]


def test_two_servers_share_one_file(server, recording, edits):
    with reviewing(recording, edits) as other:
        for start_s, own in enumerate([server, other, server]):
            exclude(own, start_s)
    assert starts(edits) == [0, 1, 2]


def test_a_line_typed_meanwhile_stays_and_no_undo_takes_it_along(server, edits):
    exclude(server, 1)
    behind = server.get("version")["version"]
    edits.write_bytes(typed := edits.read_bytes() + b"# mine, kept\r\nbeats, Exclude, 2, 2.5")
    assert exclude(server, 3, version=behind).status == 409
    assert b"nothing to undo" in server.change("undo", "beats").body
    exclude(server, 4)
    assert edits.read_bytes() == typed + b"\r\nbeats,exclude,4.0000,4.5000\r\n"


@pytest.mark.parametrize(
    "content", [b"channel,action,start_s,end_s\nbeats,add,soon\n", b"other\ntable\n", b"\1\2\3"]
)
def test_a_file_that_cannot_be_read_is_left_alone(server, recording, edits, content):
    edits.write_bytes(content)
    assert exclude(server, 1).status == 507
    assert "edits.csv" in server.get("edits")["problem"]
    assert "edits.csv" in run_cli("review", recording, "--edits", edits, "--no-browser", status=2).stderr
    assert edits.read_bytes() == content


def test_a_file_that_is_gone_is_told_and_written_again(server, edits):
    exclude(server, 1)
    edits.unlink()
    assert "is gone" in server.get("edits")["problem"]
    exclude(server, 2)
    assert (starts(edits), server.get("edits")["problem"]) == ([1, 2], "")


def test_no_new_line_changes_what_the_others_mean(server, edits):
    edits.write_text(typed := "channel;action;start_s;end_s\nbeats;exclude;1,250;2.125\n")
    assert (exclude(server, 9).status, edits.read_text()) == (507, typed)


def test_a_line_typed_in_the_middle_of_a_save_stays(edits, monkeypatch):
    store, sync = Store(edits, []), os.fsync
    typed = edits.read_bytes() + b"beats,add,1.5,\n"
    monkeypatch.setattr(os, "fsync", lambda file: (edits.write_bytes(typed), sync(file)))
    with pytest.raises(Conflict):
        store.change([Edit("beats", "add", 2.5, 2.5)])
    assert edits.read_bytes() == typed


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")
def test_a_private_file_behind_a_link_stays_so(tmp_path, edits):
    (tmp_path / "real.csv").touch(0o600)
    edits.symlink_to("real.csv")
    Store(edits, []).change([Edit("beats", "add", 2.5, 2.5)])
    assert (edits.is_symlink(), edits.stat().st_mode & 0o777, starts(tmp_path / "real.csv")) == (
        True,
        0o600,
        [2.5],
    )


@pytest.mark.parametrize(
    ("name", "words"), [("night.txt", "is an input"), ("e.xlsx", "plain CSV"), (".", "Cannot read")]
)
def test_the_recording_and_other_unfit_files_are_refused_as_edits(recording, name, words):
    original = recording.read_bytes()
    refusal = run_cli("review", recording, "--edits", recording.parent / name, "--no-browser", status=2)
    assert words in refusal.stderr
    assert (list(recording.parent.iterdir()), recording.read_bytes()) == ([recording], original)
