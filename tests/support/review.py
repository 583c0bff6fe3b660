"""`nightpulse review` in a process of its own, and its page in Chromium."""

import http.client
import json
import re
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from support.browser import open_page

_SETTLE = """() => new Promise((done) => {
    const look = () => (document.body.ariaBusy === "false" ? done() : setTimeout(look));
    look();
})"""


class Answer(NamedTuple):
    status: int
    headers: dict
    body: bytes


class Server:
    def __init__(self, process, address):
        self.process, self.address = process, address
        self.port, self.root = urlsplit(address).port, urlsplit(address).path

    def ask(self, path, body=None, headers=(), method=None):
        """The path goes out as it is written."""
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method or ("GET" if body is None else "POST"), path, body, dict(headers))
            response = connection.getresponse()
            return Answer(response.status, dict(response.headers), response.read())

    def get(self, name, **query):
        answer = self.ask(f"{self.root}{name}?{urlencode(query)}")
        assert answer.status == 200, answer
        return json.loads(answer.body)

    def view(self, start_s, end_s, heart="", cursor_s=None, columns=1000):
        cursor_s = (start_s + end_s) / 2 if cursor_s is None else cursor_s
        return self.get("view", start_s=start_s, end_s=end_s, cursor_s=cursor_s, columns=columns, heart=heart)

    def change(self, action, channel, start_s=0, end_s=0, version=None, headers=(), root=None, **more):
        wish = {"action": action, "channel": channel, "start_s": start_s, "end_s": end_s, **more}
        wish["version"] = version or self.get("version")["version"]
        headers = {"Content-Type": "application/json", **dict(headers)}
        return self.ask(f"{root or self.root}edits", json.dumps(wish), headers)

    def page(self, **settings):
        return open_page(self.address, settle, re.escape(self.address), **settings)


@contextmanager
def reviewing(recording, edits, *options, **popen):
    """On leaving, fail if the server printed a traceback."""
    arguments = ["review", recording, "--edits", edits, *(options or ["--no-browser"])]
    command = [sys.executable, "-m", "nightpulse", *map(str, arguments)]
    with (
        tempfile.TemporaryFile("w+") as said,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=said, text=True, **popen) as process,
    ):
        try:
            address = process.stdout.readline().strip()
            assert address, (process.wait(), said.seek(0), said.read())
            yield Server(process, address)
        finally:
            process.kill()
            said.seek(0)
            assert "Traceback" not in (told := said.read()), told


def settle(page):
    page.evaluate(_SETTLE)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    settle(page)


def pixel_of(page, time_s, lane=0):
    """Where a time lies on the screen, halfway up a lane."""
    start_s, end_s = page.evaluate("async () => (await import('./state.js')).state.view.span")
    box = page.locator(".lane .u-over").nth(lane).bounding_box()
    return box["x"] + box["width"] * (time_s - start_s) / (end_s - start_s), box["y"] + box["height"] / 2


def drag(page, start_s, end_s, lane=0):
    page.mouse.move(*pixel_of(page, start_s, lane))
    page.mouse.down()
    page.mouse.move(*pixel_of(page, end_s, lane), steps=3)
    page.mouse.up()
    settle(page)
