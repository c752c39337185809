"""Airspaces on a real service: real clocks, websockets, `ttl`, feeds and the examples."""

import socket
import subprocess
import sys
import time

import httpx
import pytest

from tests.sim.airspace.support import SITE, hovering
from tests.support import ROOT, eventually
from xpdr.wire import feeds
from xpdr_client import AsyncClient, Client, LocalService, RefusedError, UnreachableError

SCENARIO = {"radars": [SITE], "traffic": [{"count": 5}], "start": "2026-01-01T12:00:00Z"}


@pytest.fixture
def served(service_url):
    with Client(service_url, token="") as client:
        yield client


def test_a_real_clock_gives_the_bytes_of_a_manual_one(served):
    with served.create_airspace(scenario=SCENARIO, speed=20) as live:
        heard = live.listen(8)
        with pytest.raises(RefusedError, match=f"airspace {live.name} has a real clock"):
            live.advance(1)
    with served.create_airspace(live.name, SCENARIO, clock="manual") as manual:
        manual.advance(heard.time - 8)
        again = manual.listen(8)
    assert len(heard.frames) > 250
    assert (heard.frames, heard.asterix) == (again.frames, again.asterix)


def test_an_event_happens_on_a_real_clock(served):
    with served.create(speed=50) as unit:
        at = unit.get().time + 25
        unit.schedule([{"at": at, "op": "controls", "squawk": "7700"}])
        eventually(lambda: unit.get().controls.squawk == "7700")
        assert unit.journal().entries[0].time == pytest.approx(at, abs=1e-8)


async def test_the_async_client_and_the_websocket(service_url):
    async with AsyncClient(service_url) as client:
        sky = await client.create_airspace(scenario={"aircraft": [hovering("a")]}, clock="manual")
        unit = await sky.create("b")
        async with sky.stream() as stream, unit.stream() as own:
            assert [each.id for each in await stream.interrogate(uf=11)] == [f"{sky.name}:a", unit.id]
            assert await stream.advance(3) == (await own.get()).time == 3
            await sky.delete()
            for closed in (stream, own):
                await closed.closed()
                with pytest.raises(UnreachableError, match=f"airspace {sky.name}.* was deleted"):
                    await closed.get()


def test_an_airspace_s_websocket_takes_no_words(served):
    with served.create_airspace(clock="manual") as sky, sky.stream() as stream:
        stream._connection.send(b"\0\0\0\1")
        with pytest.raises(RefusedError, match="an airspace takes no words"):
            stream.get()


def test_using_an_aircraft_keeps_its_airspace(served):
    sky = served.create_airspace(clock="manual", ttl=0.5)
    with sky.create("a").stream():
        time.sleep(0.8)
        assert sky.get().aircraft == 1
    eventually(lambda: sky.name not in [each.name for each in served.airspaces()])
    assert served.transponders(search=sky.name) == []


def test_feeds_asterix_by_udp_the_token_and_metrics(port):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(30)
        options = "--beast", port, "--asterix-to", f"127.0.0.1:{udp.getsockname()[1]}", "--token", "secret"
        with LocalService(*map(str, options)) as service, Client(service.url, token="secret") as client:
            assert httpx.get(f"{service.url}/v1/airspaces", trust_env=False).status_code == 401
            client.transponder().delete()
            with socket.create_connection(("127.0.0.1", port), 30) as reader:
                heard = client.create_airspace("sky", SCENARIO, clock="manual").listen(6)
                wanted = [
                    feeds.beast(bytes.fromhex(each.frame), feeds.ticks_at(round(each.time * 1e9)))
                    for each in heard.frames
                ]
                fed = b""
                while not fed.endswith(wanted[-1]):
                    fed += reader.recv(65536)
            assert [udp.recv(2000).hex().upper() for _ in heard.asterix] == [
                each.block for each in heard.asterix
            ]
            # A feed adds only a DF11 before an aircraft's first reply.
            places = [fed.index(frame) for frame in wanted if frame[1:2] == b"3"]
            assert places == sorted(places) and len(fed) - len(b"".join(wanted)) <= 5 * 18
            metrics = client._http.get(f"{service.url}/metrics").text
            assert "xpdr_airspaces 1.0" in metrics and "xpdr_radar_tracks 5.0" in metrics


def test_the_example_interrogator_acquires_and_locks_out_50_aircraft(service_url):
    command = [sys.executable, ROOT / "examples" / "interrogator.py", service_url]
    assert subprocess.check_output(command, text=True).splitlines() == [
        "scan 1: 50 answered the all-call, and 50 are tracked",
        "scan 2: 0 answered the all-call, and 50 are tracked",
        "scan 3: 0 answered the all-call, and 50 are tracked",
    ]


@pytest.mark.xpdr_airspace("../../../examples/scenarios/acquisition.toml", seed=2)
def test_the_fixture_takes_a_scenario(airspace):
    assert airspace.get().settings.seed == 2
    airspace.advance(8)
    assert len(airspace.interrogate(uf=11, ic=2)) == 50
    assert len(airspace.interrogate(uf=11, ic=1)) < 5


@pytest.fixture(scope="module")
def xpdr_url(service_url):
    return service_url
