"""The pytest plugin, as other people meet it: in a project of their own, with no conftest."""

import json
import os
import subprocess
import sys
from textwrap import dedent

import pytest

from xpdr_client import Client, LocalService

FIVE_LINES = """
def test_heading(transponder):
    transponder.generate("320", 90)
    transponder.advance(61)
    reply = transponder.extract("60")
    assert reply.magnetic_heading == 90
"""
ASYNC_TEST = """
async def test_heading(async_transponder):
    await async_transponder.generate("320", 90)
    async with async_transponder.stream() as stream:
        assert await stream.advance(61) == 61
    assert (await async_transponder.extract("60")).magnetic_heading == 90
"""
PLUGINS = {"asyncio": "pytest_asyncio.plugin", "anyio": "anyio.pytest_plugin", "xdist": "xdist.plugin"}


@pytest.fixture
def run(tmp_path):
    """Runs pytest on one file. Given `plugins`, only those and ours are loaded, as if no other were there."""

    def run(source, *options, plugins=(), **variables):
        (tmp_path / "test_theirs.py").write_text("import pytest\n" + dedent(source))
        env = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
        if plugins is not None:
            env["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
            options = ("-pxpdr", "-Werror", *(f"-p{PLUGINS[name]}" for name in plugins), *options)
        command = [sys.executable, "-m", "pytest", "-q", "--strict-markers", *options]
        done = subprocess.run(command, cwd=tmp_path, env=env | variables, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    return run


def test_five_lines_pass_with_nothing_but_the_install(run):
    status, output = run(FIVE_LINES, plugins=None)
    assert (status, "1 passed" in output) == (0, True), output


def test_a_project_that_does_not_use_it_pays_for_no_import(run):
    status, output = run("""
        import sys

        def test_imports():
            assert "xpdr_client.pytest_plugin" in sys.modules
            assert not {"fastapi", "pydantic", "httpx", "websockets", "pytest_asyncio"} & set(sys.modules)
    """)
    assert status == 0, output


@pytest.mark.long
def test_markers_combine_and_each_test_starts_fresh_under_xdist(run):
    source = """
        pytestmark = pytest.mark.xpdr(address="4840D6", staleness="age")

        @pytest.mark.parametrize("repeat", range(3))
        @pytest.mark.parametrize("code", [
            pytest.param(5),
            pytest.param(4, marks=pytest.mark.xpdr(faults=["truncate"])),
        ])
        @pytest.mark.xpdr(staleness="rate")
        def test_rounding(transponder, code, repeat):
            made = transponder.get()
            assert (made.time, made.settings.address, made.settings.staleness) == (0, "4840D6", "rate")
            assert transponder.streams() == []
            transponder.generate("206", 4.75)
            transponder.advance(1)
            assert transponder.extract("60").indicated_airspeed == code
    """
    status, output = run(source, "-n2", plugins=["xdist"])
    assert (status, "6 passed" in output) == (0, True), output


@pytest.mark.parametrize(
    ("plugin", "option", "source"),
    [
        ("asyncio", "--asyncio-mode=auto", ASYNC_TEST),
        ("asyncio", "--asyncio-mode=strict", "@pytest.mark.asyncio" + ASYNC_TEST),
        ("asyncio", "--asyncio-mode=strict", "@pytest.mark.asyncio(loop_scope='session')" + ASYNC_TEST),
        ("anyio", "-kasyncio", "@pytest.mark.anyio" + ASYNC_TEST),
    ],
    ids=["auto", "strict", "session loop", "anyio"],
)
@pytest.mark.long
def test_the_async_twin_works_and_leaks_nothing(run, service_url, plugin, option, source):
    quiet = ["-oasyncio_default_fixture_loop_scope=function"] if plugin == "asyncio" else []
    status, output = run(source, option, *quiet, f"--xpdr-url={service_url}", plugins=[plugin])
    assert (status, "1 passed" in output) == (0, True), output


def test_a_failure_shows_the_end_of_the_journal_and_a_shared_service_is_left_clean(run):
    source = """
        def test_passes(transponder):
            transponder.controls(squawk="1234")

        def test_fails(transponder):
            transponder.controls(squawk="4321")
            for _ in range(30):
                transponder.generate("206", 250)
            assert transponder.extract("17").mb == ""

        def test_fails_with_no_transponder_left(transponder):
            transponder.delete()
            assert False
    """
    with LocalService("--token", "secret") as service, Client(service.url, token="secret") as client:
        status, output = run(source, "--tb=short", f"--xpdr-url={service.url}/", XPDR_TOKEN="secret")
        assert [each.id for each in client.transponders()] == ["default"]
    assert (status, "2 failed, 1 passed" in output) == (1, True), output
    assert output.count("generate    bus=primary label=206") == 19
    assert "earlier entries)" in output
    assert "bds=17 mb=00000100000000" in output
    assert "it cannot be read: id: transponder" in output
    assert "'squawk'" not in output


def test_a_bad_marker_is_one_line(run, service_url):
    source = """
        @pytest.mark.xpdr(faults=["truncat"])
        def test_misspelt(transponder): ...

        @pytest.mark.xpdr("truncate")
        def test_unnamed(transponder): ...

        @pytest.mark.xpdr(faults=["velocity_sign"])
        def test_hidden(transponder): ...
    """
    _, output = run(source, f"--xpdr-url={service_url}")
    assert "xpdr: faults: 'truncat' is unknown; use truncate" in output
    assert "xpdr: the marker takes settings by name" in output
    errors, _, warnings = output.partition("warnings summary")
    assert "pytest_plugin.py" not in errors
    assert "xpdr: the fault velocity_sign cannot show: it needs adsb=true" in warnings


def test_a_service_that_is_not_there_is_one_line(run, port):
    _, output = run(FIVE_LINES, f"--xpdr-url=http://127.0.0.1:{port}")
    assert "xpdr: cannot reach a service at" in output
    assert "httpx" not in output


@pytest.mark.long
def test_the_grade_option_says_what_the_tests_with_the_fixture_exercise(run, tmp_path):
    source = """
        def test_rounding(transponder):
            transponder.generate("206", 250.75)
            assert transponder.extract("60").indicated_airspeed == 251

        def test_of_something_else():
            assert False
    """
    options = "--once --fault truncate --field indicated_airspeed --field mach --json 'the grade.json'"
    status, output = run(source, f"--xpdr-grade-options={options}")
    faults = json.loads((tmp_path / "the grade.json").read_text())["faults"]
    assert (status, [each["result"] for each in faults]) == (1, ["exercised", "not_exercised"]), output
    status, output = run(source, "--xpdr-grade", "--xpdr-url=http://127.0.0.1:1")
    assert (status, "leave out --xpdr-url" in output) == (4, True)
