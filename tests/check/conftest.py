import io
import signal
import sys

import pytest
from click.testing import CliRunner

from tests.check import benches
from xpdr.commands import main
from xpdr_client.procedures.plan import Selection
from xpdr_client.procedures.reports.terminal import CheckDisplay
from xpdr_client.procedures.session import CheckSession


@pytest.fixture(scope="session")
def check(service_url):
    """Runs the procedures in this process, against the shared service, and returns the run."""

    def check(*, procedures=(), labels=(), suites=(), transponder=None, bench=None, wiring=None, **settings):
        session = CheckSession(
            selection=Selection(procedures, labels, suites),
            display=CheckDisplay(io.StringIO()),
            url=service_url,
            token="",
            transponder=transponder,
            bench=bench,
            profile=wiring,
            settings=settings,
        )
        session.check()
        return session.run

    return check


@pytest.fixture
def command(monkeypatch, tmp_path):
    """`xpdr check` in this process, which is quicker than a subprocess."""
    monkeypatch.chdir(tmp_path)  # A run that is cut off leaves a file to resume from.
    monkeypatch.setattr(sys, "path", [*sys.path])
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    yield lambda *arguments: CliRunner().invoke(main, ["check", *map(str, arguments)])
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture
def on_bench(check, monkeypatch):
    """Runs the procedures on a kind of bench from `benches`, whose transponder has these settings."""
    monkeypatch.setattr(sys, "path", [*sys.path])

    def on_bench(kind, attributes=(), procedures=(10,), labels=("102",), **settings):
        monkeypatch.setattr(benches, "chosen", benches.factory(kind, attributes, **settings), raising=False)
        labels = labels if 10 in procedures else ()
        return check(bench="tests.check.benches:chosen", procedures=procedures, labels=labels)

    return on_bench


@pytest.fixture(scope="session")
def whole_run(check):
    return check()
