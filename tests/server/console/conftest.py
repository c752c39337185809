"""Pages in a real Chromium. Each test fails on an error in the browser or a request to another host."""

from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.server.console.browser import VIEWPORT, Console, chromium

expect.set_options(timeout=30_000)


# Playwright holds this thread's event loop, so it must be gone before any async test runs.
@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def tab(browser):
    """Shared, since the page loads in a used tab for less than half the work."""
    with browser.new_context(viewport=VIEWPORT) as context:
        yield context.new_page()


@pytest.fixture
def visit(browser, tab, make):
    """Opens a console. It asks for `make` so that it is left before its transponders are deleted."""
    consoles = []
    with ExitStack() as stack:

        def visit(url, id=None, airspace=None, **options):
            is_free = tab.url == "about:blank" and not options
            page = tab if is_free else stack.enter_context(browser.new_context(**options)).new_page()
            consoles.append(Console(page, url, id, airspace))
            stack.callback(consoles[-1].leave)
            return consoles[-1]

        yield visit
    for console in consoles:
        assert console.strays == []
        assert console.unexpected_errors() == []


@pytest.fixture
def console(visit, service_url, unit):
    return visit(service_url, unit.id).ready()
