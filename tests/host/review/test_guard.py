"""Nobody else gets in. Every request goes to the server that the test has started."""

import os
import re
import signal
import socket
import sys
import time

import psutil
import pytest

from support.cli import run_cli
from support.review import reviewing
from support.signals.planted import planted, save

NAMES = ["", "index.html", "main.js", "uplot.js", "page.css", "night", "edits", "version"]
NAMES += ["view?start_s=0&end_s=9&cursor_s=1&columns=100"]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return save(planted("list"), tmp_path_factory.mktemp("guard") / "night")


@pytest.fixture(scope="module")
def server(recording):
    with reviewing(recording, edits := recording.with_name("edits.csv")) as own:
        empty = edits.read_bytes()
        yield own
        assert edits.read_bytes() == empty


def test_it_listens_on_the_loopback_address_alone(server):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", server.address)
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [tuple(own.laddr) for own in sockets if own.status == "LISTEN"] == [("127.0.0.1", server.port)]


@pytest.mark.parametrize("name", NAMES)
def test_everything_needs_the_token(server, name):
    assert server.ask(server.root + name).status == 200
    for root in ("/", "/wrong/", server.root[:-2] + "/", server.root[:-1] + "x/", "/%C3%A9/"):
        answer = server.ask(root + name)
        assert (answer.status, server.root[1:-1].encode() in answer.body) == (403, False)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *(("Host", own) for own in ("example.invalid:{}", "localhost:{}", "127.0.0.1", "127.0.0.1:{}0", "")),
        *(
            ("Origin", own)
            for own in ("http://example.invalid", "null", "http://127.0.0.1", "https://127.0.0.1:{}")
        ),
    ],
)
def test_another_host_or_origin_is_refused_even_with_the_token(server, header, value):
    headers = {header: value.format(server.port)}
    assert {server.ask(server.root + name, headers=headers).status for name in NAMES} == {403}
    assert server.change("exclude", "beats", 1, 2, headers=headers).status == 403


def test_a_change_needs_the_token_and_json(server):
    assert server.change("exclude", "beats", 1, 2, root="/wrong/").status == 403
    assert server.change("exclude", "beats", 1, 2, headers={"Content-Type": "text/plain"}).status == 415
    assert server.change("undo", "beats", headers={"Origin": f"http://127.0.0.1:{server.port}"}).status == 200


def test_no_path_of_the_disk_is_served(server, recording):
    names = ["night.txt", "edits.csv", str(recording), "../server.py", "..%2Fserver.py", "%2e%2e/guard.py"]
    names += [str(recording).replace("/", "%2F"), "..\\server.py", "page/main.js", "main.js/"]
    assert {server.ask(server.root + name).status for name in names} == {404}


def test_the_page_may_load_nothing_foreign_and_cannot_be_framed(server):
    headers = server.ask(server.root).headers
    assert {"default-src 'none'", "frame-ancestors 'none'"} <= set(
        headers["Content-Security-Policy"].split("; ")
    )
    assert headers["Referrer-Policy"] == "same-origin"
    assert not any(name.startswith("Access-Control") for name in headers)
    assert b"MIT Licensed" in server.ask(server.root + "uplot.js").body[:200]


def test_a_senseless_request_is_refused(server):
    for query in ("", "start_s=nan&end_s=1&cursor_s=1&columns=9", "start_s=2&end_s=1&cursor_s=1&columns=9"):
        assert server.ask(f"{server.root}view?{query}").status == 400
    for body in ("{", "[]", "{}"):
        assert server.ask(f"{server.root}edits", body, {"Content-Type": "application/json"}).status == 400
    for wish in (("burn", "beats", 1, 2), ("add", "other", 1, 2), ("add", "beats", "x", 2)):
        assert server.change(*wish).status == 400


def test_a_busy_port_gets_one_clear_message(recording, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        outcome = run_cli("review", recording, "--edits", tmp_path / "e.csv", "--port", port, status=2)
    assert outcome.stderr.startswith(f"Error: Port {port} is in use")
    assert (outcome.stderr.count("\n"), list(tmp_path.iterdir())) == (1, [])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script and SIGINT")
def test_a_run_has_its_own_token_opens_the_browser_and_ends_with_ctrl_c(server, recording, tmp_path):
    (browser := tmp_path / "browser").write_text(
        f'#!/bin/sh\necho "$1" > {tmp_path}/a && mv {tmp_path}/a {tmp_path}/b'
    )
    browser.chmod(0o700)
    with reviewing(
        recording, tmp_path / "e.csv", "--port", 0, env=os.environ | {"BROWSER": str(browser)}
    ) as own:
        assert own.ask(server.root).status == 403
        for _ in range(600):
            if not (tmp_path / "b").exists():
                time.sleep(0.1)
        assert (tmp_path / "b").read_text().strip() == own.address
        own.process.send_signal(signal.SIGINT)
        assert own.process.wait(60) == 0
