"""The pytest plugin. docs/testing-your-tool.md describes it.

pytest loads this in every project that has xpdr installed, so the client is imported only by the fixtures,
and loading needs nothing that an old pytest or pluggy lacks, such as hook wrappers and stashes.
"""

from __future__ import annotations

import argparse
import os
import shlex
import subprocess
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

import pytest

import xpdr_client

if TYPE_CHECKING:
    from xpdr.schemas.events import Event
    from xpdr.schemas.replies import FaultWarning
    from xpdr_client import Airspace, AsyncAirspace, AsyncClient, AsyncTransponder, Client, Transponder

_ENTRIES_SHOWN = 20
_LONGEST_LINE = 160
_TTL = 24 * 3600
"""A shared service forgets the transponder of a run that was killed, but not of one in a debugger."""

_unit_of_test: dict[pytest.Item, Transponder] = {}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("xpdr")
    group.addoption(
        "--xpdr-url",
        metavar="URL",
        help="use this xpdr service, with the token in XPDR_TOKEN, instead of starting one",
    )
    group.addoption(
        "--xpdr-grade",
        action="store_true",
        help="say which faults the tests that use xpdr's fixtures would miss, as `xpdr grade` does",
    )
    group.addoption(
        "--xpdr-grade-options",
        metavar="OPTIONS",
        help="as --xpdr-grade, with these options of `xpdr grade`, such as '--once --html grade.html'",
    )
    group.addoption("--xpdr-graded", action="store_true", help=argparse.SUPPRESS)


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config: pytest.Config) -> int | None:
    """A grade runs this same pytest command once for each unit, with `--xpdr-graded` added."""
    options = config.getoption("xpdr_grade_options")
    is_asked = config.getoption("xpdr_grade") or options is not None
    if not is_asked or any(map(config.getoption, ("xpdr_graded", "help", "collectonly"))):
        return None
    if config.getoption("xpdr_url"):
        raise pytest.UsageError("--xpdr-grade starts a service for each unit; leave out --xpdr-url")
    try:
        grade_options = shlex.split(options or "")
    except ValueError as error:
        raise pytest.UsageError(f"--xpdr-grade-options: {error}") from None
    # Without pytest's cache, the failures on faulty units stay out of the user's next `--last-failed`.
    graded = ["--xpdr-graded", "--xpdr-url={url}", "--exitfirst", "-p", "no:cacheprovider"]
    tests = [sys.executable, "-m", "pytest", *graded, *config.invocation_params.args]
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "xpdr", "grade", *grade_options, "--", *tests]
    ) as grade:
        try:
            return grade.wait()
        except KeyboardInterrupt:  # The grade has had it too, and is writing its results so far.
            return grade.wait()


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if config.getoption("xpdr_graded"):
        others = [item for item in items if "xpdr_url" not in getattr(item, "fixturenames", ())]
        config.hook.pytest_deselected(items=others)
        items[:] = [item for item in items if "xpdr_url" in getattr(item, "fixturenames", ())]


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "xpdr(**settings): settings of the `transponder` fixture, such as faults=['truncate']"
    )
    config.addinivalue_line(
        "markers",
        "xpdr_airspace(scenario, **settings): the `airspace` fixture's scenario, as a file or as keys",
    )


@pytest.fixture(scope="session")
def xpdr_url(pytestconfig: pytest.Config) -> Iterator[str]:
    """The URL of an xpdr service: `--xpdr-url`, or one started for this session on a free port."""
    if url := pytestconfig.getoption("xpdr_url"):
        yield url.rstrip("/")
    else:
        with xpdr_client.LocalService() as service:
            yield service.url


@pytest.fixture
def transponder(request: pytest.FixtureRequest, xpdr_url: str) -> Iterator[Transponder]:
    """A fresh transponder on the manual clock, removed afterwards. The `xpdr` marker gives its settings."""
    settings = _defaults(request) | _marked_settings(request.node)
    with ExitStack() as stack:
        with _failing_briefly():
            client: Client = stack.enter_context(xpdr_client.Client(xpdr_url))
            unit = stack.enter_context(client.create(None, **settings))
            if settings.get("faults"):
                _warn_of(unit.get().warnings)
        _unit_of_test[request.node] = unit
        yield unit
        del _unit_of_test[request.node]


