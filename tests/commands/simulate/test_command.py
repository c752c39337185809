"""`xpdr simulate`: its refusals, and live runs."""

import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support import XPDR, eventually
from xpdr_client import Client, LocalService

AIRCRAFT = '[[aircraft]]\nid = "a"\n'
EVENT = AIRCRAFT + '[[events]]\nat = 1\naircraft = "a"\n'
MANY = "".join(f'[[aircraft]]\nid = "a{number}"\nenters = 9\n' for number in range(260))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("durations = 3", "durations: unknown key; use "),
        ("start = 2026-01-01T12:00:00", "start: should have timezone info"),
        ("[[radars]]\nlatitude = 91\nlongitude = 0", "radars[0].latitude: 91 is out of range"),
        ('[[radars]]\nlatitude = 1\nlongitude = 0\ncode = "SI64"', "radars[0].code: 'SI64' is not an"),
        (AIRCRAFT * 2, "aircraft: two have the id 'a'"),
        (AIRCRAFT + "route = [[52, 4, 3000]]", "aircraft[0].route[0][3]: "),
        (
            AIRCRAFT + "route = [[52, 4, 0, 0], [53, 4, 0, 0]]",
            "aircraft[0].route: points 0 and 1 have no speed",
        ),
        (
            AIRCRAFT + 'route = [[52, 4, 0, 0]]\nflight = "dlh2.csv"',
            "aircraft[0]: it has a route and a flight",
        ),
        (AIRCRAFT + 'flight = "absent.csv"', "aircraft[0].flight: absent.csv: No such file"),
        (AIRCRAFT + 'flight = "day.csv"', "aircraft[0].flight: day.csv: "),
        (AIRCRAFT + 'settings = { faults = ["nope"] }', "aircraft[0].settings.faults: 'nope'"),
        (AIRCRAFT + "settings = { ttl = 5 }", "aircraft[0].settings: a ttl would"),
        (MANY + 'settings = { profile = "x" }', "aircraft[259].settings.profile: 'x' is unknown"),
        ("[[traffic]]", "traffic[0]: give file or count"),
        ('[[traffic]]\nfile = "a\\u0000b"', "traffic[0].file: 'a\\x00b' cannot be the name of a file"),
        (AIRCRAFT + 'flight = "a\\u0000b"', "aircraft[0].flight: 'a\\x00b' cannot be"),
        (f'duration = 0.5\n{EVENT}op = "reset"', "events[0].at: 1 s is after the end of the run, at 0.5 s"),
        (AIRCRAFT + "enters = 601", "aircraft[0].enters: 601 s is after the end of the run, at 600 s"),
        ('[[traffic]]\nfile = "day.csv"\nsettings = { profile = "x" }', "traffic[0].settings.profile: 'x'"),
        (
            '[[traffic]]\nfile = "day.csv"\n[[traffic]]\ncount = 1\nsettings = { profile = "x" }',
            "traffic[1].settings",
        ),
        (EVENT + 'op = "controls"\nmode = "asleep"', "events[0].mode: "),
        (EVENT + 'op = "stop"\nlabel = "377"', "events[0].label: 377 is unknown"),
        (EVENT + 'op = "listen"', "events[0].op: 'listen' cannot be scheduled"),
        (
            '[[events]]\nat = 1\naircraft = "b"\nop = "reset"',
            "events[0].aircraft: no aircraft has the id 'b'",
        ),
    ],
    ids=lambda each: each[-40:],
)
def test_all_is_checked_before_the_run_and_an_error_names_its_key(simulate, text, cause):
    Path("bad.toml").write_text(f"version = 1\n{text}")
    assert f": {cause}" in simulate("bad.toml --out a.beast", status=2)
    assert not list(Path().glob("*a.beast")) and not list(Path().glob("*.part"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("day.csv", "day.csv: the scenario is not valid TOML"),
        ("--out a.txt", "must end in .beast, .avr, .ast, .pcap, .csv or .jsonl"),
        ("--traffic 3 --out a.ast", "there is no radar; add --radar"),
        ("--radar 52 --out a.ast", "--radar: '52' is not LAT,LON"),
        ("--radar 52,200 --out a.ast", "--radar: longitude: 200.0 is out of range"),
        ("scenario-v1.toml --column altitude=h:m --out a.avr", "--column is for the files of --traffic"),
        ("--traffic 0 --out a.avr", "--traffic: 0 is out of range"),
        ("--traffic absent.csv --out a.avr", "absent.csv: No such file"),
        ("scenario-v1.toml --out day.csv --force", "day.csv is the flight itself"),
        ("--out dlh2.csv", "dlh2.csv exists already"),
        ("--out a.avr --out ./a.avr", "each needs a file of its own"),
    ],
)
def test_a_wrong_command_line_is_refused(simulate, line, cause):
    assert cause in simulate(line, status=2)


