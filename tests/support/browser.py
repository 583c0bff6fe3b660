"""A report opened in the system's Chromium, with the network cut off."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)

needs_browser = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

_ALL_DRAWN = """[...document.querySelectorAll('.plot')]
    .every(plot => plot.closest('details:not([open])') || plot.querySelector('.main-svg'))"""


@contextmanager
def open_report(path, width=1200):
    """Yield the drawn page. On leaving, fail if it logged an error, opened a dialog or asked for a file."""
    address = path.absolute().as_uri()
    problems = []

    def on_request(route):
        if route.request.url == address:
            route.continue_()
        else:
            problems.append(f"request: {route.request.url}")
            route.abort()

    def on_console(message):
        if message.type == "error":
            problems.append(f"console: {message.text}")

    def on_dialog(dialog):
        problems.append(f"dialog: {dialog.message}")
        dialog.dismiss()

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
        page.route("**/*", on_request)
        page.on("console", on_console)
        page.on("dialog", on_dialog)
        page.on("pageerror", lambda error: problems.append(f"script: {error}"))
        page.goto(address)
        if not problems:
            page.wait_for_function(_ALL_DRAWN)
        yield page
    assert not problems, problems