@pytest.fixture
def async_transponder(transponder: Transponder) -> AsyncTransponder:
    """The `transponder` fixture, with methods to await."""
    return _async_client(transponder.client).transponder(transponder.id)


@pytest.fixture
def airspace(request: pytest.FixtureRequest, xpdr_url: str) -> Iterator[Airspace]:
    """A fresh airspace on the manual clock, removed afterwards.

    The `xpdr_airspace` marker gives its scenario and its settings. A file is found from the test's folder.
    """
    scenario = getattr(request, "param", None)
    settings: dict[str, object] = {}
    for marker in request.node.iter_markers("xpdr_airspace"):
        settings = dict(marker.kwargs) | settings
        given = settings.pop("scenario", None)
        scenario = scenario or next(iter(marker.args), given)
    if isinstance(scenario, str | os.PathLike):
        scenario = request.path.parent / scenario
    with ExitStack() as stack:
        with _failing_briefly():
            client: Client = stack.enter_context(xpdr_client.Client(xpdr_url))
            sky = stack.enter_context(client.create_airspace(None, scenario, **_defaults(request) | settings))
            _warn_of(sky.get().warnings)
        yield sky


@pytest.fixture
def async_airspace(airspace: Airspace) -> AsyncAirspace:
    """The `airspace` fixture, with methods to await."""
    return _async_client(airspace.client).airspace(airspace.name)


def _defaults(request: pytest.FixtureRequest) -> dict[str, object]:
    return {"clock": "manual", "ttl": _TTL} if request.config.getoption("xpdr_url") else {"clock": "manual"}


def _warn_of(faults: Iterable[FaultWarning]) -> None:
    """pytest shows the log only of a test that fails, but it lists every warning."""
    with warnings.catch_warnings(action="always"):  # A project's `-W error` must not stop the test.
        for fault in faults:
            warnings.warn(pytest.PytestWarning(f"xpdr: {fault}"), stacklevel=1)


def _async_client(client: Client) -> AsyncClient:
    # A plain fixture suits any asyncio plugin, mode and loop scope, and projects that have none. It cannot
    # close a connection on the test's loop, so none is kept open between requests.
    twin = xpdr_client.AsyncClient(client._endpoint.given_url)
    twin._http.headers["Connection"] = "close"
    return twin


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_makereport(item: pytest.Item, call: pytest.CallInfo[None]) -> None:
    failed = call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception)
    if failed and (unit := _unit_of_test.get(item)):
        item.add_report_section(call.when, f"xpdr journal of {unit.id}", _end_of_journal(unit))


def _marked_settings(item: pytest.Item) -> dict[str, object]:
    """A test's marker overrides its class's, and that its module's, key by key."""
    settings: dict[str, object] = {}
    for marker in item.iter_markers("xpdr"):
        if marker.args:
            pytest.fail("xpdr: the marker takes settings by name, as in faults=['truncate']", pytrace=False)
        settings = dict(marker.kwargs) | settings
    return settings


@contextmanager
def _failing_briefly() -> Iterator[None]:
    try:
        yield
    except xpdr_client.ClientError as error:
        raise pytest.fail.Exception(f"xpdr: {error}", pytrace=False) from None


def _end_of_journal(unit: Transponder) -> str:
    try:
        # The test may have closed the fixture's client, or left the service hanging.
        with xpdr_client.Client(unit.client._endpoint.given_url, timeout=5) as client:
            page = client.transponder(unit.id).journal(tail=_ENTRIES_SHOWN)
    except xpdr_client.ClientError as error:
        return f"it cannot be read: {error}"
    earlier = page.entries[0].seq - 1 if page.entries else page.dropped
    lines = [f"({earlier:,} earlier entries)"] if earlier else []
    return "\n".join([*lines, *map(_line, page.entries)]) or "it is empty"


def _line(entry: Event) -> str:
    keys = entry.model_dump(exclude={"seq", "time", "time_ns", "kind", "settings"}, exclude_none=True)
    if entry.kind == "interrogate" and entry.reply is None:
        keys["reply"] = "none"
    facts = " ".join(f"{key}={value}" for key, value in keys.items())
    line = f"{entry.time:9.3f} s  {entry.kind:<11} {facts}".rstrip()
    return line if len(line) <= _LONGEST_LINE else line[: _LONGEST_LINE - 3] + "..."