def test_only_the_version_is_needed_and_another_is_refused(simulate):
    Path("empty.toml").write_text("version = 1")
    assert "wrote 0 frames" in simulate("empty.toml --out a.beast")
    Path("later.toml").write_text("version = 2\nweather = true")
    assert "version: this release reads scenarios with version = 1" in simulate("later.toml", status=2)


@pytest.mark.parametrize(
    ("where", "count"), [("--out a.avr", 1050), ("--out a.avr --url {}", 1050), ("--speed 100 --url {}", 150)]
)
def test_every_event_that_fails_is_told_however_quiet(simulate, service_url, where, count):
    event = '[[events]]\nat = 5\naircraft = "a"\nop = "reset"\n'
    Path("late.toml").write_text(f"version = 1\nduration = 5\n{AIRCRAFT}leaves = 3\n{event * count}")
    lines = simulate(f"late.toml -q {where.format(service_url)}").splitlines()
    assert sum(line.startswith("warning: reset of a at 5 s was not done") for line in lines) == count


def test_an_event_that_only_the_option_leaves_out_gets_a_warning(simulate):
    Path("a.toml").write_text(f'version = 1\nduration = 9\n{EVENT}op = "reset"')
    warning = "warning: --duration ends the run before events[0].at\n"
    assert simulate("a.toml -q --duration 0.5 --out a.avr") == warning
    assert simulate("a.toml -q --duration 1 --out b.avr") == ""


def test_a_live_run_follows_its_files_and_may_be_kept(simulate, service_url, client):
    simulate(f"scenario-v1.toml --url {service_url} --airspace kept --speed 20 --duration 26 --keep")
    sky = client.airspace("kept")
    state, aircraft = sky.get(), {each.id: each for each in sky.aircraft()}
    sky.delete()
    assert state.time >= 26 and aircraft["kept:400002"].squawk == "7700"
    assert aircraft["kept:400001"].latitude > 52.05


def test_a_live_run_with_no_arguments_lasts_until_it_is_stopped(service_url, client):
    def aircraft():
        return sum(each.aircraft for each in client.airspaces() if each.name == "endless")

    with subprocess.Popen(
        [*XPDR, "simulate", "-q", "--url", service_url, "--airspace", "endless"]
    ) as process:
        try:
            eventually(lambda: aircraft() == 12 and client.airspace("endless").surveillance().radars[0].plots)
        finally:
            process.send_signal(signal.SIGTERM)
    assert aircraft() == 0


@pytest.fixture
def own_client():
    with LocalService() as service, Client(service.url, token="") as client:
        yield client


