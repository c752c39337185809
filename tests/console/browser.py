"""The machine's own Chromium, for the tests and for the README's screenshot."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support import program


@contextmanager
def chromium():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as browser:
        yield browser
