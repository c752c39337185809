import asyncio
import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.frames import Frame, Opcode
from websockets.sync.client import connect

from tests.support import XPDR, xpdr
from xpdr.commands import serve
from xpdr.server.listening import listen
from xpdr_client import Client, LocalService, RefusedError, UnreachableError


@contextmanager
def serving(*options, **variables):
    command = [*XPDR, "serve", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"XPDR_PORT": "0"} | variables, **pipes) as process:
        try:
            yield process, re.search(r"https?://\S+", process.stdout.readline())[0]
        finally:
            process.kill()


def get(url, **options):
    return httpx.get(url, trust_env=False, **options)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_it_stops_cleanly_whoever_is_connected(stop):
    with serving() as (process, url), Client(url) as client, ExitStack() as stack:
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+", url)
        unit = client.create(clock="manual", radar={"period": 1})
        stream = stack.enter_context(client.transponder().stream())
        stack.enter_context(unit.events())
        unit.advance(5000)
        half = stack.enter_context(socket.create_connection(("127.0.0.1", httpx.URL(url).port)))
        half.sendall(b"POST /v1/transponders/default/words HTTP/1.1\r\nHost: localhost\r\n")
        half.sendall(b"Content-Length: 99\r\n\r\n{")
        client.health()
        process.send_signal(stop)
        assert (process.communicate(timeout=20), process.returncode) == (("", ""), 0)
        with pytest.raises(UnreachableError, match="the service is stopping"):
            stream.sync()


def test_a_client_that_is_gone_when_its_transponder_goes_leaves_no_error():
    with serving() as (process, url), Client(url) as client:
        unit = client.create(link={"late": 1, "late_by": 10})
        with (
            unit.events() as events,
            connect(f"ws{url[4:]}/v1/transponders/{unit.id}/ws", proxy=None) as gone,
        ):
            asked = (Frame(Opcode.TEXT, op) for op in (b'{"op": "get"}', b'{"op": "interrogate", "uf": 4}'))
            frames = *asked, Frame(Opcode.CLOSE, b"")
            gone.socket.sendall(b"".join(frame.serialize(mask=True) for frame in frames))
            assert (next(events).kind, next(events).kind) == ("hello", "interrogate")
        unit.delete()
        client.health()
        process.terminate()
        assert process.communicate() == ("", "")


def test_text_that_is_not_utf_8_closes_the_websocket_and_leaves_no_error():
    with serving() as (process, url):
        with connect(f"ws{url[4:]}/v1/transponders/default/ws", proxy=None) as websocket:
            frames = Frame(Opcode.TEXT, b'{"op": "get"}'), Frame(Opcode.TEXT, b"\xff")
            websocket.socket.sendall(b"".join(frame.serialize(mask=True) for frame in frames))
            with pytest.raises(ConnectionClosed, match="1007"):
                websocket.recv()
        assert get(f"{url}/healthz").is_success
        process.terminate()
        assert process.communicate() == ("", "")


def test_it_stops_when_its_parent_goes():
    with LocalService() as service:
        assert service.url
        service.process.stdin.close()
        assert service.process.wait(20) == 0


def test_a_busy_port_is_one_line(service_url):
    done = xpdr("serve", "--port", httpx.URL(service_url).port)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "already in use" in done.stderr


@pytest.mark.parametrize(("variable", "port"), [("tcp://127.0.0.1:80", 8429), ("1234", 1234)])
def test_the_variable_that_kubernetes_sets_for_a_service_is_not_our_port(monkeypatch, variable, port):
    monkeypatch.setenv("XPDR_PORT", variable)
    assert serve.command.make_context("serve", []).params["port"] == port


async def test_nagles_algorithm_is_off_on_a_free_port():
    accepted = asyncio.get_running_loop().create_future()
    async with await asyncio.start_server(
        lambda _, w: accepted.set_result(w), sock=listen("127.0.0.1", 0)
    ) as server:
        with socket.create_connection(server.sockets[0].getsockname()):
            writer = await accepted
            assert writer.get_extra_info("socket").getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
            writer.close()


def test_help_imports_no_web_framework():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *XPDR[1:], "--help"], capture_output=True, text=True
    )
    assert "serve" in done.stdout
    assert "click" in done.stderr
    assert not re.search("fastapi|pydantic|uvicorn", done.stderr)


def test_the_token_guards_all_but_health_and_is_never_logged():
    with serving(XPDR_TOKEN="s3cret", XPDR_LOG_FORMAT="json", XPDR_BEAST="0") as (process, url):
        assert get(f"{url}/healthz").status_code == 200
        for path in (
            "/",
            "/docs",
            "/openapi.json",
            "/metrics",
            "/v1/transponders",
            "/v1/faults?token=s3cret",
        ):
            refused = get(url + path, headers={"Authorization": "Bearer s3cre"})
            assert (refused.status_code, refused.json()["status"]) == (401, 401)
            assert refused.headers["www-authenticate"].startswith("Bearer")
        assert get(f"{url}/metrics", auth=("anyone", "s3cret")).status_code == 200
        with Client(url, token="") as stranger:
            for opening in (stranger.transponder().stream, stranger.transponder().events):
                with pytest.raises(RefusedError, match="token"), opening():
                    pass
        with Client(url, token="s3cret") as client, client.transponder().stream() as stream:
            assert stream.get().id == client.transponder().get().id == "default"
        with connect(f"ws{url[4:]}/v1/transponders/default/events?token=s3cret", proxy=None) as page:
            assert json.loads(page.recv())["kind"] == "hello"
        process.terminate()
        log = process.communicate()[1]
    assert [json.loads(line)["level"] for line in log.splitlines()] == ["info"]
    assert "s3cre" not in log


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "localhost.example"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_other_sites_are_kept_out(http, headers, status):
    assert http.get("/v1/faults", headers=headers).status_code == status


def test_another_site_cannot_open_the_websocket(service_url):
    url = f"ws{service_url[4:]}/v1/transponders/default/ws"
    with (
        pytest.raises(InvalidStatus, match="403"),
        connect(url, origin="https://elsewhere.example", proxy=None),
    ):
        pass


def test_a_site_and_a_name_can_be_let_in():
    site = "https://bench.example"
    with LocalService("--allow-origin", site, "--allow-host", "Rig.example") as service:
        url = f"{service.url}/v1/faults"
        assert get(url, headers={"Origin": site}).headers["access-control-allow-origin"] == site
        assert get(url, headers={"Host": "rig.example:80"}).status_code == 200
        asking = {"Origin": site, "Access-Control-Request-Method": "PUT"}
        assert httpx.options(url, headers=asking, trust_env=False).status_code == 200
        assert get(url, headers={"Origin": "https://elsewhere.example"}).status_code == 403


def test_connections_are_limited():
    with LocalService("--max-connections", "2") as service, Client(service.url) as client:
        unit = client.transponder()
        with unit.stream(), unit.stream(), pytest.raises(RefusedError, match="limit of 2 connections"):
            unit.get()
