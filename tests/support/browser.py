"""A page opened in the system's Chromium, with the network cut off."""

import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)

needs_browser = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

_ALL_DRAWN = """[...document.querySelectorAll('.plot')]
    .every(plot => plot.closest('details:not([open])') || plot.querySelector('.main-svg'))"""


@contextmanager
def open_page(address, ready, own, width=1200, height=900, expected=(), **settings):
    """Yield the page once `ready` holds in it.

    On leaving, fail if it opened a dialog, logged an error without an `expected` word, or asked for an
    address that is not its `own`.
    """
    problems = []

    def on_request(route):
        problems.append(f"request: {route.request.url}")
        route.abort()

    def on_console(message):
        if message.type == "error" and not any(word in message.text for word in expected):
            problems.append(f"console: {message.text}")

    def on_dialog(dialog):
        problems.append(f"dialog: {dialog.message}")
        dialog.dismiss()

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        context = browser.new_context(viewport={"width": width, "height": height}, **settings)
        context.route(re.compile(f"^(?!{own})"), on_request)
        context.on("console", on_console)
        context.on("dialog", on_dialog)
        context.on("weberror", lambda error: problems.append(f"script: {error.error}"))
        page = context.new_page()
        page.goto(address)
        try:
            if not problems:
                ready(page)
            yield page
        finally:
            assert not problems, problems


def open_report(path, width=1200):
    address = path.absolute().as_uri()
    own = re.escape(address) + "$"
    return open_page(address, lambda page: page.wait_for_function(_ALL_DRAWN), own, width, offline=True)
