"""Pages in a real Chromium. Each test fails on an error in the browser or a request to another host."""

from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.console.browser import Console, chromium

expect.set_options(timeout=30_000)


# Playwright holds this thread's event loop, so it must be gone before any module with async tests runs.
@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, make):
    """Opens a console. It asks for `make` so that its pages close before their transponders are deleted."""
    consoles = []
    with ExitStack() as stack:

        def visit(url, id=None, **options):
            options = {"viewport": {"width": 1024, "height": 768}} | options
            consoles.append(Console(stack.enter_context(browser.new_context(**options)), url, id))
            return consoles[-1]

        yield visit
    for console in consoles:
        assert console.strays == []
        assert console.unexpected_errors() == []


@pytest.fixture
def console(visit, service_url, unit):
    return visit(service_url, unit.id).ready()