@contextmanager
def live(client, *options):
    with subprocess.Popen(
        [*XPDR, "simulate", "--url", client.url, *options], stderr=subprocess.PIPE
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def skies(client):
    return {each.name: each.aircraft for each in client.airspaces()}


def test_runs_leave_each_other_s_skies_and_the_user_s_alone(simulate, own_client):
    own_client.create_airspace("sky", {"aircraft": [{"id": "mine"}]}, clock="manual")
    simulate(f"--url {own_client.url} --duration 1 --out a.beast")
    with live(own_client, "--traffic", "2") as first, live(own_client, "--traffic", "3"):
        eventually(lambda: sorted(skies(own_client).values()) == [1, 2, 3])
        assert b"has an airspace sky already, so this one is sky-" in first.stderr.readline()
        first.terminate()
        first.wait()
        assert sorted(skies(own_client).values()) == [1, 3]
    assert skies(own_client) == {"sky": 1}


def test_a_run_does_not_delete_the_airspace_that_replaced_its_own(service_url, client):
    with live(client, "--airspace", "named") as process:
        assert b"is running" in process.stderr.readline()
        theirs = client.create_airspace("named", clock="manual")
    theirs.delete()


def test_a_manual_clock_waits_at_0_for_its_user_and_has_all_of_its_files(simulate, service_url, client):
    late = '[[events]]\nat = 900\naircraft = "b"\nop = "stop"\n[[aircraft]]\nid = "b"\nleaves = 5'
    Path("stepped.toml").write_text(f'version = 1\nclock = "manual"\n{late}')
    with live(client, "stepped.toml", "--airspace", "stepped") as process:
        assert (
            f"waits at 0 s; step it at {service_url}/?airspace=stepped".encode() in process.stderr.readline()
        )
        sky = client.airspace("stepped")
        assert sky.get().time == 0
        sky.advance(1000)
        assert b"stop of b at 900 s was not done" in process.stderr.readline()
    assert "stepped" not in skies(client)

    Path("flown.toml").write_text(f'version = 1\nclock = "manual"\n{AIRCRAFT}flight = "dlh2.csv"')
    simulate(f"flown.toml --url {service_url} --airspace stepped --keep")
    heard = sky.listen(20)
    with client.create_airspace("stepped", "flown.toml") as sky:
        assert heard.frames and heard == sky.listen(20)


def test_a_profile_of_the_service_is_not_replaced(simulate, service_url, client):
    theirs = client.put_profile("fleet", 'version = 1\nextends = "arinc"\n').toml
    Path("fleet.toml").write_text('version = 1\nextends = "airliner"\n')
    Path("a.toml").write_text('version = 1\n[[traffic]]\ncount = 1\nsettings = { profile = "fleet" }')
    simulate("a.toml --profile fleet.toml --duration 3 --out here.avr")
    simulate(f"a.toml --profile fleet.toml --duration 3 --out there.avr --url {service_url}")
    assert Path("here.avr").read_bytes() == Path("there.avr").read_bytes()
    assert client.profile("fleet").toml == theirs


def test_a_flight_that_an_event_stops_does_not_stop_the_run(simulate, service_url):
    Path("stopped.toml").write_text(
        f'version = 1\n{AIRCRAFT}flight = "dlh2.csv"\n[[events]]\nat = 5\naircraft = "a"\nop = "stop_flight"'
    )
    simulate("stopped.toml --out here.beast")
    simulate(f"stopped.toml --out there.beast --url {service_url} --airspace stopped")
    assert Path("here.beast").read_bytes() == Path("there.beast").read_bytes() != b""


@pytest.mark.parametrize("is_on_service", [False, True])
def test_a_fault_that_cannot_show_is_a_warning_even_when_quiet(simulate, service_url, is_on_service):
    Path("faults.toml").write_text(
        "version = 1\n" + EVENT + 'op = "faults"\nfaults = ["frozen_5f"]\n'
        '[[traffic]]\nfile = "day.csv"\nsettings = { faults = ["no_ra_report"] }'
    )
    url = f"--url {service_url} --airspace faulty" if is_on_service else ""
    event, traffic = simulate(f"-q faults.toml --out x.avr {url}").splitlines()
    assert "a: the fault frozen_5f cannot show: it needs 40 and 5F in registers" in event
    assert "the fault no_ra_report cannot show: it needs acas=ra" in traffic
