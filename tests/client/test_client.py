import asyncio
import http.server
import subprocess
import sys
import threading
from decimal import Decimal
from fractions import Fraction

import pytest

from tests.support import ROOT
from xpdr_client import AsyncClient, Client, NoReplyError, RefusedError, UnreachableError
from xpdr_client.protocol import Endpoint


def test_it_reads_like_the_job(unit):
    unit.generate("320", 119.9, interval=0.5)
    assert unit.advance(61) == 61
    register = unit.extract("60")
    assert (register.magnetic_heading, register.mach) == (119.8828125, None)
    assert (register.bit(1), register.bits(2, 12)) == (1, 0x2AA)
    with pytest.raises(AttributeError, match="register 60 has no field roll; it has magnetic_heading"):
        _ = register.roll


async def test_the_async_client_does_the_same_over_http_and_the_websocket(service_url):
    async with AsyncClient(service_url) as client:
        async with client.create(clock="manual") as unit, unit.stream() as stream, unit.events() as events:
            await unit.generate("320", 119.9, interval=0.5)
            assert await stream.advance(61) == 61
            assert await stream.extract("60") == await unit.extract("60")
            assert [(await anext(events)).kind for _ in range(3)] == ["hello", "generate", "broadcast"]
        with pytest.raises(RefusedError, match="is unknown"):
            await unit.get()


async def test_tasks_can_share_a_stream_and_keep_their_order(service_url, unit):
    async with AsyncClient(service_url) as client, client.transponder(unit.id).stream() as stream:
        assert await asyncio.gather(*(stream.advance(1) for _ in range(50))) == list(range(1, 51))
        await stream.send(b"odd")
        with pytest.raises(RefusedError, match="3 bytes are not whole words"):
            await stream.sync()
        assert await stream.advance(1) == 51
        unit.delete()
        with pytest.raises(UnreachableError, match="was deleted"):
            await stream.get()


def test_refused_words_are_raised_by_the_next_operation(unit):
    with unit.stream() as stream:
        stream.send(b"odd")
        with pytest.raises(RefusedError, match="3 bytes are not whole words"):
            stream.sync()
        assert stream.advance(1) == 1


@pytest.mark.parametrize(
    ("value", "sent"), [(Decimal("60.24999999999999999999"), 60.2), (Fraction(241, 4), 60.3), (60.25, 60.3)]
)
def test_exact_numbers_keep_their_digits(unit, value, sent):
    assert unit.generate("013", value).value == sent


def test_errors_carry_the_services_explanation(client, unit):
    with pytest.raises(RefusedError, match=r"^value: NaN is not a finite number$") as refusal:
        unit.generate("320", float("nan"))
    assert refusal.value.status == 422
    with pytest.raises(RefusedError, match=r"^clok: unknown key; use address, clock"):
        client.create(clok="manual")
    with pytest.raises(RefusedError, match="'a/b' is not accepted"):
        client.create("a/b")
    with pytest.raises(RefusedError, match="'nobody' is unknown"), client.transponder("nobody").stream():
        pass
    unit.set_link(lost=1)
    with pytest.raises(NoReplyError, match="the link lost the reply"):
        unit.extract("60")


def test_nothing_at_the_url(port):
    with Client(f"127.0.0.1:{port}") as client:
        with pytest.raises(UnreachableError, match=r"\(connection refused\); is `xpdr serve` running"):
            client.health()
        with pytest.raises(UnreachableError, match="cannot reach"), client.transponder().stream():
            pass


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "http://127.0.0.1:99999", "http://[", ""])
def test_a_url_that_is_none(url):
    with pytest.raises(UnreachableError, match="is not a service's URL"):
        Client(url)


def test_something_else_at_the_url():
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.handle_request).start()
        with (
            Client(f"127.0.0.1:{server.server_port}") as client,
            pytest.raises(UnreachableError, match="HTTP 501"),
        ):
            client.health()


def test_both_sides_are_typed(tmp_path):
    (tmp_path / "use.py").write_text("""
from xpdr_client import AsyncClient, Client
Client().create().extract("60").magnetic_heading.upper()
Client().create().advance("61")
async def use() -> None:
    time: float = await (await AsyncClient().create()).advance(61)
""")
    command = [sys.executable, "-m", "mypy", "--no-error-summary", str(tmp_path / "use.py")]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.splitlines()
    assert {line.split(":")[1] for line in lines} == {"3", "4"}


def test_a_number_is_never_taken_for_a_label_or_register(unit):
    with pytest.raises(RefusedError, match="label: 203 is not a label"):
        unit.generate(0o313, 90)
    with pytest.raises(RefusedError, match="bds: give it as text"):
        unit.register(0x40)


def test_any_buffer_is_words(unit):
    with unit.stream() as stream:
        stream.send(bytearray.fromhex("D00000E8"))
        assert dict(stream.sync()) == {"accepted": 1, "bad_parity": 0, "unknown_label": 0}
        with pytest.raises(RefusedError, match="from 0 to 4294967295"):
            stream.send([2**32])


@pytest.mark.parametrize(
    "url", ["http://me:s3cret@{}", "{}/?token=s3cret", "ftp://me:s3cret@{}/?token=s3cret"]
)
def test_no_message_shows_a_urls_secret(url, port):
    with pytest.raises(UnreachableError, match=str(port)) as error:
        Client(url.format(f"127.0.0.1:{port}")).health()
    assert "s3cret" not in str(error.value)


@pytest.mark.parametrize("host", ["127.0.0.1", "0.0.0.0", "[::]", "rig.localhost"])
def test_no_proxy_is_sent_the_token_for_this_machine(host):
    endpoint = Endpoint(f"http://{host}:8429", token="s3cret", timeout=1, tls=None)
    assert endpoint.http_options()["trust_env"] is False
    assert endpoint.websocket_options("/{id}", "default")["proxy"] is None
